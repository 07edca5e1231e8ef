package dev.flinkivm.sql.input;

import dev.flinkivm.IvmOptions;
import dev.flinkivm.compat.NumberedPlans;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.change.RetainedSource;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.retain.RetainedTable;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.JobScope;
import dev.flinkivm.runtime.view.Matching;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.Deduplicated;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.NestedFields;
import dev.flinkivm.sql.region.NotRetained;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.flink.table.catalog.Column;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/** Puts the retained rows of a table between its source and a view. */
final class RetainedInputs {
    private final PlannerBase planner;
    private final Rex rex;
    private final Revision revision;

    /** The one reader of a table, and the definition that it was made for. */
    private record Opened(Object definition, FlinkInput input) {}

    RetainedInputs(PlannerBase planner, Rex rex, Revision revision) {
        this.planner = planner;
        this.rex = rex;
        this.revision = revision;
    }

    /**
     * One of Flink's tables with all its columns, read in a way that depends on no query and no
     * features.
     */
    FlinkInput open(TableSourceTable table, RelNode leaf, Object definition, Features features) {
        JobScope scope = JobScope.of(FlinkPlanner.environment(planner));
        String name =
                revision.sourceName(
                        scope.prefixed("rows-" + Scans.name(leaf) + "-" + Origins.of(table)));
        Deduplicated first = Deduplicated.of(leaf);
        Opened opened =
                scope.shared(Opened.class)
                        .computeIfAbsent(
                                name,
                                unused -> {
                                    FlinkInput input =
                                            new FlinkInput(
                                                    FlinkPlanner.of(
                                                            planner,
                                                            first == null
                                                                    ? NumberedPlans.OF_RETAINED_ROWS
                                                                    : features,
                                                            new Findings()),
                                                    rex,
                                                    first == null ? leaf : first.plan(),
                                                    name,
                                                    NumberedPlans.OF_RETAINED_ROWS.with(
                                                            Feature.FLINKS_BOUNDARY,
                                                            features.has(Feature.FLINKS_BOUNDARY)),
                                                    true);
                                    if (input.narrowed != null) {
                                        input.narrowed.need(
                                                Lists.range(input.columns.size()),
                                                List.of(rex.bool(true)));
                                    }
                                    return new Opened(definition, input);
                                });
        if (!opened.definition.equals(definition)) {
            throw new NotRetained(
                    "table "
                            + Scans.name(leaf)
                            + " cannot be told from another that the job reads. Give it a name of"
                            + " its own, or its stream a uid");
        }
        return opened.input;
    }

    /** Retains a table, and returns the view's stream of its source. */
    ChangeSource read(
            String view,
            TableSourceTable table,
            RelNode leaf,
            ChangeSource source,
            int number,
            RowType type,
            Matching matching) {
        NestedFields fields = NestedFields.of(leaf, NumberedPlans.OF_RETAINED_ROWS);
        Map<String, String> options =
                Origins.options(table.contextResolvedTable().getResolvedTable());
        // A line of a CSV log with more fields than its table has columns is an error.
        boolean wereNull =
                planner.getTableConfig().get(IvmOptions.NEW_COLUMNS_WERE_NULL)
                        || (Scans.isLog(leaf)
                                && options.getOrDefault("format", "csv").equalsIgnoreCase("csv"));
        List<RetainedTable.Column> columns = new ArrayList<>();
        for (int i = 0; i < type.getFieldCount(); i++) {
            columns.add(
                    i < fields.values().size()
                                    && fields.values().get(i) instanceof RexFieldAccess access
                            ? new RetainedTable.Column(
                                    "",
                                    true,
                                    fields.values().indexOf(access.getReferenceExpr()),
                                    access.getField().getIndex())
                            : declared(
                                    table.contextResolvedTable()
                                            .getResolvedSchema()
                                            .getColumn(type.getFieldNames().get(i))
                                            .orElse(null),
                                    wereNull));
        }
        RetainedTable retained = new RetainedTable(Scans.name(leaf), type, columns, matching);
        return revision.read(
                view,
                RetainedSource.keep(
                        FlinkPlanner.environment(planner),
                        planner.getTableConfig(),
                        source,
                        Origins.of(table),
                        number,
                        retained),
                number);
    }

    private static RetainedTable.Column declared(@Nullable Column column, boolean wereNull) {
        if (column instanceof Column.ComputedColumn computed) {
            return new RetainedTable.Column(
                    computed.getExpression().asSummaryString(), false, -1, 0);
        }
        return new RetainedTable.Column(
                "",
                wereNull && column != null && column.getDataType().getLogicalType().isNullable(),
                -1,
                0);
    }
}
