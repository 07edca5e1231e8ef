package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.TimeTest;
import dev.flinkivm.sql.region.Eligibility;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeFactory;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.jspecify.annotations.Nullable;

/**
 * Makes the comparisons of a row with the time stay true, where Flink makes them once.
 *
 * <pre>{@code
 * SELECT COUNT(*) FROM sales WHERE sold > NOW() - INTERVAL '1' HOUR
 * -- becomes
 * SELECT COUNT(*) FROM sales WHERE NOT $REACHED(sold)  -- by the time less an hour
 * }</pre>
 */
final class NowFilters extends RexShuttle {
    /** The patterns whose text sorts as its time does. */
    private static final Pattern SORTED_TEXT =
            Pattern.compile("yyyy(\\W?MM(\\W?dd(\\W?HH(\\W?mm(\\W?ss)?)?)?)?)?");

    private final RexBuilder builder;
    private final @Nullable Set<List<String>> watermarks;
    private final RexNode now;

    /** The time is the watermark of those tables, or for null the clock. */
    NowFilters(RexBuilder builder, @Nullable Set<List<String>> watermarks, RelDataType time) {
        this.builder = builder;
        this.watermarks = watermarks;
        this.now = new RexInputRef(0, time);
    }

    static boolean isNow(RexNode expression) {
        return expression instanceof RexCall call
                && Set.of("NOW", "CURRENT_TIMESTAMP", "LOCALTIMESTAMP", "CURRENT_DATE")
                        .contains(call.getOperator().getName().toUpperCase(Locale.ROOT))
                && !Safety.isUsersFunction(call);
    }

    /** Whether an expression compares a row with the time, in any way. */
    static boolean comparesWithNow(RexNode expression) {
        return Safety.isComparison(expression)
                && Expressions.contains(expression, NowFilters::isNow)
                && !Expressions.references(List.of(expression)).isEmpty();
    }

    @Override
    public RexNode visitCall(RexCall original) {
        RexCall call = (RexCall) super.visitCall(original);
        if (!comparesWithNow(call)) {
            return call;
        }
        boolean timeFirst = rises(call.getOperands().get(0));
        RexNode time = call.getOperands().get(timeFirst ? 0 : 1);
        RexNode value = call.getOperands().get(timeFirst ? 1 : 0);
        RelDataType type = commonType(value.getType(), time.getType());
        if (!rises(time)
                || type == null
                || Eligibility.reason(value) != null
                || Expressions.hasSubquery(value)
                || TimeTest.isIn(value)
                || RexUtil.containsCorrelation(value)) {
            return call;
        }
        RexNode threshold = cast(time.accept(new Spelling()), type);
        RexNode own = cast(value, type);
        Function<Boolean, RexNode> reached =
                inclusive ->
                        new TimeTest(
                                        threshold,
                                        inclusive,
                                        watermarks,
                                        Expressions.bare(cast(time, type)))
                                .on(builder, own);
        return switch (timeFirst ? call.getKind() : call.getKind().reverse()) {
            case GREATER_THAN -> reached.apply(false);
            case GREATER_THAN_OR_EQUAL -> reached.apply(true);
            case LESS_THAN -> not(reached.apply(true));
            case LESS_THAN_OR_EQUAL -> not(reached.apply(false));
            case EQUALS ->
                    builder.makeCall(
                            SqlStdOperatorTable.AND,
                            reached.apply(true),
                            not(reached.apply(false)));
            default ->
                    builder.makeCall(
                            SqlStdOperatorTable.OR, not(reached.apply(true)), reached.apply(false));
        };
    }

    private RexNode not(RexNode condition) {
        return builder.makeCall(SqlStdOperatorTable.NOT, condition);
    }

    /** Whether an expression is of the time alone, and does not fall as that rises. */
    private static boolean rises(RexNode expression) {
        if (isNow(expression) || !(expression instanceof RexCall call)) {
            return isNow(expression);
        }
        List<RexNode> moving =
                call.getOperands().stream()
                        .filter(
                                operand ->
                                        !RexUtil.isConstant(operand)
                                                || Expressions.contains(operand, NowFilters::isNow))
                        .toList();
        if (moving.size() != 1 || !rises(moving.get(0)) || !isPoint(moving.get(0).getType())) {
            return false;
        }
        String name = call.getOperator().getName().toUpperCase(Locale.ROOT);
        if (name.equals("DATE_FORMAT")) {
            return call.getOperands().get(1) instanceof RexLiteral pattern
                    && SORTED_TEXT
                            .matcher(String.valueOf(pattern.getValueAs(String.class)))
                            .matches();
        }
        return isPoint(call.getType())
                && Set.of("+", "-", "CAST", "FLOOR", "CEIL", "TIMESTAMPADD").contains(name);
    }

    private static boolean isPoint(RelDataType type) {
        return SqlTypeUtil.isDate(type) || isTimestamp(type);
    }

    private static boolean isTimestamp(RelDataType type) {
        return type.getSqlTypeName() == SqlTypeName.TIMESTAMP
                || type.getSqlTypeName() == SqlTypeName.TIMESTAMP_WITH_LOCAL_TIME_ZONE;
    }

    /** The row's own, where that loses nothing of the time. */
    private @Nullable RelDataType commonType(RelDataType value, RelDataType time) {
        RelDataTypeFactory types = builder.getTypeFactory();
        if (SqlTypeUtil.isCharacter(value) && SqlTypeUtil.isCharacter(time)) {
            return types.createSqlType(SqlTypeName.VARCHAR, Integer.MAX_VALUE);
        }
        if (!isPoint(value) || !isPoint(time)) {
            return null;
        }
        if (isTimestamp(value)) {
            return types.createSqlType(value.getSqlTypeName(), Math.max(3, value.getPrecision()));
        }
        return isTimestamp(time) ? types.createSqlType(SqlTypeName.TIMESTAMP, 3) : value;
    }

    private RexNode cast(RexNode value, RelDataType type) {
        return Calcite.cast(
                builder,
                builder.getTypeFactory()
                        .createTypeWithNullability(type, value.getType().isNullable()),
                value);
    }

    /** Writes each function of the time over the one column that holds it. */
    private final class Spelling extends RexShuttle {
        @Override
        public RexNode visitCall(RexCall call) {
            if (!isNow(call)) {
                return super.visitCall(call);
            }
            RelDataType local = builder.getTypeFactory().createSqlType(SqlTypeName.TIMESTAMP, 3);
            return cast(
                    SqlTypeUtil.isDate(call.getType()) ? cast(now, local) : now, call.getType());
        }
    }
}
