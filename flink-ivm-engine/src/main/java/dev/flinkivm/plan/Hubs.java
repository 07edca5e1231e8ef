package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Sums over a path r(a), s(a, b), t(b), at O(√N) a change on average however many rows share a
 * value of a or of b.
 *
 * @param join what it computes: partial sums, with s first, by variables that all three atoms have
 */
@Internal
public record Hubs(Join join) implements Node {
    @Override
    public int width() {
        return join.width();
    }

    @Override
    public List<Node> inputs() {
        return join.inputs();
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Hubs((Join) join.over(inputs));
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
    public boolean fillsGaps() {
        return false;
    }

    @Override
    public @Nullable List<Integer> key() {
        return null;
    }

    @Override
    public int copiedFrom(int column, int input) {
        return join.copiedFrom(column, input);
    }

    @Override
    public Splitting splitting() {
        return join.splitting();
    }

    @Override
    public String columnName(int column, TableNames tables) {
        return join.columnName(column, tables);
    }

    @Override
    public String signature() {
        return "hubs of " + join.signature();
    }

    @Override
    public String title() {
        return join.title();
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.hubs(this);
    }
}
