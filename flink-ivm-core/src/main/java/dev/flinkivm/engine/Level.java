package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.RowLists;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Join;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One nested loop of an {@link Enumerator}: the rows of a node that join the row chosen at an
 * earlier level.
 */
final class Level {
    private static final int AHEAD = 16;
    private static final int LEVELS_AHEAD = 3;

    final NodeViews node;
    final int stride;

    /** The list being walked, and the element chosen in it. The first level chooses a row. */
    long start;

    long size;
    long chosen;

    private final Arena arena;
    private final Level from;
    private final int bucket;
    private final int head;
    private final @Nullable RowLists lists;

    /**
     * Where an element has the columns that no earlier level binds, and where they go in the
     * result.
     */
    private final int[] columns;

    private final int[] targets;
    private final int copies;
    private final List<Level> followers = new ArrayList<>();
    private final long[] ahead = new long[AHEAD];

    /** The first level, which reads the changed row itself. */
    Level(Arena arena, Join join, NodeViews node) {
        this(arena, join, node, null, 0, 0, null);
    }

    private Level(
            Arena arena,
            Join join,
            NodeViews node,
            @Nullable Level from,
            int bucket,
            int head,
            @Nullable RowLists lists) {
        this.arena = arena;
        this.node = node;
        this.from = from == null ? this : from;
        this.bucket = bucket;
        this.head = head;
        this.lists = lists;
        this.stride = lists == null ? 0 : lists.stride();
        int[] unbound =
                IntStream.range(0, node.variables.length)
                        .filter(
                                i ->
                                        from == null
                                                || !from.node
                                                        .tree
                                                        .variables()
                                                        .get(node.variables[i]))
                        .toArray();
        this.columns = Arrays.stream(unbound).map(this::positionOf).toArray();
        this.targets =
                Arrays.stream(unbound)
                        .map(i -> join.outputs().indexOf(node.variables[i]))
                        .toArray();
        this.copies = join.mode() == Join.Mode.BAG ? positionOf(node.annotation) : -1;
    }

    /**
     * Adds the levels that this one leads to: up through live rows, and down through semijoin
     * views.
     */
    List<Level> expand(Join join) {
        NodeViews parent = node.parent;
        if (parent != null && parent != from.node) {
            followers.add(
                    new Level(
                            arena,
                            join,
                            parent,
                            this,
                            positionOf(node.upBucket),
                            node.up.liveParents,
                            requireNonNull(node.inParent).liveSiblings));
        }
        for (NodeViews.Child child : node.outputChildren) {
            if (child.node != from.node) {
                followers.add(
                        new Level(
                                arena,
                                join,
                                child.node,
                                this,
                                positionOf(child.bucket),
                                child.edge.members,
                                child.node.members));
            }
        }
        return followers;
    }

    boolean isLeaf() {
        return followers.isEmpty();
    }

    private int positionOf(int offset) {
        return lists == null ? offset : lists.positionOf(offset);
    }

    /** Finds the list that goes with the element chosen at the earlier level. */
    void open() {
        long list = arena.get(from.chosen + bucket) + head;
        start = RowLists.start(arena, list);
        size = arena.get(list);
    }

    /**
     * Puts an element's columns into a result, and multiplies the result's weight by its copies.
     */
    long choose(long element, long[] result, long weight) {
        bind(element, result);
        long count = copies < 0 ? Words.ONE : arena.get(element + copies);
        return count == Words.ONE ? weight : Weights.multiply(weight, Weights.of(count));
    }

    void bind(long element, long[] result) {
        chosen = element;
        if (columns.length == 1) {
            result[targets[0]] = arena.get(element + columns[0]);
        } else {
            bindAll(element, result);
        }
    }

    private void bindAll(long element, long[] result) {
        for (int i = 0; i < columns.length; i++) {
            result[targets[i]] = arena.get(element + columns[i]);
        }
    }

    /** Reads side by side what the next elements lead to. Returns how far it came. */
    long prefetch(long element, long end) {
        int count = 0;
        long next = element;
        for (; next < end && count < AHEAD; next += stride) {
            ahead[count++] = next;
        }
        follow(count, LEVELS_AHEAD);
        return next;
    }

    /**
     * Goes from the elements in {@link #ahead} to the first element of each list that they join.
     */
    private void follow(int count, int levels) {
        for (int f = 0; f < followers.size(); f++) {
            Level next = followers.get(f);
            for (int i = 0; i < count; i++) {
                next.ahead[i] =
                        RowLists.start(arena, arena.get(ahead[i] + next.bucket) + next.head);
            }
            arena.touch(next.ahead, count);
            if (levels > 1) {
                next.follow(count, levels - 1);
            }
        }
    }
}
