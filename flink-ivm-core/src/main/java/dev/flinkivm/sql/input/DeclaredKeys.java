package dev.flinkivm.sql.input;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.table.catalog.UniqueConstraint;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.jspecify.annotations.Nullable;

/**
 * Selects a table's primary key through the stateless nodes above it, so that Flink does not prune
 * it at the source.
 *
 * <pre>{@code
 * SELECT customer, UUID() FROM orders
 * -- becomes
 * SELECT customer, UUID(), id FROM orders
 * }</pre>
 */
final class DeclaredKeys {
    private record Keyed(RelNode node, List<Integer> key) {}

    private DeclaredKeys() {}

    /**
     * The plan with more columns after its own, or null if it does not rest on a table with a key.
     */
    static @Nullable RelNode selected(RelNode plan) {
        Keyed keyed = select(plan);
        return keyed == null ? null : keyed.node;
    }

    private static @Nullable Keyed select(RelNode node) {
        TableSourceTable table = Scans.tableOf(node);
        if (table != null) {
            List<Integer> key = of(table, node);
            return key.isEmpty() ? null : new Keyed(node, key);
        }
        Keyed input =
                node instanceof Project || node instanceof Filter || node instanceof Correlate
                        ? select(node.getInput(0))
                        : null;
        if (input == null) {
            return null;
        }
        if (node instanceof Project project) {
            RexBuilder builder = node.getCluster().getRexBuilder();
            List<RexNode> fields = new ArrayList<>(project.getProjects());
            List<Integer> key =
                    input.key.stream()
                            .map(
                                    column ->
                                            Lists.<RexNode>place(
                                                    fields,
                                                    builder.makeInputRef(input.node, column)))
                            .toList();
            return new Keyed(
                    project.copy(
                            project.getTraitSet(),
                            input.node,
                            fields,
                            Calcite.project(input.node, fields).getRowType()),
                    key);
        }
        if (node instanceof Filter) {
            return new Keyed(node.copy(node.getTraitSet(), List.of(input.node)), input.key);
        }
        // More columns on the left of a correlation would move those on its right.
        return input.node.getRowType().getFieldCount()
                        == node.getInput(0).getRowType().getFieldCount()
                ? new Keyed(node, input.key)
                : null;
    }

    /** Where a table's primary key lies in the rows of the node that reads it. */
    static List<Integer> of(TableSourceTable table, RelNode node) {
        List<String> names =
                table.contextResolvedTable()
                        .getResolvedSchema()
                        .getPrimaryKey()
                        .map(UniqueConstraint::getColumns)
                        .orElse(List.of());
        return names.stream().map(node.getRowType().getFieldNames()::indexOf).toList();
    }
}
