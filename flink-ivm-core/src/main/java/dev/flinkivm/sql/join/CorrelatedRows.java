package dev.flinkivm.sql.join;

import dev.flinkivm.IvmException;
import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.PlannerRelease;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.CorrelationId;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCorrelVariable;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexSubQuery;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * Finds the correlation variables that stand for a node's input row, and which field each of theirs
 * means.
 *
 * <p>Calcite does not always declare them. And above an aggregate, a variable of the same query
 * block still has the fields of the row <i>below</i> it. So a variable is known by its type.
 */
@Internal
public final class CorrelatedRows {
    private CorrelatedRows() {}

    /**
     * For each variable of this node that is not bound yet, the input's field for each of its own,
     * or -1.
     */
    public static Map<CorrelationId, List<Integer>> of(RelNode node, Set<CorrelationId> bound) {
        if (node instanceof Correlate correlate) {
            return Map.of(
                    correlate.getCorrelationId(),
                    Lists.range(correlate.getLeft().getRowType().getFieldCount()));
        }
        Map<CorrelationId, List<Integer>> own = new HashMap<>();
        List<RexFieldAccess> contested = new ArrayList<>();
        for (RexSubQuery subquery : Plans.subqueries(node)) {
            Set<CorrelationId> inner =
                    Plans.all(subquery.rel)
                            .flatMap(part -> part.getVariablesSet().stream())
                            .collect(Collectors.toSet());
            for (RexFieldAccess access : accesses(subquery)) {
                RexCorrelVariable variable = variableOf(access);
                boolean declared = node.getVariablesSet().contains(variable.id);
                if (bound.contains(variable.id) || (!declared && inner.contains(variable.id))) {
                    continue;
                }
                RelNode row = node instanceof Join ? node : node.getInput(0);
                List<Integer> fields =
                        fields(row, variable.getType(), access.getField().getIndex());
                if (fields == null) {
                    if (declared) {
                        throw unclear(access.getField().getName());
                    }
                    continue;
                }
                List<RelNode> rivals = declared ? List.of() : rivals(node, access);
                boolean namedAsOwn = sameNames(variable.getType(), row);
                boolean namedAsRival =
                        rivals.stream().anyMatch(rival -> sameNames(variable.getType(), rival));
                if (rivals.isEmpty() || (namedAsOwn && !namedAsRival)) {
                    own.put(variable.id, fields);
                } else if (namedAsOwn || !namedAsRival || isAggregate(row)) {
                    contested.add(access);
                }
            }
        }
        if (!contested.isEmpty() && !hasNoOtherVariable(node, !own.isEmpty())) {
            throw unclear(contested.get(0).getField().getName());
        }
        return own;
    }

    /**
     * The inputs of the projections in a node's subqueries whose row an undeclared variable may
     * stand for too.
     */
    private static List<RelNode> rivals(RelNode node, RexFieldAccess access) {
        if (PlannerRelease.BUILT.projectionsDeclareVariables()) {
            return List.of();
        }
        RexCorrelVariable variable = variableOf(access);
        long all = uses(node, variable);
        return Plans.subqueries(node).stream()
                .flatMap(subquery -> Plans.all(subquery.rel))
                .filter(part -> part instanceof Project && uses(part, variable) == all)
                .map(part -> part.getInput(0))
                .filter(
                        row ->
                                fields(row, variable.getType(), access.getField().getIndex())
                                        != null)
                .toList();
    }

    private static long uses(RelNode node, RexCorrelVariable variable) {
        return Plans.subqueries(node).stream()
                .flatMap(subquery -> accesses(subquery).stream())
                .filter(access -> variableOf(access).id.equals(variable.id))
                .count();
    }

    /**
     * Calcite gives a WHERE one variable at most, which it declares, and a SELECT list without
     * aggregates one at most.
     */
    private static boolean hasNoOtherVariable(RelNode node, boolean hasOne) {
        return !node.getVariablesSet().isEmpty()
                || (!(node instanceof Join)
                        && !isAggregate(node.getInput(0))
                        && (hasOne || node instanceof Filter));
    }

    private static boolean isAggregate(RelNode row) {
        return belowFilters(row) instanceof Aggregate;
    }

    private static RelNode belowFilters(RelNode row) {
        return row instanceof Filter filter ? belowFilters(filter.getInput()) : row;
    }

    private static RexCorrelVariable variableOf(RexFieldAccess access) {
        return (RexCorrelVariable) access.getReferenceExpr();
    }

    /** Where a subquery reads a field of a correlation variable. */
    private static List<RexFieldAccess> accesses(RexSubQuery subquery) {
        List<RexFieldAccess> accesses = new ArrayList<>();
        RexShuttle finder =
                new RexShuttle() {
                    @Override
                    public RexNode visitFieldAccess(RexFieldAccess access) {
                        if (access.getReferenceExpr() instanceof RexCorrelVariable) {
                            accesses.add(access);
                        }
                        return super.visitFieldAccess(access);
                    }
                };
        Plans.all(subquery.rel).forEach(part -> part.accept(finder));
        return accesses;
    }

    private static @Nullable List<Integer> fields(RelNode input, RelDataType variable, int used) {
        List<Integer> direct =
                fits(variable, input.getRowType()) ? Lists.range(variable.getFieldCount()) : null;
        if (!(belowFilters(input) instanceof Aggregate aggregate)) {
            return direct;
        }
        // Calcite leaves out the projection below an aggregate if it changes nothing.
        RelNode below = aggregate.getInput();
        List<Integer> keys = aggregate.getGroupSet().asList();
        if (below instanceof Project project
                && fits(variable, project.getInput().getRowType())
                && !(sameNames(variable, below) && !sameNames(variable, project.getInput()))) {
            keys = Expressions.copied(Lists.pick(project.getProjects(), keys));
            below = project.getInput();
        }
        List<Integer> grouped =
                Lists.range(variable.getFieldCount()).stream().map(keys::indexOf).toList();
        if (!fits(variable, below.getRowType()) || grouped.get(used) < 0) {
            return direct;
        }
        if (direct == null || (sameNames(variable, below) && !sameNames(variable, input))) {
            return grouped;
        }
        if (grouped.get(used) == used
                || (sameNames(variable, input) && !sameNames(variable, below))) {
            return direct;
        }
        throw unclear(variable.getFieldNames().get(used));
    }

    private static boolean fits(RelDataType variable, RelDataType row) {
        return kinds(variable).equals(kinds(row));
    }

    private static List<SqlTypeName> kinds(RelDataType row) {
        return RelOptUtil.getFieldTypeList(row).stream().map(RelDataType::getSqlTypeName).toList();
    }

    private static boolean sameNames(RelDataType variable, RelNode node) {
        return variable.getFieldNames().equals(node.getRowType().getFieldNames());
    }

    /** Flink would guess, and may be wrong, so the query is not left to it. */
    private static IvmException unclear(String column) {
        return new Refusal(
                "Flink's planner does not say which column "
                        + column
                        + " a subquery means. Move the outer query into a derived table whose"
                        + " columns have new names, and put the subquery outside it.");
    }
}
