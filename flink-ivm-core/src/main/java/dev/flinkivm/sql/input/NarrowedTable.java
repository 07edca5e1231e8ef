package dev.flinkivm.sql.input;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.runtime.exchange.KeyShares;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.PlannerRelease;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Calc;
import org.apache.calcite.rel.core.Exchange;
import org.apache.calcite.rel.logical.LogicalFilter;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalChangelogNormalize;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/**
 * One of Flink's tables, read once for all views of a job, with the columns and rows that any of
 * them needs. Flink pushes those into the source if that can take them.
 *
 * <pre>{@code
 * SELECT a FROM t WHERE b > 0; SELECT c FROM t WHERE b < -5
 * -- read
 * SELECT a, b, c FROM t WHERE b > 0 OR b < -5
 * }</pre>
 *
 * <p>Views are planned one after another, and each plans the reading anew. They all hold the same
 * stream, whose one input is exchanged. Its rows have every column, with NULL in those not read.
 */
final class NarrowedTable {
    final ChangeSource source;

    /** The plan that reads it, once a view has said what it needs. */
    @Nullable RelNode running;

    private final FlinkPlanner planner;
    private final RelNode leaf;
    private final List<RexNode> columns;
    private final RowType type;
    private final String name;
    private final UnaryOperator<MapFunction<RowData, ChangeBatch>> moves;
    private final List<Transformation<ChangeBatch>> input;
    private final BitSet needed = new BitSet();
    private final List<RexNode> filters = new ArrayList<>();

    /** Starts from the whole table, whose columns are these expressions over the leaf. */
    NarrowedTable(
            FlinkPlanner planner,
            RelNode leaf,
            List<RexNode> columns,
            RowType type,
            ChangeSource whole,
            UnaryOperator<MapFunction<RowData, ChangeBatch>> moves) {
        this.moves = moves;
        this.planner = planner;
        this.leaf = leaf;
        this.columns = columns;
        this.type = type;
        this.name = whole.name();
        UnionTransformation<ChangeBatch> stream =
                new UnionTransformation<>(List.of(whole.changes()));
        this.input = Operators.inputsOf(stream);
        this.source = new ChangeSource(name, stream);
    }

    /**
     * Whether the whole table can be read without an operator that stores it. Otherwise it is not
     * narrowed, because that operator's state would depend on which views the job has.
     */
    static boolean keepsNoState(RelNode whole) {
        return !Plans.contains(whole, StreamPhysicalChangelogNormalize.class::isInstance)
                || withoutNormalising(whole) != null;
    }

    /** Adds one view's needs: some columns of the rows that meet any of some conditions. */
    void need(Collection<Integer> read, List<RexNode> conditions) {
        read.forEach(needed::set);
        conditions.forEach(condition -> Lists.place(filters, condition));
        RexBuilder builder = leaf.getCluster().getRexBuilder();
        RexNode filter = RexUtil.composeDisjunction(builder, filters);
        RelNode rows = filter.isAlwaysTrue() ? leaf : LogicalFilter.create(leaf, filter);
        List<Integer> kept = Bits.list(needed);
        List<RexNode> fields = new ArrayList<>(Lists.pick(columns, kept));
        fields.add(
                builder.makeNullLiteral(
                        builder.getTypeFactory().createSqlType(SqlTypeName.BOOLEAN)));
        RelNode physical = planner.optimise(Calcite.project(rows, fields), false);
        RelNode raw = withoutNormalising(physical);

        int[] mapping =
                IntStream.range(0, columns.size())
                        .map(column -> needed.get(column) ? kept.indexOf(column) : kept.size())
                        .toArray();
        running = raw == null ? physical : raw;
        Transformation<RowData> changelog = planner.run(running, Uid.of(name));
        Transformation<ChangeBatch> changes =
                ChangeSource.of(
                                name,
                                changelog,
                                type,
                                moves.apply(ChangeSource.widening(mapping, raw != null)))
                        .changes();
        input.set(
                0,
                changes.getParallelism() == source.changes().getParallelism()
                        ? changes
                        : byKey(changes));
    }

    /**
     * Its readers have as many tasks as Flink's normalising would, and the source may have another
     * number. Dealt out in turns, the changes of a key would overtake each other.
     */
    private Transformation<ChangeBatch> byKey(Transformation<ChangeBatch> changes) {
        int groups = KeyGroupRangeAssignment.DEFAULT_LOWER_BOUND_MAX_PARALLELISM;
        List<Integer> key = DeclaredKeys.of(requireNonNull(Scans.tableOf(leaf)), leaf);
        return Operators.byKey(
                changes, new KeyShares(type, key, groups, groups).ofBatches(), groups, true);
    }

    /**
     * A view matches changes by their key itself, so Flink need not store the table to make whole
     * retractions. Null if it does not do so, or computes something from them.
     */
    private static @Nullable RelNode withoutNormalising(RelNode node) {
        if (node instanceof StreamPhysicalChangelogNormalize normalise) {
            RelNode below = normalise.getInput();
            return PlannerRelease.BUILT.filters(normalise)
                    ? null
                    : below instanceof Exchange exchange ? exchange.getInput() : below;
        }
        if (!(node instanceof Calc calc)
                || calc.getProgram().getCondition() != null
                || calc.getProgram().getExprList().stream().anyMatch(RexCall.class::isInstance)) {
            return null;
        }
        RelNode input = withoutNormalising(calc.getInput());
        return input == null ? null : calc.copy(calc.getTraitSet(), input, calc.getProgram());
    }
}
