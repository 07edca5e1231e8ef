package dev.flinkivm.sql.prepare;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.region.CollectionKind;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.logical.LogicalFilter;
import org.apache.calcite.rel.logical.LogicalJoin;
import org.apache.calcite.rel.logical.LogicalValues;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlAggFunction;
import org.jspecify.annotations.Nullable;

/**
 * Gives an aggregate without GROUP BY that Flink runs its row over no input. In a correlated
 * subquery it is grouped by the correlation, so that all around it can be ours.
 *
 * <pre>{@code
 * SELECT COUNT(*), own(c) FROM s WHERE s.b = r.b   -- r is the outer query's
 * -- becomes
 * SELECT COALESCE(n, 0), c FROM (VALUES (TRUE))
 * LEFT JOIN (SELECT b, COUNT(*) AS n, own(c) AS c FROM s GROUP BY b) g ON g.b = r.b
 * }</pre>
 */
@Internal
public final class FlinkTotals {
    private final Aggregate total;
    private final RexBuilder builder;

    /** The correlation: expressions over the outer row, and as many last columns of the input. */
    private final List<RexNode> outer = new ArrayList<>();

    private FlinkTotals(Aggregate total) {
        this.total = total;
        this.builder = total.getCluster().getRexBuilder();
    }

    public static RelNode apply(RelNode node) {
        boolean applies =
                node instanceof LogicalAggregate total
                        && total.getGroupCount() == 0
                        && !Ordering.canRun(total, Features.LATEST)
                        && total.getAggCallList().stream()
                                .allMatch(call -> overNoRows(total, call) != null);
        return applies ? new FlinkTotals((Aggregate) node).padded() : node;
    }

    private RelNode padded() {
        RelNode input = withKeys(total.getInput());
        if (Plans.isCorrelated(input)) {
            return total;
        }
        int width = input.getRowType().getFieldCount();
        RelNode groups =
                total.copy(
                        total.getTraitSet(),
                        input,
                        ImmutableBitSet.range(width - outer.size(), width),
                        null,
                        total.getAggCallList().stream()
                                .map(
                                        call ->
                                                call.adaptTo(
                                                        input,
                                                        call.getArgList(),
                                                        call.filterArg,
                                                        0,
                                                        outer.size()))
                                .toList());
        List<RexNode> columns =
                Lists.concat(
                        List.copyOf(builder.identityProjects(groups.getRowType())),
                        List.of(builder.makeLiteral(true)));
        RelNode flagged = Calcite.project(groups, columns);
        List<RexNode> keys =
                Lists.range(outer.size()).stream()
                        .map(
                                i ->
                                        builder.makeCall(
                                                SqlStdOperatorTable.EQUALS,
                                                RexUtil.shift(columns.get(i), 1),
                                                outer.get(i)))
                        .toList();
        RelNode joined =
                LogicalJoin.create(
                        LogicalValues.createOneRow(total.getCluster()),
                        flagged,
                        List.of(),
                        RexUtil.composeConjunction(builder, keys),
                        Set.of(),
                        JoinRelType.LEFT);
        RexNode none =
                builder.makeCall(
                        SqlStdOperatorTable.IS_NULL, builder.makeInputRef(joined, columns.size()));
        List<RexNode> fields = new ArrayList<>();
        for (AggregateCall call : total.getAggCallList()) {
            fields.add(
                    builder.makeCall(
                            call.getType(),
                            SqlStdOperatorTable.CASE,
                            List.of(
                                    none,
                                    requireNonNull(overNoRows(total, call)),
                                    builder.makeInputRef(
                                            joined, 1 + outer.size() + fields.size()))));
        }
        return Calcite.project(joined, fields, total.getRowType());
    }

    /** Takes the equalities with the outer row out of the filters at the top of a plan. */
    private RelNode withKeys(RelNode node) {
        if (!(node instanceof Filter
                        || (node instanceof Project project && !project.containsOver()))
                || !Plans.isCorrelated(node)
                || !Plans.subqueries(node).isEmpty()) {
            return node;
        }
        RelNode input = withKeys(node.getInput(0));
        List<RexNode> columns = List.copyOf(builder.identityProjects(input.getRowType()));
        if (node instanceof Project project) {
            return Calcite.project(
                    input,
                    Lists.concat(
                            project.getProjects(),
                            columns.subList(columns.size() - outer.size(), columns.size())));
        }
        List<RexNode> fields = new ArrayList<>(columns);
        List<RexNode> rest = new ArrayList<>();
        for (RexNode condition : RelOptUtil.conjunctions(((Filter) node).getCondition())) {
            List<RexNode> sides =
                    condition.isA(SqlKind.EQUALS) ? Expressions.operands(condition) : List.of();
            int own = sides.stream().map(RexUtil::containsCorrelation).toList().indexOf(false);
            if (own >= 0
                    && RexUtil.containsCorrelation(sides.get(1 - own))
                    && !RexUtil.containsInputRef(sides.get(1 - own))) {
                fields.add(sides.get(own));
                outer.add(sides.get(1 - own));
            } else {
                rest.add(condition);
            }
        }
        return Calcite.project(
                rest.isEmpty()
                        ? input
                        : LogicalFilter.create(input, RexUtil.composeConjunction(builder, rest)),
                fields);
    }

    /** Null if its type has no such value. */
    private static @Nullable RexNode overNoRows(Aggregate total, AggregateCall call) {
        RexBuilder builder = total.getCluster().getRexBuilder();
        CollectionKind collection = CollectionKind.of(call);
        if (collection != null && collection.isNeverNull()) {
            return collection.overNoRows(total.getCluster(), call.getType());
        }
        Object value =
                call.getAggregation().getKind().belongsTo(Set.of(SqlKind.COUNT, SqlKind.SUM0))
                        ? (Object) 0L
                        : usersValue(call);
        if (value instanceof Number || value instanceof String || value instanceof Boolean) {
            return Calcite.cast(builder, call.getType(), builder.makeLiteral(value.toString()));
        }
        return value == null && call.getType().isNullable()
                ? builder.makeNullLiteral(call.getType())
                : null;
    }

    /** Streaming Flink never asks for it, so a function that fails there is taken to have none. */
    private static @Nullable Object usersValue(AggregateCall call) {
        if (call.getAggregation() instanceof BridgingSqlAggFunction bridge
                && bridge.getDefinition() instanceof AggregateFunction<?, ?> function) {
            try {
                return valueOf(function);
            } catch (RuntimeException none) {
                return null;
            }
        }
        return null;
    }

    private static <A> @Nullable Object valueOf(AggregateFunction<?, A> function) {
        return function.getValue(function.createAccumulator());
    }
}
