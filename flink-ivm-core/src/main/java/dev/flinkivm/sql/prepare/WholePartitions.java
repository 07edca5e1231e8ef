package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.group.Windows;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.logical.LogicalJoin;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.annotation.Internal;

/**
 * Writes an aggregate of a whole partition that {@link Windows} has no formula for as a GROUP BY,
 * before the plan is divided between us and Flink. Streaming Flink refuses the one, and runs the
 * other.
 *
 * <pre>{@code
 * SELECT a, LISTAGG(c) OVER (PARTITION BY b) FROM r
 * -- becomes
 * SELECT a, list FROM r JOIN (SELECT b, LISTAGG(c) AS list FROM r GROUP BY b) g ON r.b IS NOT DISTINCT FROM g.b
 * }</pre>
 */
@Internal
public final class WholePartitions {
    private WholePartitions() {}

    public static RelNode apply(RelNode node) {
        List<RelNode> inputs = node.getInputs().stream().map(WholePartitions::apply).toList();
        RelNode copy =
                inputs.equals(node.getInputs()) ? node : node.copy(node.getTraitSet(), inputs);
        if (!(copy instanceof Project project) || !project.getVariablesSet().isEmpty()) {
            return copy;
        }
        List<RexOver> calls =
                Frame.calls(project.getProjects()).stream().filter(WholePartitions::suits).toList();
        // The input is read twice, so it must give the same rows both times.
        boolean applies =
                !calls.isEmpty()
                        && !Plans.contains(
                                project.getInput(), part -> Eligibility.reason(part) != null);
        return applies ? joinedBack(project, calls) : copy;
    }

    private static boolean suits(RexOver over) {
        List<RexNode> keys = over.getWindow().partitionKeys;
        return Frame.formula(over) == null
                && !over.getAggOperator().requiresOver()
                && over.getWindow().orderKeys.isEmpty()
                && Frame.isWholePartition(over.getWindow())
                && Lists.concat(keys, over.getOperands()).stream()
                        .allMatch(each -> Eligibility.reason(each) == null);
    }

    private static RelNode joinedBack(Project project, List<RexOver> calls) {
        RexBuilder builder = project.getCluster().getRexBuilder();
        RelNode joined = project.getInput();
        List<RexNode> results = new ArrayList<>();
        for (RexOver over : calls) {
            List<RexNode> keys = over.getWindow().partitionKeys;
            RelNode groups = groups(project.getInput(), over);
            int width = joined.getRowType().getFieldCount();
            List<RexNode> columns =
                    RexUtil.shift(
                            List.copyOf(builder.identityProjects(groups.getRowType())), width);
            List<RexNode> conditions =
                    Lists.range(keys.size()).stream()
                            .map(
                                    i ->
                                            builder.makeCall(
                                                    SqlStdOperatorTable.IS_NOT_DISTINCT_FROM,
                                                    keys.get(i),
                                                    columns.get(i)))
                            .toList();
            joined =
                    LogicalJoin.create(
                            joined,
                            groups,
                            List.of(),
                            RexUtil.composeConjunction(builder, conditions),
                            Set.of(),
                            JoinRelType.INNER);
            results.add(columns.get(keys.size()));
        }
        List<RexNode> fields =
                project.getProjects().stream().map(Frame.replacing(calls, results::get)).toList();
        return project.copy(project.getTraitSet(), joined, fields, project.getRowType());
    }

    private static RelNode groups(RelNode input, RexOver over) {
        int keys = over.getWindow().partitionKeys.size();
        List<RexNode> fields =
                Lists.concat(
                        over.getWindow().partitionKeys.stream()
                                .map(key -> Rex.asKey(input.getCluster().getRexBuilder(), key))
                                .toList(),
                        over.getOperands());
        RelNode rows = Calcite.project(input, fields);
        AggregateCall call =
                Calcite.call(
                        over.getAggOperator(),
                        over.isDistinct(),
                        over.ignoreNulls(),
                        Lists.range(keys, fields.size()),
                        -1,
                        over.getType(),
                        null);
        return LogicalAggregate.create(
                rows, List.of(), ImmutableBitSet.range(keys), null, List.of(call));
    }
}
