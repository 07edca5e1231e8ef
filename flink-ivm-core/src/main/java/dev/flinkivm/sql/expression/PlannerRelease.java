package dev.flinkivm.sql.expression;

import org.apache.calcite.rel.RelCollation;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.plan.abilities.source.WatermarkPushDownSpec;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalChangelogNormalize;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalRank;
import org.apache.flink.table.types.logical.RowType;

/**
 * What differs between the planners of Flink 1.20 and 2.x. See {@link
 * dev.flinkivm.runtime.source.Release}.
 */
@Internal
public interface PlannerRelease {
    PlannerRelease BUILT = new BuiltPlanner();

    /** A plan as EXPLAIN shows it. */
    String text(RelNode plan);

    WatermarkPushDownSpec watermarks(RexNode watermark, RexNode time, RowType row);

    /** Whether it drops rows by a condition too. */
    boolean filters(StreamPhysicalChangelogNormalize normalise);

    /** Whether Flink runs a rank as a deduplication. */
    boolean deduplicates(StreamPhysicalRank rank);

    /** The order of which a physical deduplication keeps the first row. */
    RelCollation orderOf(RelNode deduplication);

    /**
     * Whether a physical deduplication by event time holds its row back until no earlier one can
     * come.
     */
    boolean awaitsWatermark(RelNode deduplication);

    /** Whether a projection says which correlation variable stands for its input's row. */
    boolean projectionsDeclareVariables();
}
