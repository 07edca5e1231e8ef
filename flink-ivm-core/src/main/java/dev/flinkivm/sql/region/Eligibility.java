package dev.flinkivm.sql.region;

import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.util.Lists;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.SetOp;
import org.apache.calcite.rel.core.Snapshot;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rel.core.TableFunctionScan;
import org.apache.calcite.rel.core.TableScan;
import org.apache.calcite.rel.core.Uncollect;
import org.apache.calcite.rel.core.Values;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexCorrelVariable;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlOperator;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.FunctionDefinition;
import org.apache.flink.table.functions.FunctionKind;
import org.apache.flink.table.functions.python.PythonFunction;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.jspecify.annotations.Nullable;

/** Decides which nodes of a logical plan are Flink's to run, and says why. */
@Internal
public final class Eligibility {
    public static final String WINDOW_AGGREGATE = "a window aggregate";
    public static final String TABLE_FUNCTION = "a table or window function";
    public static final String OVER = "a window function or top-N";
    public static final String SORT_LIMIT = "ORDER BY with LIMIT";
    public static final String TEMPORAL_JOIN = "a lookup or temporal join";
    public static final String LONE_JOIN =
            "one join of insert-only inputs beside Flink's own operators, which stores no result";
    public static final String INTERVAL_JOIN = "an interval join";
    public static final String WINDOW_JOIN = "a window join";
    static final String OUTER_LATERAL = "an outer LATERAL join";
    private static final String NON_DETERMINISTIC = "the non-deterministic function ";
    private static final String ON_PROCESSING_TIME = "an expression on processing time";
    private static final Set<SqlKind> NEVER_NULL =
            Set.of(
                    SqlKind.COUNT,
                    SqlKind.SUM0,
                    SqlKind.GROUPING,
                    SqlKind.COLLECT,
                    SqlKind.JSON_ARRAYAGG,
                    SqlKind.JSON_OBJECTAGG);
    public static final int MAX_CONSTANT_ROWS = 32;
    private static final Set<String> WINDOW_FUNCTIONS =
            Set.of("TUMBLE", "HOP", "CUMULATE", "SESSION");

    private Eligibility() {}

    /** Why Flink must run this node, whatever lies below it; null if it can be ours. */
    public static @Nullable String reason(RelNode node) {
        if (node instanceof TableScan
                || node instanceof WatermarkAssigner
                || node instanceof Values) {
            return null;
        }
        if (node instanceof Project project) {
            return first(
                    project.getProjects().stream()
                            .filter(field -> !isProcessingTime(field.getType()))
                            .toList());
        }
        if (node instanceof Filter filter) {
            return first(List.of(filter.getCondition()));
        }
        if (node instanceof org.apache.calcite.rel.core.Join join) {
            return reason(join);
        }
        if (node instanceof Aggregate aggregate) {
            return reason(aggregate);
        }
        if (node instanceof SetOp) {
            return hasProcessingTime(node) ? "a set operation on processing time" : null;
        }
        if (node instanceof Sort sort) {
            boolean byTime =
                    sort.getSortExps().stream()
                            .limit(1)
                            .anyMatch(key -> FlinkTypeFactory.isTimeIndicatorType(key.getType()));
            return sort.fetch != null || sort.offset != null
                    ? (sort.getSortExps().isEmpty() ? "a LIMIT without ORDER BY" : SORT_LIMIT)
                    : byTime ? "ORDER BY a time attribute" : null;
        }
        if (node instanceof Correlate correlate) {
            return isTableFunction(correlate.getRight())
                    ? "a table function or UNNEST"
                    : Plans.contains(correlate.getRight(), Snapshot.class::isInstance)
                            ? TEMPORAL_JOIN
                            : correlate.getJoinType() != JoinRelType.INNER ? OUTER_LATERAL : null;
        }
        if (node instanceof Uncollect unnest) {
            return Objects.requireNonNullElse(reason(unnest.getInput()), "UNNEST");
        }
        return node instanceof TableFunctionScan
                ? TABLE_FUNCTION
                : node.getRelTypeName().replace("Logical", "");
    }

    private static @Nullable String reason(org.apache.calcite.rel.core.Join join) {
        if (!join.getJoinType().projectsRight()) {
            return "a semijoin of Flink's own";
        }
        if (Plans.contains(join.getLeft(), Eligibility::isWindow)
                && Plans.contains(join.getRight(), Eligibility::isWindow)) {
            return WINDOW_JOIN;
        }
        int left = join.getLeft().getRowType().getFieldCount();
        // Flink runs an interval join only if one side's time is bounded both ways by the other's.
        Set<SqlKind> bounds = EnumSet.noneOf(SqlKind.class);
        for (RexNode conjunct : RelOptUtil.conjunctions(join.getCondition())) {
            if (Safety.isComparison(conjunct) && timedSides(conjunct, left).size() == 2) {
                boolean leftFirst =
                        timedSides(Expressions.operands(conjunct).get(0), left).contains(true);
                bounds.add(leftFirst ? conjunct.getKind() : conjunct.getKind().reverse());
            }
        }
        boolean above =
                bounds.contains(SqlKind.GREATER_THAN)
                        || bounds.contains(SqlKind.GREATER_THAN_OR_EQUAL);
        boolean below =
                bounds.contains(SqlKind.LESS_THAN) || bounds.contains(SqlKind.LESS_THAN_OR_EQUAL);
        return (above && below) || bounds.contains(SqlKind.EQUALS)
                ? INTERVAL_JOIN
                : first(List.of(join.getCondition()));
    }

    /**
     * True for the left side of a join and false for the right, for each whose time attribute an
     * expression reads.
     */
    private static Set<Boolean> timedSides(RexNode expression, int leftWidth) {
        return Expressions.columnsOf(List.of(expression)).stream()
                .filter(column -> FlinkTypeFactory.isTimeIndicatorType(column.getType()))
                .map(column -> ((RexInputRef) column).getIndex() < leftWidth)
                .collect(Collectors.toSet());
    }

    private static @Nullable String reason(Aggregate aggregate) {
        return aggregate.getGroupType() == Aggregate.Group.SIMPLE
                ? reason(aggregate, call -> false)
                : "GROUPING SETS, ROLLUP or CUBE";
    }

    /** The same whatever its grouping sets, if the calls that pass the test can be ours too. */
    static @Nullable String reason(Aggregate aggregate, Predicate<AggregateCall> alsoOurs) {
        RelNode input = aggregate.getInput();
        boolean windowed =
                aggregate.getClass() != LogicalAggregate.class
                        || (input instanceof Project project
                                && project.getProjects().stream()
                                        .anyMatch(Eligibility::isGroupWindow));
        while (input instanceof Project || input instanceof Filter) {
            input = input.getInput(0);
        }
        if (windowed || isWindow(input)) {
            return WINDOW_AGGREGATE;
        }
        List<RelDataTypeField> fields = aggregate.getInput().getRowType().getFieldList();
        if (RelOptUtil.getAllFields(aggregate).stream()
                .anyMatch(field -> isProcessingTime(fields.get(field).getType()))) {
            return "an aggregate on processing time";
        }
        for (AggregateCall call : aggregate.getAggCallList()) {
            if (formula(call, fields) == null && !alsoOurs.test(call)) {
                return "the aggregate " + call.getAggregation().getName();
            }
        }
        return null;
    }

    /** The formula of an aggregate that annotations can carry, else null. */
    public static @Nullable Formula formula(AggregateCall call, List<RelDataTypeField> fields) {
        return call.isApproximate() || call.distinctKeys != null
                ? null
                : formula(
                        call.getAggregation(),
                        call.getArgList().stream()
                                .map(argument -> fields.get(argument).getType())
                                .toList());
    }

    public static @Nullable Formula formula(SqlAggFunction function, List<RelDataType> arguments) {
        return Formula.ALL.stream()
                .filter(
                        formula ->
                                formula.functions().contains(function.getKind().name())
                                        && fit(formula.takes(), arguments))
                .findAny()
                .orElse(null);
    }

    private static boolean fit(Formula.Takes takes, List<RelDataType> arguments) {
        return switch (takes) {
            case ANYTHING -> true;
            case ONE_ORDERED_VALUE ->
                    arguments.size() == 1
                            && ColumnCodec.order(FlinkTypeFactory.toLogicalType(arguments.get(0)))
                                    != null;
            case ONE_NUMBER -> arguments.size() == 1 && SqlTypeUtil.isNumeric(arguments.get(0));
        };
    }

    /** An aggregate's columns that are NULL over no rows, though their types say otherwise. */
    public static List<Integer> nullOverNoRows(Aggregate aggregate) {
        List<AggregateCall> calls = aggregate.getAggCallList();
        return Lists.range(calls.size()).stream()
                .filter(
                        i ->
                                !calls.get(i).getType().isNullable()
                                        && !NEVER_NULL.contains(
                                                calls.get(i).getAggregation().getKind()))
                .map(i -> aggregate.getGroupCount() + i)
                .toList();
    }

    /** Whether a node's own expressions may give one row other values when it is retracted. */
    public static boolean isNonDeterministic(RelNode node) {
        String reason = reason(node);
        return reason != null
                && (reason.startsWith(NON_DETERMINISTIC) || reason.equals(ON_PROCESSING_TIME));
    }

    static @Nullable String first(List<RexNode> expressions) {
        return expressions.stream()
                .map(Eligibility::reason)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** Why Flink must compute an expression, or null. */
    public static @Nullable String reason(RexNode expression) {
        if (expression instanceof RexOver) {
            return OVER;
        }
        if (isGroupWindow(expression)) {
            return WINDOW_AGGREGATE;
        }
        if (expression instanceof RexFieldAccess access
                && !(access.getReferenceExpr() instanceof RexCorrelVariable)) {
            return reason(access.getReferenceExpr());
        }
        if (isProcessingTime(expression.getType())) {
            return ON_PROCESSING_TIME;
        }
        if (!(expression instanceof RexCall call)) {
            return null;
        }
        SqlOperator operator = call.getOperator();
        if (!operator.isDeterministic()
                || operator.isDynamicFunction()
                || operator.getName().equalsIgnoreCase("CURRENT_WATERMARK")) {
            return NON_DETERMINISTIC + operator.getName();
        }
        FunctionDefinition function =
                operator instanceof BridgingSqlFunction bridging ? bridging.getDefinition() : null;
        if (function != null
                && (function.getKind() != FunctionKind.SCALAR
                        || function instanceof PythonFunction)) {
            return "the asynchronous or Python function " + operator.getName();
        }
        return first(call.getOperands());
    }

    public static boolean isGroupWindow(RexNode expression) {
        return expression instanceof RexCall call
                && (call.getOperator().isGroup() || call.getOperator().isGroupAuxiliary());
    }

    public static boolean isWindow(RelNode node) {
        return node instanceof TableFunctionScan scan
                && scan.getCall() instanceof RexCall call
                && WINDOW_FUNCTIONS.contains(call.getOperator().getName());
    }

    public static boolean isTableFunction(RelNode node) {
        return node instanceof TableFunctionScan
                || node instanceof Uncollect
                || ((node instanceof Project || node instanceof Filter)
                        && isTableFunction(node.getInput(0)));
    }

    /** Whether constant rows are few enough to be part of the plan. */
    public static boolean isSmall(Values values) {
        return values.getTuples().size() <= MAX_CONSTANT_ROWS;
    }

    public static boolean isProcessingTime(RelDataType type) {
        return FlinkTypeFactory.isProctimeIndicatorType(type);
    }

    private static boolean hasProcessingTime(RelNode node) {
        return node.getRowType().getFieldList().stream()
                .anyMatch(field -> isProcessingTime(field.getType()));
    }

    public static boolean joinsByTime(RelNode node) {
        return INTERVAL_JOIN.equals(reason(node)) || WINDOW_JOIN.equals(reason(node));
    }

    /** Whether Flink runs a node only on inserts, or by a time attribute of its input. */
    public static boolean needsTime(RelNode node) {
        Stream<RexNode> order =
                node instanceof Sort sort
                        ? sort.getSortExps().stream()
                        : Plans.ownExpressions(node).stream()
                                .filter(RexOver.class::isInstance)
                                .flatMap(
                                        over ->
                                                ((RexOver) over)
                                                        .getWindow().orderKeys.stream()
                                                                .map(key -> key.left));
        return order.anyMatch(key -> FlinkTypeFactory.isTimeIndicatorType(key.getType()))
                || makesWindows(node)
                || node instanceof org.apache.calcite.rel.core.Match
                || (node instanceof TableFunctionScan && !node.getInputs().isEmpty())
                || (node instanceof Correlate
                        && Plans.contains(node.getInput(1), Snapshot.class::isInstance))
                || INTERVAL_JOIN.equals(reason(node));
    }

    /** Whether a node is a window function, or computes a group window. */
    public static boolean makesWindows(RelNode node) {
        return isWindow(node)
                || (node instanceof Project project
                        && project.getProjects().stream().anyMatch(Eligibility::isGroupWindow));
    }
}
