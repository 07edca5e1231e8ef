package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.util.List;

/**
 * For each group, one value that code makes of its rows: a collection, or the accumulator of a
 * user's aggregate. It is NULL, or that of no rows, if no row counts.
 */
@Internal
public record Reduce(
        @Override Node input,
        @Override String label,
        @Override int keys,
        List<Ranking.Key> order,
        Reduction reduction,
        @Override List<String> names)
        implements SortedGroups {
    @Override
    public int width() {
        return keys + 1;
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Reduce(inputs.get(0), label, keys, order, reduction, names);
    }

    @Override
    public String signature() {
        return "reduce " + reduction.signature() + " by " + keys + Ranking.Key.signature(order);
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.reduce(this);
    }
}
