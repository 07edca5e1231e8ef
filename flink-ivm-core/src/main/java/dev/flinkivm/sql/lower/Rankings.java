package dev.flinkivm.sql.lower;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.sql.expression.Columns;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Labels;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.apache.calcite.rex.RexNode;
import org.jspecify.annotations.Nullable;

/** Turns ranked relations into {@link Ranking}s. */
final class Rankings {
    private final Lowering lowering;
    private final Aggregates aggregates;

    /** Without the place or the aggregates, and with them. */
    private final IdentityHashMap<Relation.Ranked, Map<Boolean, Node>> known =
            new IdentityHashMap<>();

    private final IdentityHashMap<Relation.Ranked, Relation> tied = new IdentityHashMap<>();

    Rankings(Lowering lowering, Aggregates aggregates) {
        this.lowering = lowering;
        this.aggregates = aggregates;
    }

    /**
     * A row that only moves among the wanted places sends nothing, unless its place or its sums are
     * read.
     */
    Node lower(Relation.Ranked ranked, boolean read) {
        Map<Boolean, Node> nodes = known.computeIfAbsent(ranked, unused -> new HashMap<>());
        boolean numbered = read || (!ranked.calls().isEmpty() && ranked.bounds().isEmpty());
        Node node = nodes.get(numbered);
        if (node == null) {
            node =
                    ranked.calls().isEmpty()
                            ? places(ofBranches(ranked), numbered)
                            : running(ranked, numbered);
            nodes.put(numbered, node);
        }
        return node;
    }

    /** What a rank is whose ties may differ. */
    Relation withTies(Relation.Ranked ranked) {
        return tied.computeIfAbsent(ranked, unused -> new TiedRanks(lowering, ranked).rows());
    }

    /** The best rows of a sum of joins are among the best of each. */
    private Relation.Ranked ofBranches(Relation.Ranked ranked) {
        Ranking.Places places = ranked.places();
        boolean applies =
                lowering.features.has(Feature.BRANCHES)
                        && places.limited()
                        && places.numbering() == Ranking.Numbering.ROW_NUMBER
                        && !ranked.pruned();
        List<Branches.Branch> branches =
                applies ? Branches.ofRows(lowering, ranked.withKeys()) : List.of();
        if (branches.size() < 2) {
            return ranked;
        }
        Columns columns = lowering.rex.columns;
        List<Select> best = new ArrayList<>();
        for (Branches.Branch branch : branches) {
            Relation.Ranked own =
                    ranked.over(
                            branch.select(),
                            new Ranking.Places(places.numbering(), 0, places.last(), false, false),
                            false);
            TopPushdown pushdown = new TopPushdown(lowering, NearestRows.apply(lowering.rex, own));
            Select rows =
                    own.order().stream().allMatch(key -> own.input().owners(key.value()).isEmpty())
                            ? own.input()
                            : pushdown.apply();
            if (Lists.range(own.order().size()).stream()
                    .anyMatch(key -> pushdown.range(key) != null)) {
                // Only a ranking checks a sum that may overflow.
                rows = Select.of(columns.useOf(own, "best of " + Decorrelator.nameOf(rows)));
            }
            best.add(rows.with(rows.fields.subList(0, own.input().fields.size())));
        }
        Select all =
                Select.of(
                        columns.useLike(
                                new Relation.Union(best),
                                "best of " + Decorrelator.nameOf(ranked.input()),
                                ranked.withKeys().fields));
        return new Relation.Ranked(
                all.with(all.fields.subList(0, ranked.input().fields.size())),
                ranked.partition(),
                ranked.over(all, places, true).order(),
                places,
                List.of(),
                false,
                true);
    }

    private Node places(Relation.Ranked ranked, boolean numbered) {
        TopPushdown pushdown = new TopPushdown(lowering, NearestRows.apply(lowering.rex, ranked));
        Select select = pushdown.apply();
        List<RexNode> columns = new ArrayList<>(select.fields);
        List<Ranking.Key> order = new ArrayList<>();
        for (int i = 0; i < ranked.order().size(); i++) {
            order.add(key(pushdown.key(i), columns, pushdown.range(i)));
        }
        Node rows = lowering.rows(select.with(columns));
        Ranking.Places wanted = ranked.places();
        List<Integer> key = rows.key();
        boolean keepsAll =
                key != null
                        && Lists.range(ranked.partition()).containsAll(key)
                        && wanted.offset() == 0
                        && wanted.last() > 0
                        && wanted.numbering() == Ranking.Numbering.ROW_NUMBER;
        if (keepsAll && !numbered && order.stream().allMatch(each -> each.range() == null)) {
            return new Calc(rows, Projection.copying(Lists.range(select.fields.size())));
        }
        return new Ranking(
                rows,
                Labels.tables(select),
                ranked.partition(),
                order,
                new Ranking.Places(
                        wanted.numbering(), wanted.offset(), wanted.last(), numbered, false),
                select.fields.size(),
                List.of(),
                lowering.describe(columns),
                false,
                null);
    }

    /** A key over some columns, to which it is added if they lack it. */
    static Ranking.Key key(
            Relation.SortKey key, List<RexNode> columns, Aggregation.@Nullable Result range) {
        return new Ranking.Key(
                Lists.place(columns, key.value()),
                requireNonNull(ColumnCodec.order(Expressions.logical(key.value()))),
                key.descending(),
                key.nullsFirst(),
                range);
    }

    private Node running(Relation.Ranked ranked, boolean read) {
        List<RexNode> columns = new ArrayList<>(ranked.input().fields);
        List<Ranking.Key> order =
                ranked.order().stream().map(key -> key(key, columns, null)).toList();
        Relation.Group group =
                new Relation.Group(ranked.input().with(columns), ranked.calls(), false);
        Measured input =
                ranked.peers()
                        ? aggregates.measured(group)
                        : new GroupLowering(lowering, group).rows();
        List<Ranking.Bound> bounds =
                ranked.bounds().stream()
                        .flatMap(
                                bound ->
                                        bound
                                                .on(
                                                        input.aggregations()
                                                                .get(bound.call())
                                                                .shifted(-columns.size()))
                                                .stream())
                        .distinct()
                        .toList();
        Node sums =
                new Ranking(
                        input.rows(),
                        input.tables(),
                        ranked.partition(),
                        order,
                        ranked.places(),
                        columns.size(),
                        ranked.peers() ? input.merging() : input.measures(),
                        Lists.concat(input.keys(), input.columns()),
                        false,
                        bounds.isEmpty() ? null : new Ranking.Bounds(bounds, read));
        Node rows = read ? input.finish(sums, false, null) : sums;
        return new Calc(
                rows,
                Projection.copying(
                        Lists.concat(
                                Lists.range(ranked.input().fields.size()),
                                Lists.range(columns.size(), rows.width()))));
    }
}
