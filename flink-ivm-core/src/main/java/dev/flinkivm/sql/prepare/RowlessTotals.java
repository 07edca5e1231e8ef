package dev.flinkivm.sql.prepare;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.logical.LogicalFilter;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.annotation.Internal;

/**
 * Plans a total as the released planner jar did, which gave it no row over no input. Only a job
 * that restores such state is planned so.
 *
 * <pre>{@code
 * SELECT SUM(a) FROM r
 * -- becomes
 * SELECT SUM(a) FROM r HAVING COUNT(*) > 0
 * }</pre>
 *
 * <p>A subquery keeps its row, without which the rows around it would be wrong.
 */
@Internal
public final class RowlessTotals {
    private RowlessTotals() {}

    public static RelNode apply(RelNode node, Features features) {
        List<RelNode> inputs = new ArrayList<>(node.getInputs());
        for (int i = 0; i < (node instanceof Correlate ? 1 : inputs.size()); i++) {
            inputs.set(i, apply(inputs.get(i), features));
        }
        RelNode copy =
                inputs.equals(node.getInputs()) ? node : node.copy(node.getTraitSet(), inputs);
        return copy instanceof Aggregate total
                        && total.getGroupSets().contains(ImmutableBitSet.of())
                        && (Eligibility.reason(total) == null
                                || (features.has(Feature.ORDER)
                                        && Ordering.canRun(total, features)))
                ? havingRows(total)
                : copy;
    }

    private static RelNode havingRows(Aggregate total) {
        RexBuilder builder = total.getCluster().getRexBuilder();
        RelDataType number = builder.getTypeFactory().createSqlType(SqlTypeName.BIGINT);
        AggregateCall count = Calcite.count(total, "$rows");
        RelNode counted =
                total.copy(
                        total.getTraitSet(),
                        total.getInput(),
                        total.getGroupSet(),
                        total.getGroupSets(),
                        Lists.concat(total.getAggCallList(), List.of(count)));
        RexNode any =
                builder.makeCall(
                        SqlStdOperatorTable.GREATER_THAN,
                        builder.makeInputRef(counted, total.getRowType().getFieldCount()),
                        builder.makeZeroLiteral(number));
        return Calcite.project(
                LogicalFilter.create(counted, any),
                builder.identityProjects(total.getRowType()),
                total.getRowType());
    }
}
