package dev.flinkivm.sql.region;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.PlaceBounds;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.Snapshot;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.BuiltInFunctionDefinition;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlAggFunction;
import org.jspecify.annotations.Nullable;

/**
 * Decides which of the nodes that {@link Eligibility} leaves to Flink are ours under a layout rule
 * that knows order. Flink keeps what it can run by time, and a top-N over one table's inserts, for
 * which it may store less.
 */
@Internal
public final class Ordering {
    /** The projections whose ROW_NUMBER a filter makes a top-N. */
    private final Set<RelNode> topN = Collections.newSetFromMap(new IdentityHashMap<>());

    private final Features features;
    private final Predicate<RelNode> changes;

    /**
     * Whether some window or temporal join may need a time attribute, which a view does not keep.
     */
    private final boolean needsTime;

    /** The test says whether a node's rows can be updated or deleted. */
    public Ordering(RelNode query, Features features, Predicate<RelNode> changes) {
        this.features = features;
        this.changes = changes;
        this.needsTime =
                Plans.contains(
                        query, node -> node instanceof Snapshot || Eligibility.makesWindows(node));
    }

    /** To be given each plan before its nodes are asked about. */
    public RelNode noteTopN(RelNode plan) {
        Plans.all(plan)
                .filter(Filter.class::isInstance)
                .map(Filter.class::cast)
                .forEach(this::note);
        return plan;
    }

    private void note(Filter filter) {
        for (RexNode condition : RelOptUtil.conjunctions(filter.getCondition())) {
            for (int column : Bits.list(Expressions.references(List.of(condition)))) {
                PlaceBounds bounds =
                        PlaceBounds.of(filter.getCluster().getRexBuilder(), condition, column);
                if (bounds == null
                        ? hasVariableEnd(condition, column)
                        : bounds.last() != Ranking.Places.UNLIMITED) {
                    follow(filter.getInput(), column);
                }
            }
        }
    }

    /**
     * Whether a condition is the only other kind that Flink takes for a top-N: an upper bound that
     * is no plain number.
     */
    private static boolean hasVariableEnd(RexNode condition, int column) {
        if (!Safety.isComparison(condition) || Expressions.hasSubquery(condition)) {
            return false;
        }
        int side =
                Expressions.copied(
                                Expressions.operands(condition).stream()
                                        .map(Expressions::bare)
                                        .toList())
                        .indexOf(column);
        SqlKind kind = side == 0 ? condition.getKind() : condition.getKind().reverse();
        return side >= 0
                && kind.belongsTo(
                        Set.of(SqlKind.LESS_THAN, SqlKind.LESS_THAN_OR_EQUAL, SqlKind.EQUALS));
    }

    private void follow(RelNode node, int column) {
        if (node instanceof Filter) {
            follow(node.getInput(0), column);
        } else if (node instanceof Project project) {
            RexNode field = project.getProjects().get(column);
            if (field instanceof RexOver
                    && field.isA(SqlKind.ROW_NUMBER)
                    && Frame.calls(project.getProjects()).size() == 1) {
                topN.add(project);
            } else if (field instanceof RexInputRef copied) {
                follow(project.getInput(), copied.getIndex());
            }
        }
    }

    /** The test says whether a node is the top of joins or aggregates that are ours. */
    public boolean takes(RelNode node, Predicate<RelNode> hasViews) {
        if (node instanceof Aggregate aggregate) {
            return canRun(aggregate, features, changes);
        }
        if (features.has(Feature.TABLE_FUNCTIONS)
                && (TableFunctions.callOf(node) != null || expands(node, hasViews))) {
            return true;
        }
        if (node instanceof Correlate correlate) {
            return correlate.getJoinType() == JoinRelType.LEFT
                    && Eligibility.OUTER_LATERAL.equals(Eligibility.reason(node));
        }
        if (node instanceof Join join) {
            return Eligibility.INTERVAL_JOIN.equals(Eligibility.reason(node))
                    && Eligibility.reason(join.getCondition()) == null
                    && getsDeletes(node);
        }
        if (node instanceof Sort sort) {
            return canRun(sort) && (suitsViews(sort, hasViews) || isWrongInFlink(sort));
        }
        return node instanceof Project project
                && project.containsOver()
                && canRun(project)
                && (suitsViews(project, hasViews)
                        || isWrongInFlink(project)
                        || needsFrames(project));
    }

    /**
     * Flink keeps a table function over its own tables unless their join multiplies rows, and one
     * whose rows must keep their time.
     */
    private boolean expands(RelNode node, Predicate<RelNode> hasViews) {
        if (!(node instanceof Correlate correlate)
                || TableFunctions.callOf(TableFunctions.below(correlate.getRight())) == null) {
            return false;
        }
        for (RelNode above = correlate.getRight();
                above instanceof Project || above instanceof Filter;
                above = above.getInput(0)) {
            if (Eligibility.reason(above) != null) {
                return false;
            }
        }
        boolean timed =
                node.getRowType().getFieldList().stream()
                        .anyMatch(field -> FlinkTypeFactory.isTimeIndicatorType(field.getType()));
        boolean readsLog = Plans.contains(correlate.getLeft(), Scans::isLog);
        return Plans.isCorrelated(node)
                || (hasViews.test(correlate.getLeft())
                        ? !(timed && needsTime)
                                && (readsLog || Plans.multipliesRows(correlate.getLeft()))
                        : !timed && readsLog);
    }

    /** Whether Flink cannot run a projection's frames by time, or gets them wrong. */
    private boolean needsFrames(Project project) {
        List<RexOver> calls = Frame.calls(project.getProjects());
        return calls.stream().anyMatch(over -> Frame.of(over) == Frame.OTHER)
                && (calls.stream().anyMatch(Frame::isBeyondFlink)
                        || calls.stream().map(RexOver::getWindow).distinct().count() > 1
                        || changes.test(project.getInput()));
    }

    /** A LIMIT without an order gives the first rows that come, and never takes one back. */
    private static boolean suitsViews(Sort sort, Predicate<RelNode> hasViews) {
        return !sort.getSortExps().isEmpty()
                && !Plans.contains(sort, Eligibility::makesWindows)
                && (hasViews.test(sort.getInput()) || !RelOptUtil.getVariablesUsed(sort).isEmpty());
    }

    private boolean suitsViews(Project project, Predicate<RelNode> hasViews) {
        boolean byTime = Frame.calls(project.getProjects()).stream().anyMatch(Frame::isByTime);
        boolean plain = !byTime && !topN.contains(project);
        if (Plans.contains(project, Eligibility::makesWindows)) {
            return plain && features.has(Feature.CORRECTED_OPERATORS);
        }
        return plain
                || hasViews.test(project.getInput())
                || (!topN.contains(project) && getsDeletes(project))
                || (!byTime && !RelOptUtil.getVariablesUsed(project).isEmpty());
    }

    /**
     * Flink's top-N keeps stale rows under deletes. Its LIMIT is cut to 32 bits, and in a subquery
     * is not for each outer row.
     */
    private boolean isWrongInFlink(RelNode node) {
        if (!features.has(Feature.CORRECTED_OPERATORS)) {
            return false;
        }
        if (node instanceof Sort sort && (sort.fetch != null || sort.offset != null)) {
            if (Plans.isCorrelated(sort) || isPastInt(sort)) {
                return true;
            }
        } else if (!topN.contains(node)) {
            return false;
        }
        boolean passesTime =
                needsTime
                        && node.getRowType().getFieldList().stream()
                                .anyMatch(
                                        field ->
                                                FlinkTypeFactory.isRowtimeIndicatorType(
                                                        field.getType()));
        return !passesTime && changes.test(node.getInput(0));
    }

    public static boolean isPastInt(Sort sort) {
        return Stream.of(sort.offset, sort.fetch)
                        .filter(RexLiteral.class::isInstance)
                        .mapToLong(Expressions::rowCount)
                        .sum()
                > Integer.MAX_VALUE;
    }

    /** Whether a table's deletes reach a node. Flink then refuses to run it by time. */
    private static boolean getsDeletes(RelNode node) {
        return node.getInputs().stream()
                .anyMatch(
                        input ->
                                Scans.hasDeletes(input)
                                        || ((input instanceof Project || input instanceof Filter)
                                                && getsDeletes(input)));
    }

    /** Whether an aggregate is ours even if its rows never change. */
    public static boolean canRun(Aggregate aggregate, Features features) {
        return canRun(aggregate, features, node -> false);
    }

    private static boolean canRun(
            Aggregate aggregate, Features features, Predicate<RelNode> changes) {
        boolean any = features.has(Feature.ANY_AGGREGATE);
        boolean collections =
                features.has(Feature.CORRECTED_OPERATORS)
                        && (!CollectionKind.suitFlink(aggregate)
                                || (any && Plans.multipliesRows(aggregate)));
        return (features.has(Feature.CORRECTED_OPERATORS)
                        || !Plans.contains(aggregate, Eligibility::makesWindows))
                && Eligibility.reason(
                                aggregate,
                                call ->
                                        call.getAggregation().getKind() == SqlKind.GROUPING
                                                || fractions(aggregate, call) != null
                                                || (collections
                                                        && CollectionKind.canRun(aggregate, call))
                                                || (any
                                                        && UsersAggregates.of(call.getAggregation())
                                                                != null
                                                        && !UsersAggregates.suitFlink(
                                                                aggregate, changes)))
                        == null;
    }

    private static boolean canRun(Sort sort) {
        return sort.getSortExps().stream().allMatch(key -> isOrdered(key.getType()))
                && Stream.of(sort.offset, sort.fetch)
                        .allMatch(number -> number == null || number instanceof RexLiteral);
    }

    private boolean canRun(Project project) {
        RexBuilder builder = project.getCluster().getRexBuilder();
        List<RexNode> expressions = new ArrayList<>();
        project.getProjects().stream()
                .filter(field -> !Eligibility.isProcessingTime(field.getType()))
                .forEach(
                        field ->
                                expressions.add(
                                        Frame.replace(
                                                field,
                                                over -> builder.makeNullLiteral(over.getType()))));
        for (RexOver over : Frame.calls(project.getProjects())) {
            if (Frame.of(over) == null
                    || (Frame.of(over) == Frame.OTHER && !features.has(Feature.FRAMES))) {
                return false;
            }
            expressions.addAll(
                    Lists.concatAll(
                            over.getOperands(),
                            over.getWindow().partitionKeys,
                            over.getWindow().orderKeys.stream().map(key -> key.left).toList()));
        }
        return Eligibility.first(expressions) == null;
    }

    public static boolean isOrdered(RelDataType type) {
        return !Eligibility.isProcessingTime(type)
                && ColumnCodec.order(FlinkTypeFactory.toLogicalType(type)) != null;
    }

    /** The constant fractions of a call of PERCENTILE; null for any other call. */
    public static @Nullable List<Double> fractions(Aggregate aggregate, AggregateCall call) {
        if (!(call.getAggregation() instanceof BridgingSqlAggFunction function)
                || !(function.getDefinition() instanceof BuiltInFunctionDefinition builtIn
                        && builtIn.getName().equals("PERCENTILE"))
                || call.isDistinct()
                || !(aggregate.getInput() instanceof Project project)) {
            return null;
        }
        RexNode given = withoutCast(project.getProjects().get(call.getArgList().get(1)));
        List<Double> fractions = new ArrayList<>();
        for (RexNode each :
                given.isA(SqlKind.ARRAY_VALUE_CONSTRUCTOR)
                        ? Expressions.operands(given)
                        : List.of(given)) {
            if (!(withoutCast(each) instanceof RexLiteral literal)
                    || !(literal.getValue() instanceof Number number)
                    || number.doubleValue() < 0
                    || number.doubleValue() > 1) {
                return null;
            }
            fractions.add(number.doubleValue());
        }
        return fractions;
    }

    /** Without the casts that round no fraction. */
    private static RexNode withoutCast(RexNode value) {
        RelDataType type =
                Objects.requireNonNullElse(value.getType().getComponentType(), value.getType());
        boolean harmless =
                value.isA(SqlKind.CAST)
                        && (type.getSqlTypeName() == SqlTypeName.DOUBLE
                                || Expressions.keepsValue(
                                        Expressions.operands(value).get(0), value));
        return harmless ? withoutCast(Expressions.operands(value).get(0)) : value;
    }
}
