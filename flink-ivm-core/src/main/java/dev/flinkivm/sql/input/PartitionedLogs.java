package dev.flinkivm.sql.input;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.sql.expression.PlannerRelease;
import dev.flinkivm.sql.region.Scans;
import java.util.List;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.TableScan;
import org.apache.calcite.rel.logical.LogicalTableScan;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.connector.source.abilities.SupportsWatermarkPushDown;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.plan.abilities.source.SourceAbilityContext;
import org.apache.flink.table.planner.plan.abilities.source.SourceAbilitySpec;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.apache.flink.table.types.logical.RowType;

/**
 * Moves a table's watermark down to its log, where the partitions are still apart. For Flink's
 * operators a view reads the log, and above that view the rows of all partitions are mixed:
 *
 * <pre>{@code
 * WatermarkAssigner(View(Log))  becomes  View(Log with watermarks)
 * }</pre>
 *
 * The assigner stays in the plan here. Flink pushes it into the view's scan, which drops it.
 */
@Internal
public final class PartitionedLogs {
    private PartitionedLogs() {}

    public static boolean isOne(WatermarkAssigner assigner) {
        return Scans.isLog(assigner)
                && requireNonNull(Scans.tableOf(assigner)).tableSource()
                        instanceof SupportsWatermarkPushDown;
    }

    public static RelNode withWatermarks(WatermarkAssigner assigner) {
        RexNode time =
                RexInputRef.of(assigner.rowtimeFieldIndex(), assigner.getInput().getRowType());
        return assigner.copy(
                assigner.getTraitSet(),
                List.of(push(assigner.getInput(), List.of(assigner.watermarkExpr(), time))));
    }

    /** The expressions are the watermark and the event time, over the node's columns. */
    private static RelNode push(RelNode node, List<RexNode> clock) {
        if (node instanceof Project project) {
            return project.copy(
                    project.getTraitSet(),
                    List.of(push(project.getInput(), RelOptUtil.pushPastProject(clock, project))));
        }
        TableScan scan = (TableScan) node;
        TableSourceTable table = requireNonNull(Scans.tableOf(scan));
        DynamicTableSource source = table.tableSource().copy();
        PlannerRelease.BUILT
                .watermarks(
                        clock.get(0),
                        clock.get(1),
                        (RowType) FlinkTypeFactory.toLogicalType(scan.getRowType()))
                .apply(source, SourceAbilityContext.from(scan));
        return LogicalTableScan.create(
                scan.getCluster(),
                table.copy(source, scan.getRowType(), new SourceAbilitySpec[0]),
                scan.getHints());
    }
}
