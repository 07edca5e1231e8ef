package dev.flinkivm.engine.order;

import dev.flinkivm.engine.aggregate.Numbers;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Ranking;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * Finds the rows of a tree that have crossed a bound on their place or on a running sum, whatever
 * the signs of the values.
 *
 * <p>Each row keeps its <i>slack</i>: the least and the greatest sum before it with which it stays
 * on its side. A subtree keeps the narrowest slack of its rows, less what comes before them inside
 * it. So a search enters only the subtrees in which some row has flipped.
 */
final class Thresholds {
    private static final int LEAST = 0;
    private static final int MOST = 1;

    /** Where the subtree's slack follows a row's own. */
    private static final int BELOW = 2;

    /**
     * A bound on a sum of multiples of the tree's measures. NULL stands for no end.
     *
     * @param grain the least difference between two sums
     * @param slack where a row has its own
     */
    private record Limit(
            List<Integer> measures,
            List<Long> multiples,
            long least,
            long most,
            long grain,
            int slack) {}

    private final SortedRows tree;
    private final Words words;
    private final Arena arena;
    private final Numbers numbers;
    private final List<Limit> limits = new ArrayList<>();

    /** How many of the first limits are on running sums. */
    private final int sums;

    /** In a row: whether the result has it, and then whether it has any of its subtree. */
    private final int shown;

    private final long bit;

    /** The tree's measures are the places, and then the running ones. */
    Thresholds(SortedRows tree, Layout layout, Ranking ranking) {
        this.tree = tree;
        this.words = tree.words;
        this.arena = tree.arena;
        this.numbers = tree.numbers;
        this.shown = layout.words(2);
        this.bit = tree.newBit();
        if (ranking.bounds() != null) {
            ranking.bounds().each().forEach(bound -> add(layout, bound));
        }
        this.sums = limits.size();
        Ranking.Places places = ranking.places();
        if (places.limited() || places.offset() > 0) {
            add(
                    layout,
                    new Ranking.Bound(
                            List.of(new Aggregation.Term(BigInteger.ONE, -1)),
                            BigInteger.valueOf(places.offset() + 1),
                            places.limited() ? BigInteger.valueOf(places.last()) : null,
                            0));
        }
    }

    private void add(Layout layout, Ranking.Bound bound) {
        limits.add(
                new Limit(
                        bound.terms().stream().map(term -> 1 + term.column()).toList(),
                        bound.terms().stream()
                                .map(term -> constant(term.coefficient(), 0))
                                .toList(),
                        constant(bound.least(), bound.exponent()),
                        constant(bound.most(), bound.exponent()),
                        constant(BigInteger.ONE, bound.exponent()),
                        tree.hold(layout, 2 * BELOW)));
    }

    private long constant(@Nullable BigInteger multiple, int exponent) {
        long word = multiple == null ? Words.NULL : numbers.of(multiple, exponent);
        words.retain(word);
        return word;
    }

    private long sum(Limit limit, IntToLongFunction measure) {
        long sum = Words.ZERO;
        for (int i = 0; i < limit.measures.size(); i++) {
            sum =
                    numbers.add(
                            sum,
                            numbers.multiply(
                                    limit.multiples.get(i),
                                    measure.applyAsLong(limit.measures.get(i))));
        }
        return sum;
    }

    /** -1 below a limit, 0 within it, and 1 above it. */
    private int side(Limit limit, long sum) {
        if (limit.least != Words.NULL && numbers.compare(sum, limit.least) < 0) {
            return -1;
        }
        return limit.most != Words.NULL && numbers.compare(sum, limit.most) > 0 ? 1 : 0;
    }

    /**
     * Of a row's copies, those that meet the bounds on sums are a run. This is how many come before
     * that, or before its end.
     *
     * @param each what one copy adds to each measure
     */
    long passing(long[] before, IntToLongFunction each, long copies, boolean end) {
        long found = end ? copies : 0;
        for (int i = 0; i < sums && copies > 0; i++) {
            Limit limit = limits.get(i);
            long start = sum(limit, measure -> before[measure]);
            long step = sum(limit, each);
            int direction = numbers.compare(step, Words.ZERO) < 0 ? -1 : 1;
            long low = 0;
            for (long high = copies; low < high; ) {
                long middle = (low + high + 1) >>> 1;
                if (direction * side(limit, numbers.addTimes(start, step, middle))
                        < (end ? 1 : 0)) {
                    low = middle;
                } else {
                    high = middle - 1;
                }
            }
            found = end ? Math.min(found, low) : Math.max(found, low);
        }
        return found;
    }

    /** Gives a row its slack. It must then be refreshed. */
    void remember(long row, long[] before, IntToLongFunction each, long copies, boolean isShown) {
        arena.set(row + shown, isShown ? 1 : 0);
        for (Limit limit : limits) {
            long start = sum(limit, measure -> before[measure]);
            long first = sum(limit, each);
            long last = numbers.addTimes(Words.ZERO, first, copies);
            boolean rises = numbers.compare(first, last) <= 0;
            long low = rises ? first : last;
            long high = rises ? last : first;
            int side = side(limit, numbers.add(start, low));
            long least = start;
            long most = start;
            if (copies == 0) {
                least = Words.NULL;
                most = Words.NULL;
            } else if (side == side(limit, numbers.add(start, high))) {
                least =
                        minus(
                                side < 0
                                        ? Words.NULL
                                        : side == 0
                                                ? limit.least
                                                : numbers.add(limit.most, limit.grain),
                                low);
                most =
                        minus(
                                side > 0
                                        ? Words.NULL
                                        : side == 0 ? limit.most : minus(limit.least, limit.grain),
                                high);
            }
            words.store(row + limit.slack + LEAST, least);
            words.store(row + limit.slack + MOST, most);
        }
    }

    private long minus(long end, long sum) {
        return end == Words.NULL ? end : numbers.addTimes(end, sum, -1);
    }

    private long narrower(int end, long a, long b) {
        if (a == Words.NULL || b == Words.NULL) {
            return a | b;
        }
        return numbers.compare(a, b) > 0 == (end == LEAST) ? a : b;
    }

    private long below(long node, int word) {
        return node == 0 ? 0 : arena.get(node + word);
    }

    private void renew(long node) {
        if (node == 0 || !tree.renews(node, bit)) {
            return;
        }
        long left = arena.get(node + tree.left);
        long right = arena.get(node + tree.right);
        renew(left);
        renew(right);
        arena.set(
                node + shown + 1,
                arena.get(node + shown) | below(left, shown + 1) | below(right, shown + 1));
        for (Limit limit : limits) {
            long before = sum(limit, measure -> tree.total(left, measure));
            long through = numbers.add(before, sum(limit, measure -> tree.own(node, measure)));
            for (int end = LEAST; end <= MOST; end++) {
                int word = limit.slack + BELOW + end;
                long sides = narrower(end, below(left, word), minus(below(right, word), through));
                words.store(
                        node + word,
                        narrower(end, sides, minus(arena.get(node + limit.slack + end), before)));
            }
        }
    }

    /** Lists the rows of a tree that have left their slack. */
    void findFlipped(long root, WorkList flipped) {
        renew(arena.get(root));
        limits.forEach(limit -> findFlipped(limit, arena.get(root), Words.ZERO, flipped));
    }

    private void findFlipped(Limit limit, long node, long start, WorkList flipped) {
        tree.steps++;
        if (node == 0 || allows(node + limit.slack + BELOW, start)) {
            return;
        }
        long left = arena.get(node + tree.left);
        long before = numbers.add(start, sum(limit, measure -> tree.total(left, measure)));
        findFlipped(limit, left, start, flipped);
        if (!allows(node + limit.slack, before)) {
            flipped.add(node);
        }
        findFlipped(
                limit,
                arena.get(node + tree.right),
                numbers.add(before, sum(limit, measure -> tree.own(node, measure))),
                flipped);
    }

    private boolean allows(long slack, long sum) {
        return narrower(LEAST, arena.get(slack + LEAST), sum) == sum
                && narrower(MOST, arena.get(slack + MOST), sum) == sum;
    }

    /** The first row of a subtree after a given one that the result has, or 0. */
    long nextShown(long node, long row) {
        tree.steps++;
        renew(node);
        if (below(node, shown + 1) == 0) {
            return 0;
        }
        if (node != row && tree.compare(row, node) < 0) {
            long earlier = nextShown(arena.get(node + tree.left), row);
            if (earlier != 0 || arena.get(node + shown) != 0) {
                return earlier != 0 ? earlier : node;
            }
        }
        return nextShown(arena.get(node + tree.right), row);
    }
}
