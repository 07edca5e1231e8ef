package dev.flinkivm.sql.expression;

import java.math.BigDecimal;
import java.util.BitSet;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.BuiltInFunctionDefinition;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;

/** What can be known of an expression without running it. */
@Internal
public final class Safety {
    private static final Set<SqlKind> COMPARISONS =
            EnumSet.of(
                    SqlKind.EQUALS,
                    SqlKind.NOT_EQUALS,
                    SqlKind.LESS_THAN,
                    SqlKind.LESS_THAN_OR_EQUAL,
                    SqlKind.GREATER_THAN,
                    SqlKind.GREATER_THAN_OR_EQUAL);
    private static final Set<SqlKind> ARITHMETIC =
            EnumSet.of(SqlKind.PLUS, SqlKind.MINUS, SqlKind.TIMES, SqlKind.MINUS_PREFIX);
    private static final Set<SqlKind> TOTAL =
            EnumSet.of(
                    SqlKind.AND,
                    SqlKind.OR,
                    SqlKind.NOT,
                    SqlKind.CASE,
                    SqlKind.IS_NULL,
                    SqlKind.IS_NOT_NULL,
                    SqlKind.IS_TRUE,
                    SqlKind.IS_NOT_TRUE,
                    SqlKind.IS_FALSE,
                    SqlKind.IS_NOT_FALSE,
                    SqlKind.SEARCH,
                    SqlKind.LIKE,
                    SqlKind.EXTRACT,
                    SqlKind.TRIM,
                    SqlKind.FLOOR,
                    SqlKind.CEIL);
    private static final Set<String> TOTAL_FUNCTIONS =
            Set.of(
                    "ABS",
                    "CHAR_LENGTH",
                    "COALESCE",
                    "CONCAT",
                    "IFNULL",
                    "LOWER",
                    "SUBSTR",
                    "SUBSTRING",
                    "TRY_CAST",
                    "UPPER",
                    "||",
                    "$SALT",
                    "$SAME");

    /** These cannot fail either. Plans of the first two layout rules do not rely on that. */
    private static final Set<String> MORE_TOTAL_FUNCTIONS =
            Set.of(
                    "CHARACTER_LENGTH",
                    "EXP",
                    "GREATEST",
                    "LEAST",
                    "LEFT",
                    "LN",
                    "LOG10",
                    "POWER",
                    "REINTERPRET",
                    "REVERSE",
                    "RIGHT",
                    "SIGN",
                    "SQRT",
                    "TIMESTAMPADD");

    private Safety() {}

    /** Whether an expression cannot fail, and so may be computed on rows that never join. */
    public static boolean neverFails(RexNode expression) {
        return !Expressions.contains(
                expression,
                part ->
                        part instanceof RexCall call
                                && !Expressions.references(List.of(call)).isEmpty()
                                && !isTotal(call));
    }

    /**
     * The same, with more functions known: whether rows may be sorted by an expression before they
     * join.
     */
    public static boolean canSort(RexNode expression) {
        return !Expressions.contains(
                expression,
                part ->
                        part instanceof RexCall call
                                && !Expressions.references(List.of(call)).isEmpty()
                                && !isTotal(call)
                                && !isTotalToo(call));
    }

    private static boolean isTotalToo(RexCall call) {
        String name = call.getOperator().getName().toUpperCase(Locale.ROOT);
        if (call.isA(SqlKind.DIVIDE) || call.isA(SqlKind.MOD)) {
            return isNeverZero(call.getOperands().get(1));
        }
        return MORE_TOTAL_FUNCTIONS.contains(name)
                || call.isA(Set.of(SqlKind.ROW, SqlKind.ARRAY_VALUE_CONSTRUCTOR))
                || (name.equals("ROUND") && SqlTypeUtil.isExactNumeric(call.getType()))
                || (call.isA(SqlKind.CAST) && SqlTypeUtil.isBinary(call.getType()));
    }

    /** Recognises NULLIF(x, 0), as Calcite and {@link TotalColumns} spell it. */
    private static boolean isNeverZero(RexNode divisor) {
        List<RexNode> parts = divisor.isA(SqlKind.CASE) ? Expressions.operands(divisor) : List.of();
        if (parts.size() != 3
                || !parts.get(0).isA(SqlKind.EQUALS)
                || !RexUtil.isNullLiteral(parts.get(1), true)) {
            return false;
        }
        List<RexNode> test = Expressions.operands(parts.get(0));
        return Expressions.bare(test.get(0)).equals(Expressions.bare(parts.get(2)))
                && test.get(1) instanceof RexLiteral literal
                && literal.getValue() instanceof BigDecimal number
                && number.signum() == 0;
    }

    private static boolean isTotal(RexCall call) {
        if (call.isA(SqlKind.DIVIDE) || call.isA(SqlKind.MOD)) {
            return SqlTypeUtil.isApproximateNumeric(call.getType())
                    || (call.getOperands().get(1) instanceof RexLiteral divisor
                            && divisor.getValue() instanceof BigDecimal value
                            && value.signum() != 0);
        }
        if (call.isA(SqlKind.CAST)) {
            RelDataType source = call.getOperands().get(0).getType();
            return SqlTypeUtil.isCharacter(call.getType())
                    || SqlTypeUtil.isExactNumeric(source)
                    || SqlTypeUtil.isDatetime(source)
                    || SqlTypeUtil.isBoolean(source)
                    || (SqlTypeUtil.isApproximateNumeric(source)
                            && !SqlTypeUtil.isDecimal(call.getType()));
        }
        return call.isA(COMPARISONS)
                || TimeTest.of(call) != null
                || call.isA(ARITHMETIC)
                || call.isA(TOTAL)
                || TOTAL_FUNCTIONS.contains(call.getOperator().getName().toUpperCase(Locale.ROOT));
    }

    /** Whether a condition cannot be true when these columns are NULL. */
    public static boolean rejects(RexNode condition, BitSet nulls) {
        return switch (condition.getKind()) {
            case AND ->
                    Expressions.operands(condition).stream()
                            .anyMatch(operand -> rejects(operand, nulls));
            case OR ->
                    Expressions.operands(condition).stream()
                            .allMatch(operand -> rejects(operand, nulls));
            case IS_NOT_NULL, IS_TRUE -> isNull(Expressions.operands(condition).get(0), nulls);
            default -> isNull(condition, nulls);
        };
    }

    private static boolean isNull(RexNode value, BitSet nulls) {
        if (value instanceof RexInputRef column) {
            return nulls.get(column.getIndex());
        }
        boolean strict =
                value.isA(COMPARISONS)
                        || value.isA(ARITHMETIC)
                        || value.isA(
                                EnumSet.of(
                                        SqlKind.DIVIDE, SqlKind.CAST, SqlKind.LIKE, SqlKind.NOT));
        return strict
                && Expressions.operands(value).stream().anyMatch(operand -> isNull(operand, nulls));
    }

    public static boolean isUsersFunction(RexNode expression) {
        return expression instanceof RexCall call
                && call.getOperator() instanceof BridgingSqlFunction function
                && !(function.getDefinition() instanceof BuiltInFunctionDefinition);
    }

    public static boolean isComparison(RexNode expression) {
        return expression.isA(COMPARISONS);
    }
}
