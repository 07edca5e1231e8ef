package dev.flinkivm.sql.expression;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.calcite.plan.RelOptCluster;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeFactory;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlOperator;
import org.apache.calcite.sql.SqlSpecialOperator;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.jspecify.annotations.Nullable;

/** Builds the expressions of one region. Calcite's name for an expression is a Rex. */
@Internal
public final class Rex {
    /** True where two values are the very same, NULL included. */
    public static final SqlOperator SAME = new SqlSpecialOperator("$SAME", SqlKind.OTHER);

    /** See {@link dev.flinkivm.plan.Projection.Origin#SALT}. */
    public static final SqlOperator SALT = new SqlSpecialOperator("$SALT", SqlKind.OTHER);

    public final RelOptCluster cluster;
    public final RexBuilder builder;
    public final RelDataTypeFactory types;
    public final Columns columns = new Columns(this);
    public final TotalColumns totals;
    public final Features features;

    /** Whether sums across tables stay whole, as in the plans of the released planner jar. */
    public final boolean wraps;

    /**
     * Whether NULL keys are spread. A salt depends on the columns read, so two readings of a row
     * must not be compared by it.
     */
    public boolean salts = true;

    private final Set<RexNode> implied = new HashSet<>();

    public Rex(RelOptCluster cluster, boolean wraps, Features features) {
        this.totals = new TotalColumns(this, features.has(Feature.NULLABLE_TOTALS));
        this.wraps = wraps;
        this.features = features;
        this.cluster = cluster;
        this.builder = cluster.getRexBuilder();
        this.types = builder.getTypeFactory();
    }

    /** A type without its time attribute. */
    public RelDataType plain(RelDataType type) {
        return FlinkTypeFactory.isTimeIndicatorType(type)
                ? types.createTypeWithNullability(
                        types.createSqlType(type.getSqlTypeName(), 3), type.isNullable())
                : type;
    }

    public RelDataType nullable(RelDataType type) {
        return types.createTypeWithNullability(plain(type), true);
    }

    /** The conjuncts of a condition, with what all sides of an OR share taken out of it. */
    public List<RexNode> conjuncts(RexNode condition) {
        List<RexNode> conjuncts = new ArrayList<>();
        for (RexNode conjunct : RelOptUtil.conjunctions(condition)) {
            boolean factorable = conjunct.isA(SqlKind.OR) && !Expressions.hasSubquery(conjunct);
            conjuncts.addAll(
                    factorable
                            ? RelOptUtil.conjunctions(RexUtil.pullFactors(builder, conjunct))
                            : List.of(conjunct));
        }
        return conjuncts;
    }

    public RexNode bool(boolean value) {
        return builder.makeLiteral(value);
    }

    public RexNode zero() {
        return builder.makeExactLiteral(BigDecimal.ZERO);
    }

    public RexNode nullOf(RelDataType type) {
        return builder.makeNullLiteral(nullable(type));
    }

    public List<RexNode> nullsLike(List<RexNode> expressions) {
        return expressions.stream().map(expression -> nullOf(expression.getType())).toList();
    }

    public RexNode call(SqlOperator operator, RexNode... operands) {
        return builder.makeCall(operator, operands);
    }

    public RexNode and(List<RexNode> conditions) {
        return RexUtil.composeConjunction(builder, conditions);
    }

    public RexNode isNull(RexNode value) {
        return call(SqlStdOperatorTable.IS_NULL, value);
    }

    public RexNode isNotNull(RexNode value) {
        RexNode test = call(SqlStdOperatorTable.IS_NOT_NULL, value);
        implied.add(test);
        return test;
    }

    public RexNode isNotTrue(RexNode value) {
        RexNode test = call(SqlStdOperatorTable.IS_NOT_TRUE, value);
        implied.add(test);
        return test;
    }

    /** Whether a rewrite has made a test, and not the user. */
    public boolean isImplied(RexNode test) {
        return implied.contains(test);
    }

    public RexNode isTrue(RexNode value) {
        return call(SqlStdOperatorTable.IS_TRUE, value);
    }

    public RexNode same(RexNode left, RexNode right) {
        return builder.makeCall(bool(true).getType(), SAME, List.of(left, right));
    }

    public List<RexNode> same(List<RexNode> left, List<RexNode> right) {
        return Lists.range(left.size()).stream().map(i -> same(left.get(i), right.get(i))).toList();
    }

    /** CASE over conditions and values in turn, then the value for none. */
    public RexNode choice(RexNode... operands) {
        return builder.makeCall(
                nullable(operands[1].getType()), SqlStdOperatorTable.CASE, List.of(operands));
    }

    public RexNode cast(RexNode value, RelDataType type) {
        if (SqlTypeUtil.equalSansNullability(types, plain(value.getType()), plain(type))) {
            return value;
        }
        return RexUtil.isNullLiteral(value, true)
                ? nullOf(type)
                : Calcite.cast(
                        builder,
                        types.createTypeWithNullability(plain(type), value.getType().isNullable()),
                        value);
    }

    /** The salt of a key that is a table's nullable column, else null. */
    public @Nullable RexNode salt(RexNode key, Select select) {
        boolean tableColumn =
                key instanceof RexInputRef
                        && select.isLocal(key)
                        && select.owners(key).get(0).relation() instanceof Relation.Scan;
        return salts && tableColumn && key.getType().isNullable()
                ? builder.makeCall(zero().getType(), SALT, List.of(key))
                : null;
    }

    /** A value as a key: adding zero makes the two floating-point zeros one. */
    public RexNode asKey(RexNode value) {
        return asKey(builder, value);
    }

    public static RexNode asKey(RexBuilder builder, RexNode value) {
        return SqlTypeUtil.isApproximateNumeric(value.getType())
                ? builder.makeCall(
                        value.getType(),
                        SqlStdOperatorTable.PLUS,
                        List.of(
                                value,
                                builder.makeApproxLiteral(
                                        BigDecimal.ZERO,
                                        builder.getTypeFactory()
                                                .createSqlType(value.getType().getSqlTypeName()))))
                : value;
    }
}
