package dev.flinkivm.sql.prepare;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.code.Digests;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.PlaceBounds;
import dev.flinkivm.sql.region.Deduplicated;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Hashing;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.TableScan;
import org.apache.calcite.rel.logical.LogicalFilter;
import org.apache.calcite.rel.logical.LogicalTableScan;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexFieldCollation;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.plan.abilities.source.SourceAbilitySpec;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.jspecify.annotations.Nullable;

/**
 * Makes a deduplication by event time a part of reading its table, for a job that retains rows.
 * Ties go by arrival, which retained rows do not keep. So the rows that have won are retained.
 *
 * <pre>{@code
 * SELECT id, x FROM (SELECT id, x, ROW_NUMBER() OVER (PARTITION BY id ORDER BY ts DESC) AS n FROM r) WHERE n = 1
 * -- becomes
 * SELECT id, x FROM (SELECT id, x, 1 AS n FROM the latest row of each id in r) WHERE n = 1
 * }</pre>
 */
@Internal
public final class DeduplicatedTables {
    private static final int DIGITS = 8;

    private DeduplicatedTables() {}

    public static RelNode apply(RelNode query, Features features) {
        RelNode pushed = FilterPushdown.apply(query, features);
        RelNode plan = Plans.bottomUp(pushed, DeduplicatedTables::apply);
        return plan.equals(pushed) ? query : plan;
    }

    private static RelNode apply(RelNode node) {
        if (!(node instanceof Filter filter)) {
            return node;
        }
        RexBuilder builder = node.getCluster().getRexBuilder();
        for (RexNode condition : RelOptUtil.conjunctions(filter.getCondition())) {
            for (int column : Bits.list(Expressions.references(List.of(condition)))) {
                RelNode rows =
                        new PlaceBounds(0, 1).equals(PlaceBounds.of(builder, condition, column))
                                ? firstRows(filter.getInput(), column)
                                : null;
                if (rows != null) {
                    return Plans.over(filter, List.of(rows));
                }
            }
        }
        return node;
    }

    /**
     * A node's rows that have the place 1 in this column, if that is a deduplication of a table.
     */
    private static @Nullable RelNode firstRows(RelNode node, int column) {
        if (!(node instanceof Project project) || !Plans.subqueries(node).isEmpty()) {
            return null;
        }
        RexNode place = project.getProjects().get(column);
        List<RexOver> calls = Frame.calls(project.getProjects());
        if (calls.isEmpty() && place instanceof RexInputRef copied) {
            RelNode below = firstRows(project.getInput(), copied.getIndex());
            return below == null ? null : Plans.over(project, List.of(below));
        }
        if (!calls.equals(List.of(place)) || !place.isA(SqlKind.ROW_NUMBER)) {
            return null;
        }
        RexNode one = project.getCluster().getRexBuilder().makeLiteral(1, place.getType(), false);
        RelNode rows = over(project.getInput(), calls.get(0), List.of());
        return rows == null
                ? null
                : project.copy(
                        project.getTraitSet(),
                        rows,
                        project.getProjects().stream()
                                .map(Frame.replacing(calls, call -> one))
                                .toList(),
                        project.getRowType());
    }

    /**
     * The same, given the call and the conditions on the rows that it numbers, over a node's
     * columns.
     */
    private static @Nullable RelNode over(RelNode node, RexOver number, List<RexNode> conditions) {
        if (node instanceof WatermarkAssigner table) {
            List<RexFieldCollation> order = number.getWindow().orderKeys;
            boolean byItsTime =
                    order.size() == 1
                            && order.get(0).left instanceof RexInputRef time
                            && time.getIndex() == table.rowtimeFieldIndex();
            return byItsTime && Scans.tableOf(table) != null && !Scans.hasDeletes(table)
                    ? scan(table, number, conditions)
                    : null;
        }
        if (Eligibility.reason(node) != null
                || !Plans.subqueries(node).isEmpty()
                || Plans.isCorrelated(node)) {
            return null;
        }
        if (node instanceof Filter filter) {
            return over(
                    filter.getInput(),
                    number,
                    Lists.concat(conditions, List.of(filter.getCondition())));
        }
        RelNode below =
                node instanceof Project project
                        ? over(
                                project.getInput(),
                                (RexOver) RelOptUtil.pushPastProject(number, project),
                                RelOptUtil.pushPastProject(conditions, project))
                        : null;
        return below == null ? null : Plans.over(node, List.of(below));
    }

    private static RelNode scan(WatermarkAssigner rows, RexOver number, List<RexNode> conditions) {
        RexBuilder builder = rows.getCluster().getRexBuilder();
        List<RexNode> columns = List.copyOf(builder.identityProjects(rows.getRowType()));
        RelNode numbered =
                Calcite.project(
                        conditions.isEmpty()
                                ? rows
                                : LogicalFilter.create(
                                        rows, RexUtil.composeConjunction(builder, conditions)),
                        Lists.concat(columns, List.of(number)));
        RexNode first =
                builder.makeCall(
                        SqlStdOperatorTable.EQUALS,
                        builder.makeInputRef(numbered, columns.size()),
                        builder.makeLiteral(1, number.getType(), false));
        RelNode plan =
                Calcite.project(LogicalFilter.create(numbered, first), columns, rows.getRowType());
        TableSourceTable table = requireNonNull(Scans.tableOf(rows));
        return LogicalTableScan.create(
                rows.getCluster(),
                table.copy(
                        new Deduplicated(
                                plan, digest(rows.getRowType(), number.getWindow(), conditions)),
                        rows.getRowType(),
                        new SourceAbilitySpec[0]),
                Plans.all(rows)
                        .filter(TableScan.class::isInstance)
                        .flatMap(scan -> ((TableScan) scan).getHints().stream())
                        .toList());
    }

    /** Columns go by their names, so that the table may gain some. */
    private static String digest(RelDataType row, RexWindow window, List<RexNode> conditions) {
        RexFieldCollation time = window.orderKeys.get(0);
        List<RexNode> all = Lists.concatAll(window.partitionKeys, List.of(time.left), conditions);
        List<Integer> read = Bits.list(Expressions.references(all));
        List<String> texts =
                all.stream()
                        .map(
                                each ->
                                        Expressions.replace(
                                                each,
                                                column ->
                                                        new RexInputRef(
                                                                read.indexOf(column.getIndex()),
                                                                column.getType())))
                        .map(Digests::of)
                        .toList();
        return Hashing.digest(
                List.of(
                                Lists.pick(row.getFieldNames(), read),
                                texts,
                                window.partitionKeys.size(),
                                time.getDirection().isDescending())
                        .toString(),
                DIGITS);
    }
}
