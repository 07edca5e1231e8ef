package dev.flinkivm.engine.order;

import dev.flinkivm.engine.aggregate.Numbers;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Treap;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Measure;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongPredicate;
import java.util.stream.IntStream;

/**
 * Trees in which each node has a value for some measures, and each subtree their total. A total is
 * worked out when it is next read, so a batch of changes pays for it once.
 */
abstract class SummedTree extends Treap {
    private static final long ALL = -1;
    private static final long TOTALS = 1;

    final Numbers numbers;
    private final Measure[] measures;
    private final int own;
    private final int totals;

    /** A bit for the totals, and one for whatever else is kept of each subtree. */
    private final int stale;

    private long lastBit = TOTALS;

    /** The words of a node that hold values. */
    private int[] held = {};

    SummedTree(Words words, Layout layout, List<Measure> measures) {
        super(words, layout);
        this.numbers = new Numbers(words);
        this.measures = measures.toArray(Measure[]::new);
        this.own = hold(layout, measures.size());
        this.totals = hold(layout, measures.size());
        this.stale = layout.word();
    }

    /** Takes words for values, which a node lets go of when it is removed. */
    final int hold(Layout layout, int count) {
        int first = layout.words(count);
        held =
                IntStream.concat(Arrays.stream(held), IntStream.range(first, first + count))
                        .toArray();
        return first;
    }

    /** A bit that tells {@link #renews} of one more thing that is kept of each subtree. */
    final long newBit() {
        lastBit = Math.multiplyExact(lastBit, 2);
        return lastBit;
    }

    /** Whether a subtree has changed since this was last asked with that bit. */
    final boolean renews(long node, long bit) {
        long bits = arena.get(node + stale);
        if ((bits & bit) == 0) {
            return false;
        }
        arena.set(node + stale, bits & ~bit);
        steps++;
        return true;
    }

    @Override
    protected void summarise(long node) {
        arena.set(node + stale, ALL);
    }

    @Override
    protected void adjust(long top, long node, Change change) {
        arena.set(top + stale, ALL);
    }

    /** Gives a node so many copies of a value. It must then be added or refreshed. */
    final void set(long node, int measure, long value, long copies) {
        words.store(node + own + measure, times(measure, value, copies));
    }

    /** The measure of so many copies of a row. */
    final long times(int measure, long value, long copies) {
        if (measures[measure] instanceof Measure.Sum) {
            return numbers.addTimes(Words.ZERO, value, copies);
        }
        return copies == 0 ? Words.NULL : value;
    }

    @Override
    public final void remove(long root, long node) {
        super.remove(root, node);
        for (int word : held) {
            words.store(node + word, Words.NULL);
        }
    }

    final long own(long node, int measure) {
        return arena.get(node + own + measure);
    }

    /** Over a subtree, which may be 0. */
    final long total(long node, int measure) {
        if (node == 0) {
            return Numbers.ofNothing(measures[measure]);
        }
        if (renews(node, TOTALS)) {
            for (int i = 0; i < measures.length; i++) {
                long below =
                        merge(
                                i,
                                total(arena.get(node + left), i),
                                total(arena.get(node + right), i));
                words.store(node + totals + i, merge(i, below, own(node, i)));
            }
        }
        return arena.get(node + totals + measure);
    }

    final long merge(int measure, long a, long b) {
        return numbers.merge(measures[measure], a, b);
    }

    /** Makes an array hold the measures of no rows. */
    final void clear(long[] sums) {
        for (int i = 0; i < measures.length; i++) {
            sums[i] = Numbers.ofNothing(measures[i]);
        }
    }

    final void addOwn(long node, long[] sums) {
        for (int i = 0; i < measures.length; i++) {
            sums[i] = merge(i, sums[i], own(node, i));
        }
    }

    final void addTotal(long node, long[] sums) {
        for (int i = 0; i < measures.length && node != 0; i++) {
            sums[i] = merge(i, sums[i], total(node, i));
        }
    }

    /** The measures of the nodes before one. */
    final void before(long root, long node, long[] sums) {
        clear(sums);
        for (long at = arena.get(root); at != node; steps++) {
            boolean earlier = compare(at, node) < 0;
            if (earlier) {
                addTotal(arena.get(at + left), sums);
                addOwn(at, sums);
            }
            at = arena.get(at + (earlier ? right : left));
        }
        addTotal(arena.get(node + left), sums);
    }

    /**
     * The first node of a subtree, from its low or its high end, whose own extreme is as good as a
     * value; or 0.
     */
    final long firstAsGood(long top, int measure, long value, boolean fromLow) {
        for (long node = top; node != 0; steps++) {
            long nearer = arena.get(node + (fromLow ? left : right));
            if (nearer != 0 && isAsGood(measure, total(nearer, measure), value)) {
                node = nearer;
            } else if (isAsGood(measure, own(node, measure), value)) {
                return node;
            } else {
                node = arena.get(node + (fromLow ? right : left));
            }
        }
        return 0;
    }

    private boolean isAsGood(int measure, long value, long other) {
        return merge(measure, value, other) == value;
    }

    /** The count that a measure is, over a subtree. */
    final long count(long node, int measure) {
        return Weights.of(total(node, measure));
    }

    /** The node at which a count reaches a place from 1 to its total. */
    final long at(long root, int measure, long place) {
        long node = arena.get(root);
        for (long rest = place; ; steps++) {
            long below = count(arena.get(node + left), measure);
            long through = below + Weights.of(own(node, measure));
            if (rest <= below) {
                node = arena.get(node + left);
            } else if (rest <= through) {
                return node;
            } else {
                rest -= through;
                node = arena.get(node + right);
            }
        }
    }

    /** The first measure, a count, over the first nodes: those that pass a test. */
    final long countWhile(long root, LongPredicate test) {
        long count = 0;
        for (long node = arena.get(root); node != 0; steps++) {
            boolean passes = test.test(node);
            count += passes ? count(arena.get(node + left), 0) + Weights.of(own(node, 0)) : 0;
            node = arena.get(node + (passes ? right : left));
        }
        return count;
    }

    /**
     * A measure over the nodes of a subtree from one place to another, where each has one place.
     */
    final long between(long node, int measure, long from, long to) {
        steps++;
        long size = count(node, 0);
        if (Math.max(1, from) > Math.min(to, size)) {
            return total(0, measure);
        }
        if (from <= 1 && to >= size) {
            return total(node, measure);
        }
        long place = count(arena.get(node + left), 0) + 1;
        long sides =
                merge(
                        measure,
                        between(arena.get(node + left), measure, from, to),
                        between(arena.get(node + right), measure, from - place, to - place));
        return from <= place && place <= to ? merge(measure, sides, own(node, measure)) : sides;
    }
}
