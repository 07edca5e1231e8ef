package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.Snapshot;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rel.logical.LogicalAggregate;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;

/**
 * Puts NULL in place of the values that nothing reads, before the plan is divided between us and
 * Flink. Each side then knows what the other needs, and no source is asked for more.
 *
 * <pre>{@code
 * SELECT COUNT(r.a) FROM (SELECT * FROM r JOIN d FOR SYSTEM_TIME AS OF r.now ON r.b = d.b) r JOIN s ON ...
 * -- becomes
 * SELECT COUNT(r.a) FROM (SELECT r.a, NULL, NULL FROM r JOIN d FOR SYSTEM_TIME ...) r JOIN s ON ...
 * }</pre>
 *
 * <p>Columns keep their places, so that nothing above is renumbered.
 */
@Internal
public final class UnreadColumns {
    private UnreadColumns() {}

    public static RelNode apply(RelNode plan) {
        return prune(plan, all(plan));
    }

    private static ImmutableBitSet all(RelNode node) {
        return ImmutableBitSet.range(node.getRowType().getFieldCount());
    }

    private static RelNode prune(RelNode original, ImmutableBitSet needed) {
        if (Scans.tableOf(original) != null || original instanceof Snapshot) {
            return original;
        }
        RelNode node = Plans.withSubqueries(original, UnreadColumns::apply);
        if (node instanceof Project project) {
            List<RexNode> fields = kept(project, project.getProjects(), needed);
            RelNode own =
                    fields.equals(project.getProjects())
                            ? project
                            : project.copy(
                                    project.getTraitSet(),
                                    project.getInput(),
                                    fields,
                                    projected(project, project.getInput(), fields).getRowType());
            return overPruned(own, RelOptUtil.InputFinder.bits(fields, null));
        }
        if (node instanceof LogicalAggregate aggregate) {
            return aggregate(aggregate, needed);
        }
        if (node instanceof Filter filter) {
            return overPruned(
                    node, needed.union(RelOptUtil.InputFinder.bits(filter.getCondition())));
        }
        if (node instanceof Join join && join.getJoinType().projectsRight()) {
            return overPruned(node, needed.union(RelOptUtil.InputFinder.bits(join.getCondition())));
        }
        if (node instanceof Sort sort) {
            return overPruned(
                    node, needed.union(ImmutableBitSet.of(sort.getCollation().getKeys())));
        }
        if (node instanceof Correlate correlate) {
            ImmutableBitSet read =
                    needed.union(correlate.getRequiredColumns())
                            .union(
                                    RelOptUtil.correlationColumns(
                                            correlate.getCorrelationId(), correlate.getRight()));
            return Plans.over(
                    node,
                    List.of(input(node, correlate.getLeft(), read), apply(correlate.getRight())));
        }
        boolean passesOn = node instanceof org.apache.calcite.rel.core.Union union && union.all;
        return Plans.over(
                node,
                node.getInputs().stream()
                        .map(input -> input(node, input, passesOn ? needed : all(input)))
                        .toList());
    }

    private static List<RexNode> kept(
            RelNode node, List<? extends RexNode> fields, ImmutableBitSet needed) {
        RexBuilder builder = node.getCluster().getRexBuilder();
        List<RexNode> kept = new ArrayList<>(fields);
        for (int i = 0; i < kept.size(); i++) {
            RelDataType type = kept.get(i).getType();
            if (!needed.get(i) && !FlinkTypeFactory.isTimeIndicatorType(type)) {
                kept.set(i, builder.makeNullLiteral(type));
            }
        }
        return kept;
    }

    private static RelNode projected(RelNode like, RelNode input, List<RexNode> fields) {
        return Calcite.project(input, fields, like.getRowType().getFieldNames());
    }

    /** The columns read are numbered through all inputs. A correlated subquery may read any. */
    private static RelNode overPruned(RelNode node, ImmutableBitSet read) {
        boolean correlated =
                Plans.subqueries(node).stream()
                        .anyMatch(subquery -> Plans.isCorrelated(subquery.rel));
        List<RelNode> inputs = new ArrayList<>();
        int first = 0;
        for (RelNode input : node.getInputs()) {
            int end = first + input.getRowType().getFieldCount();
            inputs.add(
                    input(
                            node,
                            input,
                            correlated ? all(input) : read.get(first, end).shift(-first)));
            first = end;
        }
        return Plans.over(node, inputs);
    }

    /**
     * Where Flink may run either node, a projection says what passes between them. Keys stay, since
     * they find a row whose values are not deterministic.
     */
    private static RelNode input(RelNode reader, RelNode input, ImmutableBitSet read) {
        ImmutableBitSet needed = read.intersect(all(input));
        boolean flinks = Eligibility.reason(reader) != null;
        if (flinks && (reader instanceof Correlate || Eligibility.isNonDeterministic(reader))) {
            Set<ImmutableBitSet> keys = input.getCluster().getMetadataQuery().getUniqueKeys(input);
            needed = needed.union(ImmutableBitSet.union(keys == null ? Set.of() : keys));
        }
        RelNode pruned = prune(input, needed);
        RelNode top = pruned;
        while (top instanceof Filter) {
            top = top.getInput(0);
        }
        boolean crosses =
                flinks || Plans.contains(pruned, part -> Eligibility.reason(part) != null);
        boolean staysTogether =
                top instanceof Project
                        || (reader instanceof Filter && !flinks)
                        || (reader instanceof Project && !flinks)
                        || (flinks && Scans.tableOf(top) != null && !Scans.isLog(top));
        List<RexNode> columns =
                List.copyOf(
                        input.getCluster().getRexBuilder().identityProjects(pruned.getRowType()));
        List<RexNode> fields = kept(input, columns, needed);
        return !crosses || staysTogether || fields.equals(columns)
                ? pruned
                : projected(pruned, pruned, fields);
    }

    private static RelNode aggregate(Aggregate aggregate, ImmutableBitSet needed) {
        int keys = aggregate.getGroupCount();
        List<AggregateCall> calls = aggregate.getAggCallList();
        List<Integer> wanted =
                Lists.range(calls.size()).stream().filter(i -> needed.get(keys + i)).toList();
        if (wanted.size() == calls.size()
                || (wanted.isEmpty() && aggregate.getGroupSets().contains(ImmutableBitSet.of()))) {
            return overPruned(aggregate, ImmutableBitSet.of(RelOptUtil.getAllFields(aggregate)));
        }
        Aggregate fewer =
                aggregate.copy(
                        aggregate.getTraitSet(),
                        aggregate.getInput(),
                        aggregate.getGroupSet(),
                        aggregate.getGroupSets(),
                        Lists.pick(calls, wanted));
        RelNode groups = aggregate(fewer, all(fewer));
        RexBuilder builder = aggregate.getCluster().getRexBuilder();
        List<RexNode> fields =
                new ArrayList<>(builder.identityProjects(groups.getRowType()).subList(0, keys));
        for (int i = 0; i < calls.size(); i++) {
            fields.add(
                    wanted.contains(i)
                            ? builder.makeInputRef(groups, keys + wanted.indexOf(i))
                            : builder.makeNullLiteral(calls.get(i).getType()));
        }
        return projected(aggregate, groups, fields);
    }
}
