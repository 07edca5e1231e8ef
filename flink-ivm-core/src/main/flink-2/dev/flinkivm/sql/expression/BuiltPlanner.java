package dev.flinkivm.sql.expression;

import org.apache.calcite.rel.RelCollation;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlExplainLevel;
import org.apache.flink.table.planner.plan.abilities.source.WatermarkPushDownSpec;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalChangelogNormalize;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalRank;
import org.apache.flink.table.planner.plan.utils.ChangelogPlanUtils;
import org.apache.flink.table.planner.plan.utils.FlinkRelOptUtil;
import org.apache.flink.table.planner.plan.utils.RankUtil;
import org.apache.flink.table.types.logical.RowType;

/** The planner of Flink 2. */
final class BuiltPlanner implements PlannerRelease {
    @Override
    public String text(RelNode plan) {
        return FlinkRelOptUtil.toString(
                plan, SqlExplainLevel.EXPPLAN_ATTRIBUTES, false, false, false, false, false, false);
    }

    @Override
    public WatermarkPushDownSpec watermarks(RexNode watermark, RexNode time, RowType row) {
        return new WatermarkPushDownSpec(watermark, time, -1, row, null);
    }

    @Override
    public boolean filters(StreamPhysicalChangelogNormalize normalise) {
        return normalise.filterCondition() != null;
    }

    @Override
    public boolean deduplicates(StreamPhysicalRank rank) {
        return RankUtil.canConvertToDeduplicate(rank);
    }

    @Override
    public RelCollation orderOf(RelNode deduplication) {
        return ((StreamPhysicalRank) deduplication).orderKey();
    }

    @Override
    public boolean awaitsWatermark(RelNode deduplication) {
        return ChangelogPlanUtils.isInsertOnly((StreamPhysicalRank) deduplication);
    }

    @Override
    public boolean projectionsDeclareVariables() {
        return true;
    }
}
