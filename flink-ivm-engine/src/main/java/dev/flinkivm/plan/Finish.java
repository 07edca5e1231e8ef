package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns rows of group keys and measures into rows of group keys and SQL aggregates.
 *
 * @param groups what its input is, if that has a row for each group and can outlast its rows
 */
@Internal
public record Finish(
        @Override Node input,
        int keys,
        List<Aggregation> aggregations,
        Finish.@Nullable Groups groups)
        implements RowMap {
    /**
     * The measures after the keys.
     *
     * @param count which of them is the number of rows, or -1
     * @param total whether there is one row for all, even for none
     */
    public record Groups(List<Measure> measures, int count, boolean total)
            implements Serializable {}

    @Override
    public int width() {
        return keys + aggregations.size();
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Finish(inputs.get(0), keys, aggregations, groups);
    }

    @Override
    public boolean mayFail() {
        return aggregations.stream().anyMatch(each -> each.formula().mayFail());
    }

    /** Running aggregates have a row for each row of their ranking. */
    @Override
    public @Nullable List<Integer> key() {
        return input instanceof Ranking || input instanceof Framing
                ? input.key()
                : Lists.range(keys);
    }

    @Override
    public int copiedFrom(int column, int input) {
        return column < keys ? column : -1;
    }

    @Override
    public String columnName(int column, TableNames tables) {
        return column < keys
                ? input.columnName(column, tables)
                : aggregations.get(column - keys).label();
    }

    @Override
    public String signature() {
        return "aggregates " + aggregations.stream().map(Aggregation::signature).toList();
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.finish(this);
    }
}
