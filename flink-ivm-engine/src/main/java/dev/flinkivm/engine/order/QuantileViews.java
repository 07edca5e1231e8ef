package dev.flinkivm.engine.order;

import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.util.Internal;
import java.util.List;

/** Percentiles, which are found by place in the tree of a group's values. */
@Internal
public final class QuantileViews extends SortedGroupViews {
    private final List<Double> fractions;

    public QuantileViews(Words words, Quantiles quantiles) {
        this(words, quantiles, new Layout(quantiles.input().width()));
    }

    private QuantileViews(Words words, Quantiles quantiles, Layout row) {
        super(
                treeOf(
                        words,
                        row,
                        quantiles,
                        List.of(
                                new Ranking.Key(
                                        quantiles.keys(), Measure.Order.FLOAT, false, true, null))),
                row,
                quantiles);
        this.fractions = quantiles.fractions();
    }

    /** A NULL value, and a frequency that is NULL or not positive, count for nothing. */
    @Override
    long weight(long[] row) {
        return row[keys] == Words.NULL || row[keys + 1] == Words.NULL
                ? 0
                : Math.max(0, words.asLong(row[keys + 1]));
    }

    /** Between two places, each value weighs as much as its place is near. */
    @Override
    long result(long top, int index) {
        long total = tree.count(arena.get(top), 0);
        if (total == 0) {
            return Words.NULL;
        }
        double place = fractions.get(index) * (total - 1) + 1;
        long below = Math.min((long) Math.floor(place), total);
        long above = Math.min((long) Math.ceil(place), total);
        long low = arena.get(tree.at(top, 0, below) + keys);
        long high = arena.get(tree.at(top, 0, above) + keys);
        return low == high
                ? low
                : words.ofDouble(
                        ((double) above - place) * words.asDouble(low)
                                + (place - (double) below) * words.asDouble(high));
    }
}
