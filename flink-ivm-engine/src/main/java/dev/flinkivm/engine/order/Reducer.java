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

    /** Over all rows of a tree; NULL if none counts. */
    long of(long top) {
        gather(top);
        return size == 0 ? Words.NULL : reduce(0);
    }

    /** Over the rows from one place to another, where each has one place. */
    long of(long top, long from, long to) {
        gather(top, from, to);
        return reduce(0);
    }

    private boolean isUpper(long node) {
        return merges && tree.priority(node) >= UPPER;
    }

    private void gather(long node) {
        tree.steps++;
        if (node == 0) {
            return;
        }
        boolean upper = isUpper(node);
        int start = size;
        if (!upper || tree.renews(node, bit)) {
            gather(arena.get(node + tree.left));
            addRow(node);
            gather(arena.get(node + tree.right));
            if (upper) {
                tree.words.store(node + kept, reduce(start));
            }
        }
        if (upper) {
            addSummary(arena.get(node + kept), node);
        }
    }

    /** It groups the rows as a tree of just those would, so the rows outside change no bit. */
    private void gather(long node, long from, long to) {
        tree.steps++;
        long count = tree.count(node, 0);
        if (Math.max(1, from) > Math.min(to, count)) {
            return;
        }
        if (from <= 1 && to >= count) {
            gather(node);
            return;
        }
        long place = tree.count(arena.get(node + tree.left), 0) + 1;
        boolean inside = from <= place && place <= to;
        int start = size;
        gather(arena.get(node + tree.left), from, to);
        if (inside) {
            addRow(node);
        }
        gather(arena.get(node + tree.right), from - place, to - place);
        if (inside && isUpper(node)) {
            addSummary(reduce(start), node);
        }
    }

    private void addRow(long node) {
        if (arena.get(node + taken) == Words.ONE) {
            add(Weights.of(tree.own(node, 0)), Words.NULL, node);
        }
    }

    private void addSummary(long summary, long node) {
        if (summary != Words.NULL) {
            add(1, summary, node);
        }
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
