package dev.flinkivm.sql;

import dev.flinkivm.plan.Lists;
import dev.flinkivm.runtime.row.ColumnCodec;
import java.math.BigDecimal;
import java.util.ArrayList;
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
import org.apache.calcite.sql.SqlBinaryOperator;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlOperator;
import org.apache.calcite.sql.SqlSpecialOperator;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.types.logical.LogicalType;
import org.jspecify.annotations.Nullable;

/** Builds and takes apart the expressions of one region, and numbers its columns. */
final class Rex {
    /** True where two values are the very same, NULL included. */
    static final SqlOperator SAME = new SqlSpecialOperator("$SAME", SqlKind.OTHER);

    /** See {@link Projection.Origin#SALT}. */
    static final SqlOperator SALT = new SqlSpecialOperator("$SALT", SqlKind.OTHER);

    final RexBuilder builder;
    final RelDataTypeFactory types;
    final Totals totals = new Totals(this);
    private final List<String> names = new ArrayList<>();

    private final Map<String, Integer> occurrences = new HashMap<>();

    Rex(RexBuilder builder) {
        this.builder = builder;
        this.types = builder.getTypeFactory();
    }

    /** A new occurrence of a relation. The second of one name is called name#2. */
    Select.Use use(
            Relation relation,
            String name,
            List<String> columnNames,
            List<RelDataType> columnTypes) {
        int number = occurrences.merge(name, 1, Integer::sum);
        String unique = number == 1 ? name : name + "#" + number;
        // One number goes unused, so that a relation without columns has a first of its own.
        names.add("");
        int first = names.size();
        return new Select.Use(
                relation,
                unique,
                first,
                Lists.range(columnTypes.size()).stream()
                        .map(
                                i ->
                                        column(
                                                relation instanceof Relation.Scan
                                                        ? unique + "." + columnNames.get(i)
                                                        : columnNames.get(i),
                                                columnTypes.get(i)))
                        .toList());
    }

    /** A new occurrence of a relation whose columns are like these expressions. */
    Select.Use useLike(Relation relation, String name, List<RexNode> like) {
        return use(
                relation,
                name,
                like.stream().map(this::describe).toList(),
                like.stream().map(RexNode::getType).toList());
    }

    RexNode column(String name, RelDataType type) {
        names.add(name);
        return new RexInputRef(names.size() - 1, plain(type));
    }

    /** An expression in the user's words. */
    String describe(RexNode expression) {
        if (expression instanceof RexInputRef column) {
            return names.get(column.getIndex());
        }
        if (!(expression instanceof RexCall call)) {
            return expression instanceof RexLiteral literal ? text(literal) : expression.toString();
        }
        List<String> operands = call.getOperands().stream().map(this::describe).toList();
        if (is(call, SALT)) {
            return "spread of NULL " + operands.get(0);
        }
        return call.getOperator() instanceof SqlBinaryOperator
                ? "(" + String.join(" " + call.getOperator() + " ", operands) + ")"
                : call.getOperator() + "(" + String.join(", ", operands) + ")";
    }

    /** A literal without its type. */
    @SuppressWarnings(
            "NullAway") // Calcite's precondition on this method is meant for its constructor.
    static String text(RexLiteral literal) {
        return literal.computeDigest(RexDigestIncludeType.NO_TYPE);
    }

    /** A type without its time attribute. */
    RelDataType plain(RelDataType type) {
        return FlinkTypeFactory.isTimeIndicatorType(type)
                ? types.createTypeWithNullability(
                        types.createSqlType(type.getSqlTypeName(), 3), type.isNullable())
                : type;
    }

    RelDataType nullable(RelDataType type) {
        return types.createTypeWithNullability(plain(type), true);
    }

    static LogicalType logical(RexNode expression) {
        return FlinkTypeFactory.toLogicalType(expression.getType());
    }

    static boolean is(RexNode expression, SqlOperator operator) {
        return expression instanceof RexCall call && call.getOperator().equals(operator);
    }

    static List<RexNode> operands(RexNode call) {
        return ((RexCall) call).getOperands();
    }

    static BitSet references(List<RexNode> expressions) {
        return RelOptUtil.InputFinder.bits(expressions, null).toBitSet();
    }

    /** The distinct columns that expressions read, in the order of their numbers. */
    static List<RexNode> columnsOf(List<RexNode> expressions) {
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

    static RexNode replace(RexNode expression, Function<RexInputRef, RexNode> mapping) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitInputRef(RexInputRef column) {
                        return mapping.apply(column);
                    }
                });
    }

    /** Replaces each of some columns by the expression at its place in the other list. */
    static UnaryOperator<RexNode> substitution(List<RexNode> columns, List<RexNode> replacements) {
        Map<Integer, RexNode> byNumber = new HashMap<>();
        for (int i = 0; i < columns.size(); i++) {
            byNumber.put(((RexInputRef) columns.get(i)).getIndex(), replacements.get(i));
        }
        return expression ->
                replace(expression, column -> byNumber.getOrDefault(column.getIndex(), column));
    }

    static boolean contains(RexNode expression, Predicate<RexNode> test) {
        return test.test(expression)
                || (expression instanceof RexFieldAccess access
                        ? contains(access.getReferenceExpr(), test)
                        : expression instanceof RexCall call
                                && call.getOperands().stream()
                                        .anyMatch(operand -> contains(operand, test)));
    }

    static boolean hasSubquery(RexNode expression) {
        return contains(expression, RexSubQuery.class::isInstance);
    }

    /** The conjuncts of a condition, with what all sides of an OR share taken out of it. */
    List<RexNode> conjuncts(RexNode condition) {
        List<RexNode> conjuncts = new ArrayList<>();
        for (RexNode conjunct : RelOptUtil.conjunctions(condition)) {
            boolean factorable = conjunct.isA(SqlKind.OR) && !Rex.hasSubquery(conjunct);
            conjuncts.addAll(
                    factorable
                            ? RelOptUtil.conjunctions(RexUtil.pullFactors(builder, conjunct))
                            : List.of(conjunct));
        }
        return conjuncts;
    }

    RexNode bool(boolean value) {
        return builder.makeLiteral(value);
    }

    RexNode zero() {
        return builder.makeExactLiteral(BigDecimal.ZERO);
    }

    RexNode nullOf(RelDataType type) {
        return builder.makeNullLiteral(nullable(type));
    }

    List<RexNode> nullsLike(List<RexNode> expressions) {
        return expressions.stream().map(expression -> nullOf(expression.getType())).toList();
    }

    RexNode call(SqlOperator operator, RexNode... operands) {
        return builder.makeCall(operator, operands);
    }

    RexNode and(List<RexNode> conditions) {
        return RexUtil.composeConjunction(builder, conditions);
    }

    RexNode isNull(RexNode value) {
        return call(SqlStdOperatorTable.IS_NULL, value);
    }

    RexNode isNotNull(RexNode value) {
        return call(SqlStdOperatorTable.IS_NOT_NULL, value);
    }

    RexNode isTrue(RexNode value) {
        return call(SqlStdOperatorTable.IS_TRUE, value);
    }

    RexNode same(RexNode left, RexNode right) {
        return builder.makeCall(bool(true).getType(), SAME, List.of(left, right));
    }

    List<RexNode> same(List<RexNode> left, List<RexNode> right) {
        return Lists.range(left.size()).stream().map(i -> same(left.get(i), right.get(i))).toList();
    }

    /** CASE over conditions and values in turn, then the value for none. */
    RexNode choice(RexNode... operands) {
        return builder.makeCall(
                nullable(operands[1].getType()), SqlStdOperatorTable.CASE, List.of(operands));
    }

    RexNode cast(RexNode value, RelDataType type) {
        if (SqlTypeUtil.equalSansNullability(types, plain(value.getType()), plain(type))) {
            return value;
        }
        return RexUtil.isNullLiteral(value, true)
                ? nullOf(type)
                : builder.makeAbstractCast(
                        types.createTypeWithNullability(plain(type), value.getType().isNullable()),
                        value,
                        false);
    }

    /** The salt of a key that is a table's nullable column, else null. */
    @Nullable RexNode salt(RexNode key, Select select) {
        boolean tableColumn =
                key instanceof RexInputRef
                        && select.isLocal(key)
                        && select.owners(key).get(0).relation() instanceof Relation.Scan;
        return tableColumn && key.getType().isNullable()
                ? builder.makeCall(zero().getType(), SALT, List.of(key))
                : null;
    }

    /** A value as a key: adding zero makes the two floating-point zeros one. */
    RexNode asKey(RexNode value) {
        return SqlTypeUtil.isApproximateNumeric(value.getType())
                ? builder.makeCall(
                        value.getType(),
                        SqlStdOperatorTable.PLUS,
                        List.of(
                                value,
                                builder.makeApproxLiteral(
                                        BigDecimal.ZERO,
                                        types.createSqlType(value.getType().getSqlTypeName()))))
                : value;
    }

    /** An expression without the casts at its top that change no word. */
    static RexNode bare(RexNode expression) {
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
    static boolean keepsValue(RexNode from, RexNode to) {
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
}
