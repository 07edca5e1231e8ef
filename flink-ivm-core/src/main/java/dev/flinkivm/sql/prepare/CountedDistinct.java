package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.function.Predicate;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.flink.annotation.Internal;

/**
 * Has DISTINCT count the copies of each row, where rows both expire and are deleted. A row then
 * stays in the result for its expired copies, as a total keeps what they have added.
 *
 * <pre>{@code
 * SELECT DISTINCT a FROM r
 * -- becomes
 * SELECT a FROM (SELECT a, COUNT(*) FROM r GROUP BY a)
 * }</pre>
 */
@Internal
public final class CountedDistinct {
    private CountedDistinct() {}

    public static RelNode apply(RelNode node, Predicate<RelNode> changes) {
        if (!(node instanceof Aggregate distinct)
                || !distinct.getAggCallList().isEmpty()
                || distinct.getGroupType() != Aggregate.Group.SIMPLE
                || distinct.getGroupCount() == 0
                || Plans.isCorrelated(node)
                || !changes.test(distinct.getInput())) {
            return node;
        }
        AggregateCall count = Calcite.count(node, "$copies");
        RelNode counted =
                distinct.copy(
                        distinct.getTraitSet(),
                        distinct.getInput(),
                        distinct.getGroupSet(),
                        distinct.getGroupSets(),
                        List.of(count));
        return Calcite.project(
                counted,
                Lists.range(distinct.getGroupCount()).stream()
                        .map(i -> RexInputRef.of(i, counted.getRowType()))
                        .toList(),
                distinct.getRowType());
    }
}
