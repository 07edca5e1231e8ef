package dev.flinkivm.engine.delta;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.util.Internal;

/** Passes each change on, once with each row that code makes of its row. */
@Internal
public final class Expanded implements Rows {
    private final Words words;
    private final Calculator code;
    private final Rows target;
    private final int width;
    private final int added;
    private final long[] result;

    public Expanded(Words words, Expand expand, Calculator code, Rows target) {
        this.words = words;
        this.code = code;
        this.target = target;
        this.width = expand.input().width();
        this.added = expand.added().size();
        this.result = new long[expand.width()];
    }

    @Override
    public void accept(long[] row, long weight) {
        long[] values = requireNonNull(code.apply(words, row));
        System.arraycopy(row, 0, result, 0, width);
        for (int at = 0; at < values.length; at += added) {
            System.arraycopy(values, at, result, width, added);
            target.accept(result, weight);
        }
    }
}
