package dev.flinkivm.sql.region;

import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.jspecify.annotations.Nullable;

/** What a call with OVER computes for each row. */
@Internal
public enum Frame {
    ROW_NUMBER,
    RANK,
    DENSE_RANK,
    /** An aggregate of the whole partition. */
    PARTITION,
    /** An aggregate of the rows up to this one. */
    ROWS_SO_FAR,
    /** The same, with the rows that tie with it. */
    RANGE_SO_FAR,
    /** Any other frame or function. */
    OTHER;

    /** Null for a call that only Flink can run. */
    public static @Nullable Frame of(RexOver over) {
        RexWindow window = over.getWindow();
        if (!window.orderKeys.stream().allMatch(key -> Ordering.isOrdered(key.left.getType()))) {
            return null;
        }
        return switch (over.getKind()) {
            case ROW_NUMBER -> ROW_NUMBER;
            case RANK -> RANK;
            case DENSE_RANK -> DENSE_RANK;
            default -> ofAggregate(over);
        };
    }

    public static @Nullable Formula formula(RexOver over) {
        return Eligibility.formula(
                over.getAggOperator(), over.getOperands().stream().map(RexNode::getType).toList());
    }

    private static @Nullable Frame ofAggregate(RexOver over) {
        RexWindow window = over.getWindow();
        boolean sums = formula(over) != null;
        if (sums && isWholePartition(window)) {
            return PARTITION;
        }
        if (sums && window.getLowerBound().isUnbounded() && window.getUpperBound().isCurrentRow()) {
            return window.isRows() ? ROWS_SO_FAR : RANGE_SO_FAR;
        }
        boolean known =
                switch (over.getKind()) {
                    case LAG, LEAD, FIRST_VALUE, LAST_VALUE, LISTAGG, ARRAY_AGG, COLLECT -> true;
                    default ->
                            sums
                                    || over.getAggOperator().getName().equals("PERCENTILE")
                                    || UsersAggregates.of(over.getAggOperator()) != null;
                };
        boolean constant =
                Stream.of(window.getLowerBound(), window.getUpperBound())
                        .allMatch(
                                bound ->
                                        bound.getOffset() == null
                                                || (bound.getOffset() instanceof RexLiteral offset
                                                        && offset.getValue() instanceof Number));
        return known && constant && !window.orderKeys.isEmpty() ? OTHER : null;
    }

    public static boolean isNeighbour(RexOver over) {
        return over.isA(SqlKind.LAG) || over.isA(SqlKind.LEAD);
    }

    public static boolean isPick(RexNode call) {
        return call.isA(SqlKind.FIRST_VALUE) || call.isA(SqlKind.LAST_VALUE);
    }

    /** Whether Flink refuses or mistakes a call even by time, and over inserts. */
    public static boolean isBeyondFlink(RexOver over) {
        if (isNeighbour(over)) {
            return over.isA(SqlKind.LEAD) || over.ignoreNulls();
        }
        RexNode offset = over.getWindow().getLowerBound().getOffset();
        return !over.getWindow().getUpperBound().isCurrentRow()
                || (offset != null
                        && SqlTypeName.YEAR_INTERVAL_TYPES.contains(
                                offset.getType().getSqlTypeName()))
                || (isPick(over) && SqlTypeUtil.isArray(over.getType()));
    }

    public static boolean isWholePartition(RexWindow window) {
        boolean allTie =
                window.getUpperBound().isCurrentRow()
                        && !window.isRows()
                        && window.orderKeys.isEmpty();
        return window.getLowerBound().isUnbounded()
                && (window.getUpperBound().isUnbounded() || allTie);
    }

    /**
     * Whether Flink would run a call as if it had no DISTINCT. It heeds that only in an order by
     * time.
     */
    public static boolean losesDistinctInFlink(RexOver over) {
        return over.isDistinct()
                && formula(over) != Extreme.EXTREME
                && !over.getWindow().orderKeys.isEmpty()
                && !isByTime(over);
    }

    public static boolean isByTime(RexOver over) {
        return over.getWindow().orderKeys.stream()
                .limit(1)
                .anyMatch(key -> FlinkTypeFactory.isTimeIndicatorType(key.left.getType()));
    }

    /** A call over a window, which Calcite takes as it is. */
    public static RexOver over(
            RexBuilder builder,
            RelDataType type,
            SqlAggFunction function,
            List<RexNode> operands,
            RexWindow window,
            boolean distinct) {
        return (RexOver)
                builder.makeOver(
                        type,
                        function,
                        operands,
                        window.partitionKeys,
                        window.orderKeys,
                        window.getLowerBound(),
                        window.getUpperBound(),
                        window.isRows(),
                        true,
                        false,
                        distinct,
                        false);
    }

    /** The calls with OVER in some expressions, each once. */
    public static List<RexOver> calls(List<RexNode> expressions) {
        List<RexOver> calls = new ArrayList<>();
        expressions.forEach(
                expression ->
                        replace(
                                expression,
                                over -> {
                                    Lists.place(calls, over);
                                    return over;
                                }));
        return calls;
    }

    public static RexNode replace(RexNode expression, Function<RexOver, RexNode> mapping) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitOver(RexOver over) {
                        return mapping.apply(over);
                    }
                });
    }

    /** Replaces just these calls, each by the value for its place in the list. */
    public static UnaryOperator<RexNode> replacing(
            List<RexOver> calls, IntFunction<RexNode> values) {
        return expression ->
                replace(
                        expression,
                        over -> calls.contains(over) ? values.apply(calls.indexOf(over)) : over);
    }
}
