package dev.flinkivm.sql.expression;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.runtime.row.ColumnCodec;
import java.math.BigDecimal;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeFactory;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexDigestIncludeType;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexSubQuery;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlOperator;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.types.logical.LogicalType;

/** Takes Calcite's expressions apart. {@link Rex} builds them. */
@Internal
public final class Expressions {
    public static final long MOST_ROWS = Long.MAX_VALUE >> 2;

    private Expressions() {}

    /** A literal without its type. */
    @SuppressWarnings(
            "NullAway") // Calcite's precondition on this method is meant for its constructor.
    public static String text(RexLiteral literal) {
        return literal.computeDigest(RexDigestIncludeType.NO_TYPE);
    }

    public static LogicalType logical(RexNode expression) {
        return FlinkTypeFactory.toLogicalType(expression.getType());
    }

    public static boolean is(RexNode expression, SqlOperator operator) {
        return expression instanceof RexCall call && call.getOperator().equals(operator);
    }

    public static List<RexNode> operands(RexNode call) {
        return ((RexCall) call).getOperands();
    }

    public static BitSet references(List<RexNode> expressions) {
        return RelOptUtil.InputFinder.bits(expressions, null).toBitSet();
    }

    /** The distinct columns that expressions read, in the order of their numbers. */
    public static List<RexNode> columnsOf(List<RexNode> expressions) {
        Map<Integer, RexNode> found = new TreeMap<>();
        expressions.forEach(
                expression ->
                        replace(
                                expression,
                                column -> {
                                    found.put(column.getIndex(), column);
                                    return column;
                                }));
        return List.copyOf(found.values());
    }

    public static RexNode replace(RexNode expression, Function<RexInputRef, RexNode> mapping) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitInputRef(RexInputRef column) {
                        return mapping.apply(column);
                    }
                });
    }

    /** Replaces each of some columns by the expression at its place in the other list. */
    public static UnaryOperator<RexNode> substitution(
            List<RexNode> columns, List<RexNode> replacements) {
        Map<Integer, RexNode> byNumber = new HashMap<>();
        for (int i = 0; i < columns.size(); i++) {
            byNumber.put(((RexInputRef) columns.get(i)).getIndex(), replacements.get(i));
        }
        return expression ->
                replace(expression, column -> byNumber.getOrDefault(column.getIndex(), column));
    }

    public static boolean contains(RexNode expression, Predicate<RexNode> test) {
        return test.test(expression)
                || (expression instanceof RexFieldAccess access
                        ? contains(access.getReferenceExpr(), test)
                        : expression instanceof RexCall call
                                && call.getOperands().stream()
                                        .anyMatch(operand -> contains(operand, test)));
    }

    /** A time attribute as a plain timestamp; any other value as it is. */
    public static RexNode withoutAttribute(RexBuilder builder, RexNode value) {
        RelDataType type = value.getType();
        RelDataTypeFactory types = builder.getTypeFactory();
        return FlinkTypeFactory.isTimeIndicatorType(type)
                ? Calcite.cast(
                        builder,
                        types.createTypeWithNullability(
                                types.createSqlType(type.getSqlTypeName(), 3), type.isNullable()),
                        value)
                : value;
    }

    /** A LIMIT or OFFSET, cut to a number that no table reaches and no sum of two overflows. */
    public static long rowCount(RexNode literal) {
        return requireNonNull(((RexLiteral) literal).getValueAs(BigDecimal.class))
                .min(BigDecimal.valueOf(MOST_ROWS))
                .longValue();
    }

    public static boolean hasSubquery(RexNode expression) {
        return contains(expression, RexSubQuery.class::isInstance);
    }

    /** An expression without the casts at its top that change no word. */
    public static RexNode bare(RexNode expression) {
        if (!expression.isA(SqlKind.CAST)) {
            return expression;
        }
        RexNode operand = operands(expression).get(0);
        return !RexUtil.isNullLiteral(operand, true)
                        && keepsValue(operand, expression)
                        && ColumnCodec.encoding(logical(operand))
                                .equals(ColumnCodec.encoding(logical(expression)))
                ? bare(operand)
                : expression;
    }

    /**
     * Whether a cast from one expression's type to another's can neither round, cut, pad nor
     * overflow.
     */
    public static boolean keepsValue(RexNode from, RexNode to) {
        RelDataType source = from.getType();
        RelDataType target = to.getType();
        if (SqlTypeUtil.isExactNumeric(source) && SqlTypeUtil.isExactNumeric(target)) {
            int room =
                    (target.getPrecision() - target.getScale())
                            - (source.getPrecision() - source.getScale());
            return target.getScale() >= source.getScale()
                    && room
                            >= (SqlTypeUtil.isDecimal(source) && !SqlTypeUtil.isDecimal(target)
                                    ? 1
                                    : 0);
        }
        if (SqlTypeUtil.isCharacter(source) && target.getSqlTypeName() == SqlTypeName.VARCHAR) {
            return target.getPrecision() >= source.getPrecision();
        }
        return logical(from).copy(true).equals(logical(to).copy(true));
    }

    /** For each expression, the number of the column that it is, or -1. */
    public static List<Integer> copied(List<RexNode> expressions) {
        return expressions.stream()
                .map(field -> field instanceof RexInputRef column ? column.getIndex() : -1)
                .toList();
    }
}
