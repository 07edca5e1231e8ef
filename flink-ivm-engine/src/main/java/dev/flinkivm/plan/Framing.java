package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Sorts the rows of each partition, and gives each row values from the rows around it. Ties are
 * broken by the rows' values, and alike for all parts.
 *
 * @param shown how many of the input's first columns the result has; the partition's come first
 * @param parts the columns that follow them
 * @param names what the input's columns are called
 */
@Internal
public record Framing(
        Node input,
        String label,
        int partition,
        List<Ranking.Key> order,
        int shown,
        List<Framing.Part> parts,
        List<String> names)
        implements Node {

    /** One value for each row. */
    public sealed interface Part extends Serializable {
        String signature();
    }

    /** A part that is an aggregate of a frame. */
    public sealed interface Framed extends Part {
        Extent extent();
    }

    /**
     * A sum or an extreme.
     *
     * @param distinct if any, columns of whose values each counts once
     */
    public record Summed(@Override Extent extent, Measure measure, List<Integer> distinct)
            implements Framed {
        @Override
        public String signature() {
            return measure.signature() + distinct + extent.signature();
        }
    }

    /** The first or the last value of a column that is not NULL. */
    public record Picked(@Override Extent extent, int column, boolean last) implements Framed {
        @Override
        public String signature() {
            return (last ? "last " : "first ") + column + extent.signature();
        }
    }

    /** Any other aggregate. */
    public record Reduced(@Override Extent extent, Reduction reduction) implements Framed {
        @Override
        public String signature() {
            return reduction.signature() + extent.signature();
        }
    }

    /**
     * A column of the row that lies so many rows later, or NULL.
     *
     * @param distanceColumn the column that has each row's own distance instead, or -1
     * @param skipsNulls whether only rows with a value count
     */
    public record Neighbour(int column, long distance, int distanceColumn, boolean skipsNulls)
            implements Part {
        @Override
        public String signature() {
            return column
                    + " at "
                    + (distanceColumn < 0 ? distance : "column " + distanceColumn)
                    + (skipsNulls ? " values" : " rows");
        }
    }

    @Override
    public int width() {
        return shown + parts.size();
    }

    @Override
    public List<Node> inputs() {
        return List.of(input);
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Framing(inputs.get(0), label, partition, order, shown, parts, names);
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
        return UniqueKeys.among(input.key(), Lists.range(shown));
    }

    @Override
    public int copiedFrom(int column, int input) {
        return column < shown ? column : -1;
    }

    @Override
    public Splitting splitting() {
        return Splitting.onFirst(partition, width());
    }

    @Override
    public String columnName(int column, TableNames tables) {
        return column < shown ? names.get(column) : "a value from its frame";
    }

    @Override
    public String signature() {
        return "frames "
                + parts.stream().map(Part::signature).toList()
                + " of "
                + shown
                + " by "
                + partition
                + Ranking.Key.signature(order);
    }

    @Override
    public String title() {
        return "Order";
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.framing(this);
    }
}
