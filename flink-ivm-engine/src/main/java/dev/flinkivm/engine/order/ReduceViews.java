package dev.flinkivm.engine.order;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.util.Internal;

/**
 * Collections and users' aggregates, each of which is made once in a batch that changes its group.
 */
@Internal
public final class ReduceViews extends SortedGroupViews {
    private final Reducer reducer;
    private final int taken;

    private ReduceViews(SortedRows tree, Layout row, Reduce reduce, Reducer reducer) {
        super(tree, row, reduce);
        this.reducer = reducer;
        this.taken = reduce.reduction().taken();
    }

    public static ReduceViews of(Words words, Reduce reduce, Calculator code) {
        Layout row = new Layout(reduce.input().width());
        SortedRows tree = treeOf(words, row, reduce, reduce.order());
        if (reduce.order().isEmpty()) {
            tree.breakTiesByHash();
        }
        return new ReduceViews(tree, row, reduce, new Reducer(tree, row, reduce.reduction(), code));
    }

    @Override
    long weight(long[] row) {
        return row[taken] == Words.ONE ? 1 : 0;
    }

    @Override
    long result(long top, int index) {
        return reducer.of(arena.get(top));
    }
}
