package dev.flinkivm.sql.expression;

import java.util.function.Predicate;
import org.apache.calcite.rel.RelCollation;
import org.apache.calcite.rel.RelCollations;
import org.apache.calcite.rel.RelFieldCollation;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlExplainLevel;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.plan.abilities.source.WatermarkPushDownSpec;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalChangelogNormalize;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalDeduplicate;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalRank;
import org.apache.flink.table.planner.plan.utils.FlinkRelOptUtil;
import org.apache.flink.table.types.logical.RowType;

/** The planner of Flink 1.20, in which a deduplication is a node of its own and no rank. */
final class BuiltPlanner implements PlannerRelease {
    @Override
    public String text(RelNode plan) {
        return FlinkRelOptUtil.toString(
                plan, SqlExplainLevel.EXPPLAN_ATTRIBUTES, false, false, false, false, false);
    }

    @Override
    public WatermarkPushDownSpec watermarks(RexNode watermark, RexNode time, RowType row) {
        return new WatermarkPushDownSpec(watermark, -1, row, null);
    }

    @Override
    public boolean filters(StreamPhysicalChangelogNormalize normalise) {
        return false;
    }

    @Override
    public boolean deduplicates(StreamPhysicalRank rank) {
        return false;
    }

    /** The node has lost its order, and goes by the first time attribute of its kind. */
    @Override
    public RelCollation orderOf(RelNode deduplication) {
        StreamPhysicalDeduplicate node = (StreamPhysicalDeduplicate) deduplication;
        Predicate<RelDataType> isTime =
                node.isRowtime()
                        ? FlinkTypeFactory::isRowtimeIndicatorType
                        : FlinkTypeFactory::isProctimeIndicatorType;
        RelFieldCollation.Direction direction =
                node.keepLastRow()
                        ? RelFieldCollation.Direction.DESCENDING
                        : RelFieldCollation.Direction.ASCENDING;
        return RelCollations.of(
                node.getRowType().getFieldList().stream()
                        .filter(field -> isTime.test(field.getType()))
                        .limit(1)
                        .map(field -> new RelFieldCollation(field.getIndex(), direction))
                        .toList());
    }

    @Override
    public boolean awaitsWatermark(RelNode deduplication) {
        return false;
    }

    @Override
    public boolean projectionsDeclareVariables() {
        return false;
    }
}
