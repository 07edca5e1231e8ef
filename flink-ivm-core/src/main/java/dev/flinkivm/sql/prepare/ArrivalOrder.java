package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexFieldCollation;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.SqlKind;
import org.apache.flink.annotation.Internal;
import org.apache.flink.calcite.shaded.com.google.common.collect.ImmutableList;

/**
 * Stamps the rows of a top-N by processing time over changing input, so that a view can run it. On
 * Flink a retraction gets a new time, and so never finds its row.
 *
 * <pre>{@code
 * SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY PROCTIME()) FROM r
 * -- becomes
 * SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY came) FROM (SELECT *, CAST(PROCTIME() AS ...) AS came FROM r)
 * }</pre>
 */
@Internal
public final class ArrivalOrder {
    private ArrivalOrder() {}

    /** The test says whether a node's rows can be updated or deleted. */
    public static RelNode apply(RelNode node, Predicate<RelNode> changes) {
        List<RexOver> calls =
                node instanceof Project project ? Frame.calls(project.getProjects()) : List.of();
        if (calls.size() != 1
                || !calls.get(0).isA(SqlKind.ROW_NUMBER)
                || !Plans.subqueries(node).isEmpty()) {
            return node;
        }
        RexOver over = calls.get(0);
        RexWindow window = over.getWindow();
        RelNode input = node.getInput(0);
        if (window.orderKeys.stream()
                        .noneMatch(key -> Eligibility.isProcessingTime(key.left.getType()))
                || !changes.test(input)) {
            return node;
        }
        RexBuilder builder = node.getCluster().getRexBuilder();
        List<RexNode> columns = new ArrayList<>(builder.identityProjects(input.getRowType()));
        List<RexFieldCollation> order = new ArrayList<>();
        for (RexFieldCollation key : window.orderKeys) {
            RexNode value = key.left;
            if (Eligibility.isProcessingTime(value.getType())) {
                RexNode stamp = Expressions.withoutAttribute(builder, value);
                value = new RexInputRef(Lists.place(columns, stamp), stamp.getType());
            }
            order.add(new RexFieldCollation(value, key.right));
        }
        RexNode numbered =
                Frame.over(
                        builder,
                        over.getType(),
                        over.getAggOperator(),
                        List.of(),
                        builder.makeWindow(
                                window.partitionKeys,
                                ImmutableList.copyOf(order),
                                window.getLowerBound(),
                                window.getUpperBound(),
                                window.isRows()),
                        false);
        Project project = (Project) node;
        return project.copy(
                project.getTraitSet(),
                Calcite.project(input, columns),
                project.getProjects().stream()
                        .map(Frame.replacing(calls, call -> numbered))
                        .toList(),
                project.getRowType());
    }
}
