package dev.flinkivm.sql.input;

import dev.flinkivm.sql.expression.PlannerRelease;
import dev.flinkivm.sql.region.Plans;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rex.RexOver;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalRank;
import org.apache.flink.table.planner.plan.utils.ChangelogPlanUtils;

/**
 * Flink takes every top-1 over inserts for "keep the first row" unless it sorts by one descending
 * column. It then declares the result insert-only, and sends each better row without retracting the
 * last:
 *
 * <pre>{@code
 * SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY lot ORDER BY price DESC, seen) AS n FROM bids)
 * WHERE n <= 1
 * }</pre>
 *
 * <p>A view that reads such a stream by its key puts the retractions back.
 */
@Internal
public final class TopOne {
    private TopOne() {}

    /** Whether a physical plan has such a top-1. */
    static boolean omitsRetractions(RelNode physical) {
        return Plans.contains(
                physical,
                node ->
                        node instanceof StreamPhysicalRank rank
                                && ChangelogPlanUtils.isInsertOnly(rank)
                                && !PlannerRelease.BUILT.deduplicates(rank));
    }

    /** Whether a logical node is the filter that makes one. */
    public static boolean omitsRetractions(RelNode logical, FlinkPlanner planner) {
        if (!(logical instanceof Filter)
                || !numbersRows(logical.getInput(0))
                || !RelOptUtil.getVariablesUsed(logical).isEmpty()) {
            return false;
        }
        try {
            return omitsRetractions(planner.optimise(logical, true));
        } catch (RuntimeException noTopN) {
            // The filter on the rank lies higher up, or Flink will refuse the query itself.
            return false;
        }
    }

    private static boolean numbersRows(RelNode node) {
        if (node instanceof Project project
                && project.getProjects().stream().anyMatch(RexOver::containsOver)) {
            return true;
        }
        return (node instanceof Project || node instanceof Filter) && numbersRows(node.getInput(0));
    }
}
