package dev.flinkivm.sql;

import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.input.Origins;
import dev.flinkivm.sql.prepare.MovingTime;
import dev.flinkivm.sql.region.NotRetained;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.flink.table.catalog.Column;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.operations.CollectModifyOperation;
import org.apache.flink.table.operations.ExternalModifyOperation;
import org.apache.flink.table.operations.SinkModifyOperation;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.plan.nodes.calcite.Sink;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.utils.LogicalTypeCasts;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/**
 * What a query that may change must know of the table that it writes. Without an INSERT, nothing is
 * known.
 */
final class SinkSide {
    static final Revision.Destination NOWHERE = new Revision.Destination("", false, () -> true);

    /** The options by which connectors name their servers. */
    private static final Pattern ADDRESS =
            Pattern.compile("(.*bootstrap\\.servers|url|uri|jdbc-url|hosts?|hostname|fenodes)");

    private SinkSide() {}

    /** The hosts and ports of a sink, without what else a URL has. */
    static List<String> servers(@Nullable SinkModifyOperation insert) {
        if (insert == null) {
            return List.of();
        }
        return options(insert).entrySet().stream()
                .filter(option -> ADDRESS.matcher(option.getKey()).matches())
                .flatMap(
                        option ->
                                Arrays.stream(
                                        option.getValue()
                                                .replaceAll(
                                                        "[\\w:]+://(.*@)?([^/?;]*)[^,;]*(;.*=.*)?",
                                                        "$2")
                                                .split("[,;]", -1)))
                .map(String::strip)
                .sorted()
                .toList();
    }

    private static Map<String, String> options(SinkModifyOperation insert) {
        Map<String, String> options =
                new HashMap<>(Origins.options(insert.getContextResolvedTable().getResolvedTable()));
        options.putAll(insert.getDynamicOptions());
        return options;
    }

    static Revision.Destination destination(PlannerBase planner, QueryCompiler.Request request) {
        SinkModifyOperation insert = request.insert();
        if (insert == null) {
            return NOWHERE;
        }
        String columns =
                insert.getContextResolvedTable().getResolvedSchema().getColumns().stream()
                        .filter(Column::isPersisted)
                        .map(Column::getName)
                        .toList()
                        .toString();
        boolean byPlace = request.insertByPlace() != null;
        return new Revision.Destination(
                Origins.of(options(insert)) + columns,
                byPlace,
                () ->
                        !byPlace
                                || takesDeletes(
                                        ((Sink) planner.translateToRel(insert)).tableSink()));
    }

    static MovingTime.Reader reader(PlannerBase planner, QueryCompiler.Request request) {
        if (request.insert() != null) {
            return destination(planner, request).takesDeletes().getAsBoolean()
                    ? MovingTime.Reader.UPDATES
                    : MovingTime.Reader.INSERTS;
        }
        if (request.writer() instanceof ExternalModifyOperation stream
                && stream.getChangelogMode()
                        .filter(mode -> mode.containsOnly(RowKind.INSERT))
                        .isPresent()) {
            return MovingTime.Reader.INSERTS;
        }
        return request.writer() instanceof CollectModifyOperation
                ? MovingTime.Reader.UPDATES
                : MovingTime.Reader.UNKNOWN;
    }

    /** Some sinks answer by throwing, as JDBC's does without a key. */
    private static boolean takesDeletes(DynamicTableSink sink) {
        try {
            return sink.getChangelogMode(ChangelogMode.all()).contains(RowKind.DELETE);
        } catch (RuntimeException refusal) {
            return false;
        }
    }

    /**
     * The query with the casts that Flink would add before the sink, so that its former and new
     * rows have the same types.
     */
    static RelNode withItsTypes(RelNode query, @Nullable SinkModifyOperation insert) {
        List<LogicalType> wanted =
                insert == null
                        ? List.of()
                        : insert.getContextResolvedTable()
                                .getResolvedSchema()
                                .toSinkRowDataType()
                                .getLogicalType()
                                .getChildren();
        if (wanted.size() != query.getRowType().getFieldCount()) {
            return query;
        }
        RexBuilder builder = query.getCluster().getRexBuilder();
        List<RexNode> fields = new ArrayList<>(builder.identityProjects(query.getRowType()));
        for (int i = 0; i < fields.size(); i++) {
            LogicalType own = FlinkTypeFactory.toLogicalType(fields.get(i).getType());
            LogicalType sinks = wanted.get(i).copy(own.isNullable());
            if (!ColumnCodec.nested(own).equals(ColumnCodec.nested(sinks))
                    && LogicalTypeCasts.supportsImplicitCast(own, sinks)) {
                fields.set(
                        i,
                        Calcite.castLike(
                                builder,
                                ((FlinkTypeFactory) builder.getTypeFactory())
                                        .createFieldTypeFromLogicalType(sinks),
                                fields.get(i)));
            }
        }
        return RexUtil.isIdentity(fields, query.getRowType())
                ? query
                : Calcite.project(query, fields, query.getRowType().getFieldNames());
    }

    /** A sink with a key keeps the last of the inserts that share it, and a fill has no order. */
    static void checkOrder(ViewPlan view, @Nullable SinkModifyOperation insert) {
        List<Integer> sinkKey =
                insert == null
                        ? List.of()
                        : Arrays.stream(
                                        insert.getContextResolvedTable()
                                                .getResolvedSchema()
                                                .getPrimaryKeyIndexes())
                                .boxed()
                                .toList();
        List<Integer> key = view.plan().key();
        if (!sinkKey.isEmpty() && view.insertOnly() && (key == null || !sinkKey.containsAll(key))) {
            throw new NotRetained(
                    "its sink keeps the last of the rows that share a key, which depends on their"
                            + " order");
        }
    }
}
