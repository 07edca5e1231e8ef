package dev.flinkivm.sql.prepare;

import dev.flinkivm.runtime.row.SortBytes;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelCollation;
import org.apache.calcite.rel.RelCollations;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.logical.LogicalSort;
import org.apache.calcite.rel.type.RelDataTypeFactory;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexFieldCollation;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.annotation.Internal;
import org.apache.flink.calcite.shaded.com.google.common.collect.ImmutableList;
import org.apache.flink.table.catalog.ContextResolvedFunction;
import org.apache.flink.table.functions.FunctionIdentifier;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;

/**
 * Gives a view bytes to sort by in place of an ARRAY or a ROW.
 *
 * <pre>{@code
 * LAG(x) OVER (ORDER BY version)
 * -- becomes
 * LAG(x) OVER (ORDER BY sort_bytes(version))
 * }</pre>
 */
@Internal
public final class SortableKeys {
    private final RelNode node;

    /** The input's columns, and then the bytes of some. */
    private final List<RexNode> columns = new ArrayList<>();

    private SortableKeys(RelNode node) {
        this.node = node;
    }

    public static RelNode apply(RelNode node) {
        SortableKeys keys = new SortableKeys(node);
        if (node instanceof Project project) {
            return Frame.calls(project.getProjects()).stream()
                            .flatMap(over -> over.getWindow().orderKeys.stream())
                            .anyMatch(key -> suits(key.left))
                    ? keys.inWindows(project)
                    : node;
        }
        if (node instanceof Sort sort && (sort.fetch != null || sort.offset != null)) {
            RelCollation order = keys.sortable(sort.getCollation());
            return order.equals(sort.getCollation())
                    ? node
                    : Calcite.project(
                            LogicalSort.create(keys.input(), order, sort.offset, sort.fetch),
                            keys.columns.subList(0, sort.getRowType().getFieldCount()),
                            sort.getRowType());
        }
        if (node instanceof LogicalAggregate aggregate) {
            List<AggregateCall> calls =
                    aggregate.getAggCallList().stream()
                            .map(call -> call.withCollation(keys.sortable(call.getCollation())))
                            .toList();
            return calls.equals(aggregate.getAggCallList())
                    ? node
                    : aggregate.copy(
                            aggregate.getTraitSet(),
                            keys.input(),
                            aggregate.getGroupSet(),
                            aggregate.getGroupSets(),
                            calls);
        }
        return node;
    }

    private static boolean suits(RexNode key) {
        return SortBytes.suits(Expressions.logical(key));
    }

    private RexNode bytes(RexNode key) {
        RexBuilder builder = node.getCluster().getRexBuilder();
        ContextResolvedFunction function =
                ContextResolvedFunction.temporary(
                        FunctionIdentifier.of("sort_bytes"),
                        new SortBytes(Expressions.logical(key)));
        RelDataTypeFactory types = builder.getTypeFactory();
        return builder.makeCall(
                types.createTypeWithNullability(
                        types.createSqlType(SqlTypeName.VARBINARY, Integer.MAX_VALUE), true),
                BridgingSqlFunction.of(node.getCluster(), function),
                List.of(key));
    }

    private RelNode inWindows(Project project) {
        RexBuilder builder = node.getCluster().getRexBuilder();
        Function<RexOver, RexNode> sortable =
                over -> {
                    RexWindow window = over.getWindow();
                    List<RexFieldCollation> order =
                            window.orderKeys.stream()
                                    .map(
                                            key ->
                                                    suits(key.left)
                                                            ? new RexFieldCollation(
                                                                    bytes(key.left), key.right)
                                                            : key)
                                    .toList();
                    return builder.makeOver(
                            over.getType(),
                            over.getAggOperator(),
                            over.getOperands(),
                            window.partitionKeys,
                            ImmutableList.copyOf(order),
                            window.getLowerBound(),
                            window.getUpperBound(),
                            window.isRows(),
                            true,
                            false,
                            over.isDistinct(),
                            over.ignoreNulls());
                };
        return project.copy(
                project.getTraitSet(),
                project.getInput(),
                project.getProjects().stream()
                        .map(field -> Frame.replace(field, sortable))
                        .toList(),
                project.getRowType());
    }

    private RelCollation sortable(RelCollation order) {
        if (columns.isEmpty()) {
            columns.addAll(
                    node.getCluster()
                            .getRexBuilder()
                            .identityProjects(node.getInput(0).getRowType()));
        }
        return RelCollations.of(
                order.getFieldCollations().stream()
                        .map(
                                key ->
                                        suits(columns.get(key.getFieldIndex()))
                                                ? key.withFieldIndex(
                                                        Lists.place(
                                                                columns,
                                                                bytes(
                                                                        columns.get(
                                                                                key
                                                                                        .getFieldIndex()))))
                                                : key)
                        .toList());
    }

    /** A collection's separator must stay in sight. */
    private RelNode input() {
        return node.getInput(0) instanceof Project below
                        && !below.containsOver()
                        && Plans.subqueries(below).isEmpty()
                        && Eligibility.reason(below) == null
                ? Calcite.project(below.getInput(), RelOptUtil.pushPastProject(columns, below))
                : Calcite.project(node.getInput(0), columns);
    }
}
