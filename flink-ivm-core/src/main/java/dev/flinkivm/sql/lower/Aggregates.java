package dev.flinkivm.sql.lower;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.plan.aggregate.Count;
import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.runtime.row.CollectionCode;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Labels;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;

/**
 * Chooses how a GROUP BY is computed: over one join, as a sum of {@link Branches}, from finer
 * groups, or from its rows in order.
 */
final class Aggregates {
    private final Lowering lowering;
    private final IdentityHashMap<Relation.Group, Measured> known = new IdentityHashMap<>();

    Aggregates(Lowering lowering) {
        this.lowering = lowering;
    }

    Node lower(Relation.Group group) {
        if (group.calls().stream().noneMatch(Relation.Call::sorts)) {
            return measured(group).finish(group.total());
        }
        Relation.Way way = group.calls().get(0).way();
        if (way instanceof Relation.Coded coded) {
            return coded(Summaries.apply(lowering, lowering.withoutRejectedPadding(group), coded));
        }
        return way instanceof Relation.Listing listing
                ? collection(listing.first() ? ofFirstRows(group, listing) : group, listing)
                : quantiles(group);
    }

    Node lower(Relation.Rollup rollup) {
        Measured finest = measured(rollup.finest());
        boolean total = rollup.keys().isEmpty();
        return (rollup.keys().size() == finest.keys().size()
                        ? finest
                        : finest.groupedBy(rollup.keys(), total))
                .finish(total);
    }

    /**
     * A join's rows are cut to the keys and the value, so that annotations count how often each
     * comes.
     */
    private Node quantiles(Relation.Group group) {
        List<RexNode> keys = group.input().fields;
        List<RexNode> fields = Lists.concat(keys, group.calls().get(0).arguments().subList(0, 2));
        List<Double> fractions =
                group.calls().stream()
                        .map(
                                call ->
                                        requireNonNull(
                                                ((RexLiteral) call.arguments().get(2))
                                                        .getValueAs(Double.class)))
                        .toList();
        return new Quantiles(
                lowering.rows(group.input().with(fields)),
                Labels.tables(group.input()),
                keys.size(),
                fractions,
                lowering.describe(fields.subList(0, keys.size() + 1)));
    }

    private Node collection(Relation.Group group, Relation.Listing listing) {
        Relation.Call call = group.calls().get(0);
        int keys = group.input().fields.size();
        RexNode element = call.arguments().get(0);
        RexNode counts = requireNonNull(call.filter());
        List<RexNode> fields =
                new ArrayList<>(Lists.concat(group.input().fields, List.of(element, counts)));
        List<Ranking.Key> order = new ArrayList<>();
        for (Relation.Direction direction : listing.order()) {
            RexNode value = call.arguments().get(1 + order.size());
            order.add(
                    new Ranking.Key(
                            Lists.place(fields, value),
                            Objects.requireNonNullElse(
                                    ColumnCodec.order(Expressions.logical(value)),
                                    Measure.Order.BYTES),
                            direction.descending(),
                            direction.nullsFirst(),
                            null));
        }
        Reduction reduction =
                new Reduction(
                        new CollectionCode(
                                FlinkTypeFactory.toLogicalType(call.type()), listing.separator()),
                        List.of(keys),
                        keys + 1,
                        Reduction.Kind.LISTS);
        return new Reduce(
                values(group, fields),
                Labels.tables(group.input()),
                keys,
                order,
                reduction,
                lowering.describe(fields.subList(0, keys + 1)));
    }

    /** A group's first row that counts is a top-1, for which no join need be listed. */
    private Relation.Group ofFirstRows(Relation.Group group, Relation.Listing listing) {
        Rex rex = lowering.rex;
        Relation.Call call = group.calls().get(0);
        int keys = group.input().fields.size();
        List<Relation.SortKey> order = new ArrayList<>();
        rex.conjuncts(requireNonNull(call.filter()))
                .forEach(counts -> order.add(new Relation.SortKey(counts, true, false)));
        for (int i = 0; i < listing.order().size(); i++) {
            Relation.Direction direction = listing.order().get(i);
            RexNode value = call.arguments().get(1 + i);
            if (Ordering.isOrdered(value.getType()) && !(value instanceof RexLiteral)) {
                order.add(
                        new Relation.SortKey(
                                value, direction.descending(), direction.nullsFirst()));
            }
        }
        List<RexNode> read = Expressions.columnsOf(call.expressions());
        Select first =
                Select.of(
                        rex.columns.useOf(
                                new Relation.Ranked(
                                        group.input()
                                                .with(Lists.concat(group.input().fields, read)),
                                        keys,
                                        order,
                                        new Ranking.Places(
                                                Ranking.Numbering.ROW_NUMBER, 0, 1, false, false),
                                        List.of(),
                                        false,
                                        false),
                                "first of " + Decorrelator.nameOf(group.input())));
        return new Relation.Group(
                first.with(first.fields.subList(0, keys)),
                List.of(
                        call.with(
                                Expressions.substitution(
                                        read, first.fields.subList(keys, first.fields.size())))),
                false);
    }

    /** Each distinct row of some fields, as often as a group's input has it. */
    private Node values(Relation.Group group, List<RexNode> fields) {
        lowering.earlyFields.addAll(fields);
        return lowering.rows(group.input().with(fields));
    }

    private Node coded(Relation.Group group) {
        Relation.Call call = group.calls().get(0);
        int keys = group.input().fields.size();
        List<RexNode> fields = Lists.concat(group.input().fields, call.expressions());
        List<Ranking.Key> order = new ArrayList<>();
        Relation.Coded coded = (Relation.Coded) requireNonNull(call.way());
        // Summaries have no order to speak of.
        for (int column = keys;
                column < fields.size() - 1 && !coded.places().contains(-1);
                column++) {
            order.add(
                    new Ranking.Key(
                            column,
                            Objects.requireNonNullElse(
                                    ColumnCodec.order(Expressions.logical(fields.get(column))),
                                    Measure.Order.BYTES),
                            false,
                            true,
                            null));
        }
        Reduction reduction =
                lowering.functions.reduction(
                        coded, Lists.range(keys, fields.size() - 1), fields.size() - 1);
        return new Reduce(
                values(group, fields),
                Labels.tables(group.input()),
                keys,
                order,
                reduction,
                Lists.concat(lowering.describe(group.input().fields), List.of(call.label())));
    }

    Measured measured(Relation.Group group) {
        Measured measured = known.get(group);
        if (measured == null) {
            measured = measure(lowering.withoutRejectedPadding(group));
            known.put(group, measured);
        }
        return measured;
    }

    private Measured measure(Relation.Group group) {
        List<Branches.Branch> joins =
                canSubtract(group)
                        ? Branches.ofAll(group.input())
                        : Branches.ofOuterJoins(group.input());
        boolean repeats =
                group.calls().stream().allMatch(call -> call.formula() == Extreme.EXTREME)
                        && joins.stream().noneMatch(Branches.Branch::subtracted);
        List<Branches.Branch> branches =
                Branches.ofDisjunctions(
                        lowering,
                        joins,
                        repeats ? Branches.Overlap.HARMLESS : Branches.Overlap.SUBTRACTED);
        if (branches.size() == 1) {
            return new GroupLowering(lowering, lowering.flattened(group)).groups();
        }
        boolean cancels = branches.stream().anyMatch(Branches.Branch::subtracted);
        List<Relation.Call> calls = new ArrayList<>(group.calls());
        if (cancels) {
            calls.add(
                    new Relation.Call(
                            Count.COUNT,
                            false,
                            List.of(),
                            null,
                            lowering.rex.types.createSqlType(SqlTypeName.BIGINT),
                            "COUNT(*)"));
        }
        BranchSum sum = new BranchSum();
        for (Branches.Branch branch : branches) {
            Relation.Group own =
                    new Relation.Group(
                            branch.select(),
                            calls.stream().map(call -> call.with(branch.mapping())).toList(),
                            false);
            sum.add(
                    new GroupLowering(
                                    lowering,
                                    lowering.flattened(lowering.withoutRejectedPadding(own)))
                            .groups(),
                    branch.subtracted());
        }
        return sum.union(cancels)
                .groupedBy(Lists.range(group.input().fields.size()), group.total());
    }

    /**
     * An extreme cannot be taken back, and the rows that are subtracted must not be able to fail.
     */
    private boolean canSubtract(Relation.Group group) {
        Select input = group.input();
        Stream<RexNode> computed =
                Stream.of(
                                input.fields.stream(),
                                group.calls().stream().flatMap(call -> call.expressions().stream()),
                                input.conditions.stream()
                                        .filter(condition -> input.owners(condition).size() > 1))
                        .flatMap(Function.identity());
        return lowering.features.has(Feature.UNLISTED_JOINS)
                && computed.allMatch(Safety::neverFails)
                && group.calls().stream()
                        .allMatch(call -> requireNonNull(call.formula()).isLinear());
    }
}
