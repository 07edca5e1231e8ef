package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.math.BigInteger;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Sorts the rows of each partition, and gives those in a range of places. Each may get its place,
 * or measures of the rows up to it. Ties are broken by the rows' values, so the result depends on
 * the input alone.
 *
 * @param shown how many of the input's first columns the result has; the partition's come first
 * @param running the measures that follow them, over the input's columns
 * @param names what the input's columns are called
 * @param forgets whether its input has no deletes, so that a row behind the last place is never
 *     needed
 */
@Internal
public record Ranking(
        Node input,
        String label,
        int partition,
        List<Ranking.Key> order,
        Ranking.Places places,
        int shown,
        List<Measure> running,
        List<String> names,
        boolean forgets,
        Ranking.@Nullable Bounds bounds)
        implements Node {

    /**
     * What the running measures of a row must meet for the result to have it.
     *
     * @param shown whether the result has those measures too
     */
    public record Bounds(List<Bound> each, boolean shown) implements Serializable {}

    /**
     * The values that a sum of multiples of running measures may have, in units of 2^exponent. Each
     * of its values is a whole number of those.
     *
     * @param terms over the places of the measures
     */
    public record Bound(
            List<Aggregation.Term> terms,
            @Nullable BigInteger least,
            @Nullable BigInteger most,
            int exponent)
            implements Serializable {
        String signature() {
            return Aggregation.Term.signature(terms) + " from " + least + " to " + most;
        }
    }

    /**
     * One column of the order.
     *
     * @param range if it is a sum that was computed wider than its type, that type
     */
    public record Key(
            int column,
            Measure.Order order,
            boolean descending,
            boolean nullsFirst,
            Aggregation.@Nullable Result range)
            implements Serializable {
        static String signature(List<Key> keys) {
            return keys.stream()
                    .map(
                            key ->
                                    key.column
                                            + (key.descending ? " down" : " up")
                                            + (key.nullsFirst ? " nulls first" : ""))
                    .toList()
                    .toString();
        }
    }

    /** How places are counted. The ranks give each distinct row once. */
    public enum Numbering {
        ROW_NUMBER,
        RANK,
        DENSE_RANK
    }

    /**
     * The places after the offset and up to the last.
     *
     * @param numbered whether a row's place is a column of the result
     * @param local whether each cell ranks just the rows that it has, for a later stage to merge
     */
    public record Places(
            Numbering numbering, long offset, long last, boolean numbered, boolean local)
            implements Serializable {
        public static final long UNLIMITED = Long.MAX_VALUE;

        public boolean limited() {
            return last != UNLIMITED;
        }
    }

    /** Whether a few rows are picked from all, which one cell has to do. */
    public boolean picksFromAll() {
        return partition == 0 && places.limited() && !places.local;
    }

    /** The best rows of each cell, among which are those that this gives. */
    public Ranking inEachCell() {
        List<Key> unchecked =
                order.stream()
                        .map(
                                key ->
                                        new Key(
                                                key.column,
                                                key.order,
                                                key.descending,
                                                key.nullsFirst,
                                                null))
                        .toList();
        return new Ranking(
                input,
                label,
                0,
                unchecked,
                new Places(places.numbering, 0, places.last, false, true),
                input.width(),
                List.of(),
                names,
                forgets,
                null);
    }

    public Ranking forgetting() {
        return new Ranking(
                input, label, partition, order, places, shown, running, names, true, bounds);
    }

    /** How many running measures the result has. */
    public int shownMeasures() {
        return bounds == null || bounds.shown ? running.size() : 0;
    }

    @Override
    public int width() {
        return shown + shownMeasures() + (places.numbered ? 1 : 0);
    }

    @Override
    public List<Node> inputs() {
        return List.of(input);
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Ranking(
                inputs.get(0),
                label,
                partition,
                order,
                places,
                shown,
                running,
                names,
                forgets,
                bounds);
    }

    @Override
    public State state() {
        return State.DERIVED;
    }

    @Override
    public boolean replacesRows() {
        return true;
    }

    @Override
    public @Nullable List<Integer> key() {
        List<Integer> own = keyOfPlaces();
        return own != null ? own : UniqueKeys.among(input.key(), Lists.range(shown));
    }

    /** A key that holds whatever the input's is. */
    private @Nullable List<Integer> keyOfPlaces() {
        if (places.numbering != Numbering.ROW_NUMBER) {
            return Lists.range(shown);
        }
        if (!places.local && places.last - places.offset == 1) {
            return Lists.range(partition);
        }
        return places.numbered ? Lists.concat(Lists.range(partition), List.of(shown)) : null;
    }

    @Override
    public int copiedFrom(int column, int input) {
        return column < shown ? column : -1;
    }

    @Override
    public Splitting splitting() {
        Splitting shares =
                places.local
                        ? Splitting.ofAnyShare(width(), column -> column)
                        : Splitting.onFirst(partition, width());
        return shares.orderingKeys(keyOfPlaces() != null);
    }

    @Override
    public String columnName(int column, TableNames tables) {
        return column < shown ? names.get(column) : "its place";
    }

    @Override
    public String signature() {
        return places.numbering
                + (places.numbered ? " shown" : "")
                + (places.local ? " in each cell" : "")
                + " after "
                + places.offset
                + " up to "
                + places.last
                + " of "
                + shown
                + " by "
                + partition
                + Key.signature(order)
                + Measure.signature(running)
                + (bounds == null
                        ? ""
                        : (bounds.shown ? " shown where " : " where ")
                                + bounds.each.stream().map(Bound::signature).toList());
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.ranking(this);
    }

    @Override
    public String title() {
        return "Order";
    }
}
