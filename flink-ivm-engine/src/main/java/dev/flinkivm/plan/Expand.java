package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * UNNEST or a table function: each row, once with each row that code makes of it.
 *
 * @param code gives the values of all those rows, one row after the other
 * @param added what their columns are called
 */
@Internal
public record Expand(@Override Node input, Projection.Code code, List<String> added)
        implements RowMap {
    @Override
    public int width() {
        return input.width() + added.size();
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Expand(inputs.get(0), code, added);
    }

    @Override
    public boolean mayFail() {
        return true;
    }

    @Override
    public @Nullable List<Integer> key() {
        return null;
    }

    @Override
    public Node belowCalculations() {
        return this;
    }

    @Override
    public int copiedFrom(int column, int index) {
        return column < input.width() ? column : -1;
    }

    @Override
    public String columnName(int column, TableNames tables) {
        return column < input.width()
                ? input.columnName(column, tables)
                : added.get(column - input.width());
    }

    @Override
    public String signature() {
        return "expand " + code.digest() + " of " + code.reads();
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.expand(this);
    }
}
