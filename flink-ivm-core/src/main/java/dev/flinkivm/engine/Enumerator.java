package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.RowLists;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Lists the results that contain one live row, with constant delay: up through live rows and down
 * through semijoin views, neither of which has a dead end.
 *
 * <p>The output layer is a full join, so with the row's annotation going from old to new, delta =
 * (new - old) x the annotations of the result's other rows.
 */
final class Enumerator {
    /** One nested loop: the rows of a node that join the row chosen at an earlier level. */
    private static final class Level {
        final NodeViews node;
        final int from;
        final int bucket;
        final int head;
        final @Nullable RowLists lists;

        /**
         * Where an element has the columns that no earlier level binds, and where they go in the
         * result.
         */
        final int[] columns;

        final int[] targets;
        final int copies;

        /** The first level has no lists: it reads the changed row itself. */
        Level(
                NodeViews node,
                int from,
                int bucket,
                int head,
                @Nullable RowLists lists,
                Join join,
                BitSet bound) {
            this.node = node;
            this.from = from;
            this.bucket = bucket;
            this.head = head;
            this.lists = lists;
            int[] unbound =
                    IntStream.range(0, node.variables.length)
                            .filter(i -> !bound.get(node.variables[i]))
                            .toArray();
            this.columns = Arrays.stream(unbound).map(this::positionOf).toArray();
            this.targets =
                    Arrays.stream(unbound)
                            .map(i -> join.outputs().indexOf(node.variables[i]))
                            .toArray();
            this.copies = join.mode() == Join.Mode.BAG ? positionOf(node.annotation) : -1;
            Arrays.stream(node.variables).forEach(bound::set);
        }

        int positionOf(int offset) {
            return lists == null ? offset : lists.positionOf(offset);
        }
    }

    private final Arena arena;
    private final Numbers numbers;
    private final boolean bag;
    private final int outputs;
    private final Level[] levels;

    /** For each measure, its slot at each level, or -1. */
    private final int[][] slots;

    private final long[] chosen;
    private final long[] row;
    private long @Nullable [] old;
    private long @Nullable [] now;
    private long results;
    private final long[] ahead = new long[16];
    private boolean onHeap;

    Enumerator(Words words, Join join, NodeViews start) {
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.bag = join.mode() == Join.Mode.BAG;
        this.outputs = join.outputs().size();
        BitSet bound = new BitSet();
        List<Level> order = new ArrayList<>(List.of(new Level(start, 0, 0, 0, null, join, bound)));
        for (NodeViews node = start; node.parent != null; node = node.parent) {
            order.add(
                    new Level(
                            node.parent,
                            order.size() - 1,
                            order.get(order.size() - 1).positionOf(node.upBucket),
                            node.up.liveParents,
                            requireNonNull(node.inParent).liveSiblings,
                            join,
                            bound));
        }
        for (int from = 0; from < order.size(); from++) {
            for (NodeViews.Child child : order.get(from).node.outputChildren) {
                if (order.stream().noneMatch(level -> level.node == child.node)) {
                    order.add(
                            new Level(
                                    child.node,
                                    from,
                                    order.get(from).positionOf(child.bucket),
                                    child.edge.members,
                                    child.node.members,
                                    join,
                                    bound));
                }
            }
        }
        this.levels = order.toArray(Level[]::new);
        this.slots =
                join.measures().stream()
                        .map(
                                measure ->
                                        order.stream()
                                                .mapToInt(
                                                        level -> {
                                                            Measure part =
                                                                    measure.restrictedTo(
                                                                            level.node.tree
                                                                                    .summarised(
                                                                                            join));
                                                            return part == null
                                                                    ? -1
                                                                    : level.node.slots.indexOf(
                                                                            part);
                                                        })
                                                .toArray())
                        .toArray(int[][]::new);
        this.chosen = new long[levels.length];
        this.row = new long[join.width()];
    }

    /**
     * Sends the delta of a live row whose annotation changes, null standing for absence, and
     * returns the number of results that contain it.
     */
    long delta(long start, long @Nullable [] before, long @Nullable [] after, Rows out) {
        old = before;
        now = after;
        results = 0;
        onHeap = arena.heapBytes() > 0;
        long weight =
                bag
                        ? (after == null ? 0 : Weights.of(after[0]))
                                - (before == null ? 0 : Weights.of(before[0]))
                        : after == null ? -1 : 1;
        bind(0, start);
        if (levels.length == 1) {
            emit(weight, out);
        } else {
            loop(1, weight, out);
        }
        return results;
    }

    private void loop(int depth, long weight, Rows out) {
        Level level = levels[depth];
        boolean innermost = depth + 1 == levels.length;
        RowLists lists = requireNonNull(level.lists);
        long head = arena.get(chosen[level.from] + level.bucket) + level.head;
        long prefetched = innermost || !onHeap ? Long.MAX_VALUE : 0;
        for (long element = lists.start(head), end = lists.end(head);
                element < end;
                element += lists.stride()) {
            if (element >= prefetched && end - element > lists.stride()) {
                prefetched = prefetch(depth, element, end);
            }
            bind(depth, element);
            long copies = bag ? arena.get(element + level.copies) : Words.ONE;
            long product =
                    copies == Words.ONE ? weight : Weights.multiply(weight, Weights.of(copies));
            if (innermost) {
                emit(product, out);
            } else {
                loop(depth + 1, product, out);
            }
        }
    }

    /**
     * Reads side by side the buckets that the next elements lead to, then the lists in those.
     * Returns how far it came.
     */
    private long prefetch(int depth, long from, long end) {
        int stride = requireNonNull(levels[depth].lists).stride();
        long until = Math.min(end, from + (long) ahead.length * stride);
        for (int inner = depth + 1; inner < levels.length; inner++) {
            Level level = levels[inner];
            if (level.from == depth) {
                int count = 0;
                for (long element = from; element < until; element += stride) {
                    ahead[count++] = arena.get(element + level.bucket) + level.head + 1;
                }
                arena.touch(ahead, count);
                for (int i = 0; i < count; i++) {
                    ahead[i] = requireNonNull(level.lists).start(ahead[i] - 1);
                }
                arena.touch(ahead, count);
            }
        }
        return until;
    }

    private void bind(int depth, long record) {
        Level level = levels[depth];
        chosen[depth] = record;
        for (int i = 0; i < level.columns.length; i++) {
            row[level.targets[i]] = arena.get(record + level.columns[i]);
        }
    }

    private void emit(long weight, Rows out) {
        results++;
        if (slots.length == 0) {
            out.accept(row, weight);
            return;
        }
        if (old != null) {
            out.accept(withMeasures(old), -1);
        }
        if (now != null) {
            out.accept(withMeasures(now), 1);
        }
    }

    private long[] withMeasures(long[] annotation) {
        for (int measure = 0; measure < slots.length; measure++) {
            long product = Words.ONE;
            boolean first = true;
            for (int depth = 0; depth < levels.length; depth++) {
                int slot = slots[measure][depth];
                if (slot >= 0) {
                    long value =
                            depth == 0
                                    ? annotation[slot]
                                    : arena.get(
                                            arena.get(chosen[depth])
                                                    + levels[depth].node.annotation
                                                    + slot);
                    product = first ? value : numbers.multiply(product, value);
                    first = false;
                }
            }
            row[outputs + measure] = product;
        }
        return row;
    }
}
