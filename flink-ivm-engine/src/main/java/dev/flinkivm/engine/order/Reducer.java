package dev.flinkivm.engine.order;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.util.Lists;
import java.util.Arrays;

/**
 * Computes a {@link Reduction} over the rows of a tree. If it merges, the upper nodes keep the
 * result for their subtrees, and a change makes only those on its path anew.
 */
final class Reducer {
    private static final long[] NO_ENTRIES = {};

    /**
     * An eighth of the nodes have a greater priority. Merging costs more than adding a few rows.
     */
    private static final long UPPER = 3L << 61;

    private final SortedRows tree;
    private final Arena arena;
    private final Calculator code;
    private final int[] arguments;
    private final int taken;
    private final boolean merges;
    private final int kept;
    private final long bit;

    /** The entries of the calls that are under way, the innermost last. */
    private long[] entries = NO_ENTRIES;

    private int size;

    /** The tree's first measure is how often a row counts. */
    Reducer(SortedRows tree, Layout layout, Reduction reduction, Calculator code) {
        this.tree = tree;
        this.arena = tree.arena;
        this.code = code;
        this.arguments = Lists.ints(reduction.arguments());
        this.taken = reduction.taken();
        this.merges = reduction.kind() != Reduction.Kind.LISTS;
        this.kept = merges ? tree.hold(layout, 1) : -1;
        this.bit = merges ? tree.newBit() : 0;
    }

    /** Over the rows of a subtree from one place to another. */
    long of(long node, long from, long to) {
        gather(node, from, to);
        return reduce(0);
    }

    private void gather(long node, long from, long to) {
        tree.steps++;
        long count = tree.count(node, 0);
        if (Math.max(1, from) > Math.min(to, count)) {
            return;
        }
        long place = tree.count(arena.get(node + tree.left), 0) + 1;
        if (!merges || place < from || place > to || tree.priority(node) < UPPER) {
            list(node, place, from, to);
            return;
        }
        boolean whole = from <= 1 && to >= count;
        long summary = arena.get(node + kept);
        if (!whole || tree.renews(node, bit)) {
            int start = size;
            list(node, place, from, to);
            summary = reduce(start);
        }
        if (whole) {
            tree.words.store(node + kept, summary);
        }
        if (summary != Words.NULL) {
            add(1, summary, node);
        }
    }

    private void list(long node, long place, long from, long to) {
        long copies = Weights.of(tree.own(node, 0));
        long through = place - 1 + copies;
        gather(arena.get(node + tree.left), from, to);
        if (from <= place && place <= to && arena.get(node + taken) == Words.ONE) {
            add(copies, Words.NULL, node);
        }
        gather(arena.get(node + tree.right), from - through, to - through);
    }

    private void add(long copies, long summary, long node) {
        if (size + Reduction.ARGUMENTS + arguments.length > entries.length) {
            entries = Arrays.copyOf(entries, 2 * (size + Reduction.ARGUMENTS + arguments.length));
        }
        entries[size++] = copies;
        entries[size++] = summary;
        for (int column : arguments) {
            entries[size++] = arena.get(node + column);
        }
    }

    /** Takes the entries from some place on. */
    private long reduce(int start) {
        long[] own = Arrays.copyOfRange(entries, start, size);
        size = start;
        if (own.length == 0 && merges) {
            return Words.NULL;
        }
        boolean isReduced =
                own.length == Reduction.ARGUMENTS + arguments.length
                        && own[Reduction.SUMMARY] != Words.NULL;
        return isReduced ? own[Reduction.SUMMARY] : requireNonNull(code.apply(tree.words, own))[0];
    }
}
