package dev.flinkivm.sql;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.input.ChangingRows;
import dev.flinkivm.sql.input.KeyedSourceFilters;
import dev.flinkivm.sql.prepare.ArrivalOrder;
import dev.flinkivm.sql.prepare.CountedDistinct;
import dev.flinkivm.sql.prepare.FilterPushdown;
import dev.flinkivm.sql.prepare.FlinkTotals;
import dev.flinkivm.sql.prepare.FramesFirst;
import dev.flinkivm.sql.prepare.SortableKeys;
import dev.flinkivm.sql.prepare.UnreadColumns;
import dev.flinkivm.sql.prepare.WholePartitions;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.Plans;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rex.RexOver;

/** The passes over a whole query, before it is divided between us and Flink. */
final class Preparation {
    private Preparation() {}

    static RelNode apply(
            RelNode query,
            Features features,
            ChangingRows changes,
            boolean retained,
            Findings findings) {
        RelNode plan = FilterPushdown.apply(query, features);
        if (features.has(Feature.FRAMES)) {
            plan = Plans.bottomUp(plan, node -> FramesFirst.apply(SortableKeys.apply(node)));
        }
        if (features.has(Feature.CORRECTED_OPERATORS)) {
            plan = Plans.bottomUp(plan, node -> KeyedSourceFilters.apply(node, retained));
            plan = Plans.bottomUp(plan, node -> ArrivalOrder.apply(node, changes));
            plan = Plans.bottomUp(plan, FlinkTotals::apply);
            plan = UnreadColumns.apply(plan);
        }
        if (features.has(Feature.PLANNED_FOR_EXPIRY)) {
            plan = Plans.bottomUp(plan, node -> CountedDistinct.apply(node, changes));
        }
        plan = features.has(Feature.ORDER) ? WholePartitions.apply(plan) : plan;
        if (!features.has(Feature.CORRECTED_OPERATORS)) {
            return plan;
        }
        findings.correctsFlink |=
                Plans.contains(plan, node -> node instanceof Sort sort && Ordering.isPastInt(sort))
                        || Plans.hasExpression(
                                plan,
                                call ->
                                        call instanceof RexOver over
                                                && Frame.of(over) == Frame.OTHER
                                                && (Frame.isBeyondFlink(over)
                                                        || !Frame.isByTime(over)));
        return plan;
    }
}
