package dev.flinkivm.sql.syntax;

import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.Plans;
import java.util.Optional;
import java.util.regex.Pattern;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlUtil;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.jspecify.annotations.Nullable;

/**
 * Makes those functions nullable that Calcite types as NOT NULL though they can be NULL: a
 * collection of no rows, the sample variance of one, and a LAG or LEAD with a default.
 *
 * <pre>{@code
 * SELECT STDDEV_SAMP(a) FROM r GROUP BY b
 * -- becomes
 * SELECT STDDEV_SAMP(CASE WHEN TRUE THEN a END) FROM r GROUP BY b
 * }</pre>
 *
 * @param functions the names of those to change
 * @param withOver whether they have OVER. A plan may have lost all trace of those
 */
record NullableAggregates(Pattern functions, boolean withOver) implements Repair {
    static final String OF_SAMPLE = "(?i)STDDEV(_SAMP)?|VAR_SAMP|VARIANCE";
    private static final String COLLECTION = "(?i)LISTAGG|ARRAY_AGG";
    private static final String NEIGHBOUR = "(?i)LAG|LEAD";
    private static final Pattern WITH_OVER =
            Pattern.compile("(?s)\\b(" + OF_SAMPLE + "|" + NEIGHBOUR + ")`?\\(.*\\bOVER\\b");

    static Optional<Repair> of(RelNode plan) {
        return Plans.contains(
                        plan, node -> node instanceof Aggregate aggregate && hasMistyped(aggregate))
                ? Optional.of(
                        new NullableAggregates(
                                Pattern.compile(OF_SAMPLE + "|" + COLLECTION), false))
                : Optional.empty();
    }

    static Optional<Repair> withOver(String text) {
        return WITH_OVER.matcher(text).find()
                ? Optional.of(
                        new NullableAggregates(Pattern.compile(OF_SAMPLE + "|" + NEIGHBOUR), true))
                : Optional.empty();
    }

    private static boolean hasMistyped(Aggregate aggregate) {
        boolean total = aggregate.getGroupSets().contains(ImmutableBitSet.of());
        return aggregate.getAggCallList().stream()
                        .filter(call -> !call.getType().isNullable())
                        .anyMatch(
                                call ->
                                        call.getAggregation().getName().matches(OF_SAMPLE)
                                                || (call.getAggregation()
                                                                .getName()
                                                                .matches(COLLECTION)
                                                        && (total || call.hasFilter())))
                && (aggregate.getGroupCount() == 0 || Ordering.canRun(aggregate, Features.LATEST));
    }

    @Override
    public @Nullable String cause() {
        return withOver
                ? null
                : "An aggregate of a NOT NULL column can be NULL here, but Flink types it as NOT"
                        + " NULL. Write its argument as CASE WHEN TRUE THEN ... END.";
    }

    @Override
    public SqlNode rewrite(SqlNode query, PlannerBase planner) {

        for (SqlCall call : SqlText.calls(query)) {
            String name = call.getOperator().getName();
            int operand = name.matches(NEIGHBOUR) ? 2 : 0;
            if (functions.matcher(name).matches()
                    && operand < call.operandCount()
                    && !SqlUtil.isNullLiteral(call.operand(operand), true)) {
                call.setOperand(operand, SqlText.nullable(call.operand(operand)));
            }
        }
        return query;
    }

    /** An OVER by time stays Flink's, whose state must not change. */
    @Override
    public boolean hasHelped(RelNode mended) {
        return !withOver
                || Plans.hasExpression(
                        mended,
                        call ->
                                call instanceof RexOver over
                                        && (over.isA(SqlKind.LEAD) || !Frame.isByTime(over)));
    }
}
