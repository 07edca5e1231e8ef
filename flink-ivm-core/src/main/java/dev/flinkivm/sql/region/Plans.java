package dev.flinkivm.sql.region;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexSubQuery;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.annotation.Internal;

/** Walks logical plans, into their subqueries too. */
@Internal
public final class Plans {
    private Plans() {}

    /** The subqueries in a node's own expressions. */
    public static List<RexSubQuery> subqueries(RelNode node) {
        List<RexSubQuery> found = new ArrayList<>();
        node.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitSubQuery(RexSubQuery subquery) {
                        found.add(subquery);
                        return super.visitSubQuery(subquery);
                    }
                });
        return found;
    }

    /** A node and all below it, those in subqueries too. */
    public static Stream<RelNode> all(RelNode node) {
        return Stream.concat(
                Stream.of(node),
                Stream.concat(
                                node.getInputs().stream(),
                                subqueries(node).stream().map(subquery -> subquery.rel))
                        .flatMap(Plans::all));
    }

    public static boolean contains(RelNode node, Predicate<RelNode> test) {
        return all(node).anyMatch(test);
    }

    /** Whether a plan has a join in which the rows of both sides may have several matches. */
    public static boolean multipliesRows(RelNode plan) {
        return contains(
                plan,
                node ->
                        node instanceof Join join
                                && !isUnique(join.getLeft(), join.analyzeCondition().leftSet())
                                && !isUnique(join.getRight(), join.analyzeCondition().rightSet()));
    }

    private static boolean isUnique(RelNode rows, ImmutableBitSet columns) {
        Set<ImmutableBitSet> keys = rows.getCluster().getMetadataQuery().getUniqueKeys(rows);
        return keys != null && keys.stream().anyMatch(columns::contains);
    }

    /** Every call in a plan's expressions, at any depth. */
    public static List<RexNode> expressions(RelNode plan) {
        return all(plan).flatMap(node -> ownExpressions(node).stream()).toList();
    }

    /** The same of one node. */
    public static List<RexNode> ownExpressions(RelNode node) {
        List<RexNode> found = new ArrayList<>();
        RexShuttle finder =
                new RexShuttle() {
                    @Override
                    public RexNode visitCall(RexCall call) {
                        found.add(call);
                        return super.visitCall(call);
                    }

                    @Override
                    public RexNode visitOver(RexOver over) {
                        found.add(over);
                        return super.visitOver(over);
                    }
                };
        node.accept(finder);
        return found;
    }

    public static boolean hasExpression(RelNode plan, Predicate<RexNode> test) {
        return expressions(plan).stream().anyMatch(test);
    }

    /** A node over other inputs, or the node itself if they are its own. */
    public static RelNode over(RelNode node, List<RelNode> inputs) {
        return inputs.equals(node.getInputs()) ? node : node.copy(node.getTraitSet(), inputs);
    }

    /** A node with the plans of its subqueries replaced. */
    public static RelNode withSubqueries(RelNode node, UnaryOperator<RelNode> rewrite) {
        return node.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitSubQuery(RexSubQuery original) {
                        RexSubQuery subquery = (RexSubQuery) super.visitSubQuery(original);
                        RelNode plan = rewrite.apply(subquery.rel);
                        return plan.equals(subquery.rel) ? subquery : subquery.clone(plan);
                    }
                });
    }

    /** Applies a rule to each node after those below it, in subqueries too. */
    public static RelNode bottomUp(RelNode node, UnaryOperator<RelNode> rule) {
        UnaryOperator<RelNode> below = input -> bottomUp(input, rule);
        return rule.apply(
                withSubqueries(over(node, node.getInputs().stream().map(below).toList()), below));
    }

    /** Whether a plan reads a row of the query around it. */
    public static boolean isCorrelated(RelNode plan) {
        return !RelOptUtil.getVariablesUsed(plan).stream()
                .allMatch(id -> contains(plan, inner -> inner.getVariablesSet().contains(id)));
    }
}
