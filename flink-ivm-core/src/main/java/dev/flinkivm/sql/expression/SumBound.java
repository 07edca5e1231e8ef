package dev.flinkivm.sql.expression;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.aggregate.Count;
import dev.flinkivm.plan.aggregate.Sum;
import dev.flinkivm.plan.aggregate.Totals;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * A comparison of a running sum or count with a number.
 *
 * @param call its place among the calls of its ranking
 */
@Internal
public record SumBound(int call, SqlKind comparison, BigDecimal number) {
    /** Each double, and each middle between two, is a whole multiple of 2 to this power. */
    private static final int FINEST = -1075;

    /** What an infinity counts for: more than any finite sum. */
    private static final BigInteger INFINITE = BigInteger.ONE.shiftLeft(2200);

    /** The bounds that together mean a condition on a use of a ranking; null if there are none. */
    public static @Nullable List<SumBound> of(
            RexBuilder builder, RexNode condition, Select.Use use, Relation.Ranked ranked) {
        List<SumBound> bounds = new ArrayList<>();
        for (RexNode part :
                RelOptUtil.conjunctions(RexUtil.expandSearch(builder, null, condition))) {
            if (!Safety.isComparison(part) || part.isA(SqlKind.NOT_EQUALS)) {
                return null;
            }
            List<RexNode> sides =
                    Expressions.operands(part).stream().map(SumBound::uncast).toList();
            int own = sides.get(0) instanceof RexLiteral ? 1 : 0;
            RexNode value = sides.get(own);
            // Calcite writes a SUM as CASE WHEN COUNT(x) > 0 THEN $SUM0(x) END.
            List<RexNode> choice =
                    value.isA(SqlKind.CASE) ? Expressions.operands(value) : List.of();
            if (choice.size() == 3 && RexUtil.isNullLiteral(choice.get(2), true)) {
                List<SumBound> guard = of(builder, choice.get(0), use, ranked);
                if (guard == null) {
                    return null;
                }
                bounds.addAll(guard);
                value = uncast(choice.get(1));
            }
            int call =
                    Expressions.copied(List.of(value)).get(0)
                            - use.first()
                            - ranked.input().fields.size();
            if (call < 0
                    || call >= ranked.calls().size()
                    || !(sides.get(1 - own) instanceof RexLiteral literal)
                    || !(literal.getValue() instanceof Number number)
                    || !isSearchable(ranked.calls().get(call), literal)) {
                return null;
            }
            bounds.add(
                    new SumBound(
                            call,
                            own == 0 ? part.getKind() : part.getKind().reverse(),
                            new BigDecimal(number.toString())));
        }
        return bounds;
    }

    private static RexNode uncast(RexNode value) {
        return value.isA(SqlKind.CAST)
                        && Expressions.keepsValue(Expressions.operands(value).get(0), value)
                ? uncast(Expressions.operands(value).get(0))
                : value;
    }

    private static boolean isSearchable(Relation.Call call, RexLiteral literal) {
        if (call.formula() instanceof Sum && call.type().getSqlTypeName() == SqlTypeName.DOUBLE) {
            return SqlTypeUtil.isNumeric(literal.getType())
                    && Math.abs(requireNonNull(literal.getValueAs(Double.class)))
                            < Double.MAX_VALUE / 2;
        }
        return SqlTypeUtil.isExactNumeric(literal.getType())
                && (call.formula() == Count.COUNT
                        || (call.formula() instanceof Sum
                                && SqlTypeUtil.isExactNumeric(call.type())
                                && call.type().getScale()
                                        == call.arguments().get(0).getType().getScale()));
    }

    /** The same on the sums of its call. */
    public List<Ranking.Bound> on(Aggregation sums) {
        List<Aggregation.Term> count = sums.sums().get(Totals.COUNT);
        List<Ranking.Bound> bounds = new ArrayList<>();
        boolean below =
                comparison != SqlKind.GREATER_THAN && comparison != SqlKind.GREATER_THAN_OR_EQUAL;
        boolean above = comparison != SqlKind.LESS_THAN && comparison != SqlKind.LESS_THAN_OR_EQUAL;
        if (sums.formula() == Sum.SUM) {
            bounds.add(new Ranking.Bound(count, BigInteger.ONE, null, 0));
        }
        if (sums.result().floatBits() == 0) {
            bounds.add(
                    new Ranking.Bound(
                            sums.formula() == Count.COUNT ? count : sums.sums().get(Totals.VALUE),
                            above ? exactEnd(sums.scale(), -1) : null,
                            below ? exactEnd(sums.scale(), 1) : null,
                            0));
            return bounds;
        }
        List<Aggregation.Term> signs = sums.sums().get(Totals.INFINITE_SIGNS);
        bounds.add(
                new Ranking.Bound(
                        Lists.concat(sums.sums().get(Totals.VALUE), times(signs, INFINITE)),
                        above ? roundedEnd(-1) : null,
                        below ? roundedEnd(1) : null,
                        FINEST));
        // No NaN may have come, nor an infinity on a side that has an end.
        List<Aggregation.Term> notFinite =
                Lists.concat(count, times(sums.sums().get(Totals.FINITE), BigInteger.ONE.negate()));
        bounds.add(
                new Ranking.Bound(
                        Lists.concat(
                                notFinite,
                                times(signs, BigInteger.valueOf(Boolean.compare(below, above)))),
                        null,
                        BigInteger.ZERO,
                        0));
        return bounds;
    }

    private static List<Aggregation.Term> times(List<Aggregation.Term> terms, BigInteger factor) {
        return terms.stream()
                .map(
                        term ->
                                new Aggregation.Term(
                                        term.coefficient().multiply(factor), term.column()))
                .toList();
    }

    private boolean isStrict() {
        return comparison == SqlKind.LESS_THAN || comparison == SqlKind.GREATER_THAN;
    }

    /** The last unscaled value that passes, upwards for the side 1 and downwards for -1. */
    private BigInteger exactEnd(int scale, int side) {
        BigInteger end =
                number.movePointRight(scale)
                        .setScale(
                                0,
                                side > 0 == isStrict() ? RoundingMode.CEILING : RoundingMode.FLOOR)
                        .toBigInteger();
        return isStrict() ? end.subtract(BigInteger.valueOf(side)) : end;
    }

    /**
     * The same for the exact sums that round to a double which passes. A tie rounds to the even
     * one.
     */
    private BigInteger roundedEnd(int side) {
        double beyond = side * Double.POSITIVE_INFINITY;
        double last =
                isStrict() ? Math.nextAfter(number.doubleValue(), -beyond) : number.doubleValue();
        BigInteger middle =
                new BigDecimal(last)
                        .add(new BigDecimal(Math.nextAfter(last, beyond)))
                        .multiply(new BigDecimal(BigInteger.ONE.shiftLeft(-FINEST - 1)))
                        .toBigIntegerExact();
        return middle.subtract(BigInteger.valueOf(side * (Double.doubleToLongBits(last) & 1)));
    }
}
