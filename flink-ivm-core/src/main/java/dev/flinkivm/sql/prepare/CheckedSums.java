package dev.flinkivm.sql.prepare;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.runtime.row.SumCheck;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.ResultTypes;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.calcite.plan.RelOptCluster;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.logical.LogicalFilter;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeFactory;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rel.type.RelDataTypeSystem;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.calcite.sql.validate.SqlValidatorUtil;
import org.apache.flink.table.catalog.ContextResolvedFunction;
import org.apache.flink.table.functions.FunctionIdentifier;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable;

/**
 * Makes an error of each sum that would wrap in one of Flink's operators.
 *
 * <pre>{@code
 * SELECT SUM(n), FIRST_VALUE(n) FROM t GROUP BY g
 * -- becomes
 * SELECT CASE WHEN SUM_CHECK(SUM(n), SUM(CAST(n AS DOUBLE))) THEN SUM(n) END, FIRST_VALUE(n) FROM t GROUP BY g
 * }</pre>
 *
 * <p>An average or a variance fits its type where its sums do not, so its argument is widened.
 */
@Internal
public final class CheckedSums {
    /** A decimal's sum has 38 digits, which fewer than 10^19 values of this many cannot fill. */
    private static final int SAFE_PRECISION = 19;

    /** Gives another call over the same rows, and returns its value. */
    private interface Calls {
        RexNode add(SqlAggFunction function, RelDataType argument, RelDataType result);
    }

    private final RelOptCluster cluster;
    private final RexBuilder builder;
    private final RelDataTypeFactory types;

    /**
     * The projections that it has put above aggregates. Flink knows a group window only without
     * them.
     */
    private final Set<RelNode> added = Collections.newSetFromMap(new IdentityHashMap<>());

    private CheckedSums(RelOptCluster cluster) {
        this.cluster = cluster;
        this.builder = cluster.getRexBuilder();
        this.types = cluster.getTypeFactory();
    }

    public static RelNode apply(RelNode plan) {
        return Plans.bottomUp(plan, new CheckedSums(plan.getCluster())::rewrite);
    }

    private RelNode rewrite(RelNode node) {
        if (node instanceof LogicalAggregate aggregate) {
            return aggregate(aggregate);
        }
        boolean merges =
                node.getInputs().size() == 1
                        && added.contains(node.getInput(0))
                        && Plans.subqueries(node).isEmpty();
        if (node instanceof Filter filter && merges) {
            Project checks = (Project) filter.getInput();
            RelNode kept =
                    LogicalFilter.create(
                            checks.getInput(),
                            RelOptUtil.pushPastProject(filter.getCondition(), checks));
            return note(checks.copy(checks.getTraitSet(), List.of(kept)));
        }
        if (!(node instanceof Project project)) {
            return node;
        }
        List<RexNode> fields =
                project.getProjects().stream()
                        .map(field -> Frame.replace(field, this::over))
                        .toList();
        if (merges && !project.containsOver()) {
            Project checks = (Project) project.getInput();
            return project.copy(
                    project.getTraitSet(),
                    checks.getInput(),
                    RelOptUtil.pushPastProject(fields, checks),
                    project.getRowType());
        }
        return fields.equals(project.getProjects())
                ? node
                : project.copy(
                        project.getTraitSet(), project.getInput(), fields, project.getRowType());
    }

    private RelNode note(RelNode checks) {
        added.add(checks);
        return checks;
    }

    private RexNode over(RexOver over) {
        RexNode argument = over.getOperands().size() == 1 ? over.getOperands().get(0) : null;
        return argument == null || !mayWrap(over.getKind(), argument.getType())
                ? over
                : checked(
                        over.getAggOperator(),
                        argument.getType(),
                        over.getType(),
                        over.getAggOperator().getName() + " OVER",
                        (function, type, result) ->
                                Frame.over(
                                        builder,
                                        result,
                                        function,
                                        List.of(builder.ensureType(type, argument, true)),
                                        over.getWindow(),
                                        over.isDistinct()));
    }

    private RelNode aggregate(Aggregate aggregate) {
        RelNode input = aggregate.getInput();
        Function<AggregateCall, RelDataTypeField> argument =
                call -> input.getRowType().getFieldList().get(call.getArgList().get(0));
        Predicate<AggregateCall> mayWrap =
                call ->
                        call.getArgList().size() == 1
                                && mayWrap(
                                        call.getAggregation().getKind(),
                                        argument.apply(call).getType());
        if (aggregate.getAggCallList().stream().noneMatch(mayWrap)) {
            return aggregate;
        }
        boolean projected =
                input instanceof Project project
                        && !project.containsOver()
                        && Plans.subqueries(project).isEmpty();
        List<RexNode> columns =
                new ArrayList<>(
                        projected
                                ? ((Project) input).getProjects()
                                : builder.identityProjects(input.getRowType()));
        List<AggregateCall> calls = new ArrayList<>();
        List<RexNode> fields =
                new ArrayList<>(
                        builder.identityProjects(aggregate.getRowType())
                                .subList(0, aggregate.getGroupCount()));
        Function<AggregateCall, RexNode> value =
                call ->
                        new RexInputRef(
                                aggregate.getGroupCount() + Lists.place(calls, call),
                                call.getType());
        for (AggregateCall call : aggregate.getAggCallList()) {
            if (!mayWrap.test(call)) {
                fields.add(value.apply(call));
                continue;
            }
            RelDataTypeField field = argument.apply(call);
            fields.add(
                    checked(
                            call.getAggregation(),
                            field.getType(),
                            call.getType(),
                            call.getAggregation().getKind() + "(" + field.getName() + ")",
                            (function, type, result) ->
                                    value.apply(
                                            Calcite.call(
                                                    function,
                                                    call.isDistinct(),
                                                    false,
                                                    List.of(
                                                            Lists.place(
                                                                    columns,
                                                                    builder.ensureType(
                                                                            type,
                                                                            columns.get(
                                                                                    field
                                                                                            .getIndex()),
                                                                            true))),
                                                    call.filterArg,
                                                    result,
                                                    null))));
        }
        List<String> names =
                SqlValidatorUtil.uniquify(
                        Lists.concat(
                                input.getRowType().getFieldNames(),
                                Collections.nCopies(
                                        columns.size() - input.getRowType().getFieldCount(),
                                        "wide")),
                        true);
        RelNode wider = Calcite.project(projected ? input.getInput(0) : input, columns, names);
        RelNode groups =
                aggregate.copy(
                        aggregate.getTraitSet(),
                        wider,
                        aggregate.getGroupSet(),
                        aggregate.getGroupSets(),
                        calls);
        return note(Calcite.project(groups, fields, aggregate.getRowType()));
    }

    private static boolean mayWrap(SqlKind kind, RelDataType argument) {
        boolean sum = kind == SqlKind.SUM || kind == SqlKind.SUM0 || kind == SqlKind.AVG;
        return SqlTypeUtil.isDecimal(argument)
                ? sum && argument.getPrecision() > SAFE_PRECISION
                : SqlTypeUtil.isIntType(argument)
                        && (sum || kind.belongsTo(SqlKind.AVG_AGG_FUNCTIONS));
    }

    private RexNode checked(
            SqlAggFunction function,
            RelDataType argument,
            RelDataType result,
            String label,
            Calls calls) {
        RelDataTypeSystem system = types.getTypeSystem();
        boolean averages = function.getKind() == SqlKind.AVG;
        boolean sums = !function.getKind().belongsTo(SqlKind.AVG_AGG_FUNCTIONS);
        if (!sums
                && (!averages
                        || (SqlTypeUtil.isIntType(argument) && !SqlTypeUtil.isBigint(argument)))) {
            RelDataType wide =
                    like(
                            argument,
                            averages
                                    ? types.createSqlType(SqlTypeName.BIGINT)
                                    : types.createSqlType(
                                            SqlTypeName.DECIMAL,
                                            system.getMaxNumericPrecision(),
                                            0));
            return Calcite.cast(
                    builder,
                    result,
                    calls.add(function, wide, like(result, system.deriveAvgAggType(types, wide))));
        }
        SqlAggFunction adds = sums ? function : FlinkSqlOperatorTable.SUM;
        RelDataType real = types.createSqlType(SqlTypeName.DOUBLE);
        RexNode value = calls.add(function, argument, result);
        RexNode sum =
                sums
                        ? value
                        : calls.add(
                                adds,
                                argument,
                                like(result, system.deriveSumType(types, argument)));
        RexNode roughly = calls.add(adds, like(argument, real), like(result, real));
        Aggregation.Result range = ResultTypes.of(FlinkTypeFactory.toLogicalType(sum.getType()));
        SumCheck check =
                new SumCheck(
                        label,
                        range.name(),
                        new BigDecimal(range.greatest(), range.scale()).doubleValue());
        RexNode fits =
                builder.makeCall(
                        types.createSqlType(SqlTypeName.BOOLEAN),
                        BridgingSqlFunction.of(
                                cluster,
                                ContextResolvedFunction.temporary(
                                        FunctionIdentifier.of("SUM_CHECK"), check)),
                        List.of(builder.makeCast(like(result, real), sum), roughly));
        return builder.makeCall(
                result,
                SqlStdOperatorTable.CASE,
                List.of(
                        fits,
                        value,
                        builder.makeZeroLiteral(types.createTypeWithNullability(result, false))));
    }

    private RelDataType like(RelDataType nullability, RelDataType type) {
        return types.createTypeWithNullability(type, nullability.isNullable());
    }
}
