package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Lists the results that contain one live row, with constant delay: up through live rows and down
 * through semijoin views, neither of which has a dead end.
 *
 * <p>The output layer is a full join, so with the row's annotation going from old to new, delta =
 * (new - old) x the annotations of the result's other rows.
 */
final class Enumerator {
    private final Arena arena;
    private final Numbers numbers;
    private final boolean bag;
    private final int outputs;

    /** The changed row's level, then those that lead to others, then the leaves. */
    private final Level[] levels;

    private final int firstLeaf;

    /** For each measure, its slot at each level, or -1. */
    private final int[][] slots;

    private final long[] row;
    private long @Nullable [] old;
    private long @Nullable [] now;
    private long results;
    private boolean prefetches;

    Enumerator(Words words, Join join, NodeViews start) {
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.bag = join.mode() == Join.Mode.BAG;
        this.outputs = join.outputs().size();
        List<Level> order = new ArrayList<>(List.of(new Level(arena, join, start)));
        for (int i = 0; i < order.size(); i++) {
            order.addAll(order.get(i).expand(join));
        }
        order.sort(Comparator.comparing(Level::isLeaf));
        this.levels = order.toArray(Level[]::new);
        this.firstLeaf = (int) order.stream().filter(level -> !level.isLeaf()).count();
        this.slots =
                join.measures().stream()
                        .map(
                                measure ->
                                        order.stream()
                                                .mapToInt(
                                                        level -> slotOf(join, measure, level.node))
                                                .toArray())
                        .toArray(int[][]::new);
        this.row = new long[join.width()];
    }

    private static int slotOf(Join join, Measure measure, NodeViews node) {
        Measure part = measure.restrictedTo(node.tree.summarised(join));
        return part == null ? -1 : node.slots.indexOf(part);
    }

    /**
     * Sends the delta of a live row whose annotation changes, null standing for absence, and
     * returns the number of results that contain it.
     */
    long delta(long start, long @Nullable [] before, long @Nullable [] after, Rows out) {
        old = before;
        now = after;
        long weight =
                bag
                        ? (after == null ? 0 : Weights.of(after[0]))
                                - (before == null ? 0 : Weights.of(before[0]))
                        : after == null ? -1 : 1;
        levels[0].bind(start, row);
        if (levels.length == 1) {
            emit(weight, out);
            return 1;
        }
        results = 0;
        prefetches = arena.gainsFromPrefetching();
        descend(1, weight, out);
        return results;
    }

    private void descend(int depth, long weight, Rows out) {
        if (depth == firstLeaf) {
            leaves(weight, out);
            return;
        }
        Level level = levels[depth];
        level.open();
        long end = level.start + level.size * level.stride;
        long prefetched = prefetches && level.size > 1 ? 0 : end;
        for (long element = level.start; element < end; element += level.stride) {
            if (element >= prefetched) {
                prefetched = level.prefetch(element, end);
            }
            descend(depth + 1, level.choose(element, row, weight), out);
        }
    }

    /** The leaves form a plain product, so the longest list can be the innermost loop. */
    private void leaves(long weight, Rows out) {
        Level longest = levels[firstLeaf];
        longest.open();
        if (firstLeaf + 1 == levels.length) {
            innermost(longest, weight, out);
            return;
        }
        for (int depth = firstLeaf + 1; depth < levels.length; depth++) {
            levels[depth].open();
            longest = levels[depth].size > longest.size ? levels[depth] : longest;
        }
        product(firstLeaf, longest, weight, out);
    }

    private void product(int from, Level longest, long weight, Rows out) {
        int depth = from < levels.length && levels[from] == longest ? from + 1 : from;
        if (depth == levels.length) {
            innermost(longest, weight, out);
            return;
        }
        Level level = levels[depth];
        for (long left = level.size, element = level.start;
                left > 0;
                left--, element += level.stride) {
            product(depth + 1, longest, level.choose(element, row, weight), out);
        }
    }

    private void innermost(Level level, long weight, Rows out) {
        results += level.size;
        for (long left = level.size, element = level.start;
                left > 0;
                left--, element += level.stride) {
            emit(level.choose(element, row, weight), out);
        }
    }

    private void emit(long weight, Rows out) {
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
                    Level level = levels[depth];
                    long value =
                            depth == 0
                                    ? annotation[slot]
                                    : arena.get(
                                            arena.get(level.chosen) + level.node.annotation + slot);
                    product = first ? value : numbers.multiply(product, value);
                    first = false;
                }
            }
            row[outputs + measure] = product;
        }
        return row;
    }
}
