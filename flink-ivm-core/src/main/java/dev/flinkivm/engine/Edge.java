package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.RowLists;
import dev.flinkivm.engine.memory.SharedRecords;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.plan.Measure;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The edge above a node of the join tree: a bucket for each value of the join key. Rows on both
 * sides point at their bucket, so that nothing after their insertion needs a hash look-up.
 *
 * <p>Above a summary node, a bucket is a row of the projection view and holds its annotation. Above
 * an output node it lists the child's rows that are in the semijoin view, and the parent's that are
 * live.
 */
final class Edge {
    final int[] variables;
    final SharedRecords.Segment buckets;

    /** Offsets in a bucket: the head of the parent's rows, and the number of the child's. */
    final int parents;

    final int childRows;

    /** Offsets in a bucket of the output layer. */
    final int members;

    final int liveParents;

    /** In the summary layer: the annotation, and the buckets that this step has changed. */
    final Accumulator summary;

    final WorkList changed;
    private final int before;
    private final Arena arena;
    private final long[] key;

    Edge(Words words, KeyTables tables, BitSet key, boolean output, List<Measure> slots) {
        int width = key.cardinality();
        this.arena = words.arena();
        this.variables = key.stream().toArray();
        this.key = new long[width];
        this.parents = width;
        this.childRows = parents + RowLists.HEAD_WORDS;
        int layer = childRows + 1;
        this.members = layer;
        this.liveParents = members + RowLists.HEAD_WORDS;
        this.changed = new WorkList(arena, layer);
        this.before = layer + 1;
        this.summary = new Accumulator(words, slots, layer + 2);
        this.buckets =
                tables.add(
                        key,
                        layer - width + (output ? 2 * RowLists.HEAD_WORDS : 2 + summary.size()));
    }

    /** The bucket of a row, whose columns at these offsets are the key. */
    long bucketOf(long row, int[] columns) {
        for (int i = 0; i < columns.length; i++) {
            key[i] = arena.get(row + columns[i]);
        }
        return buckets.obtain(key);
    }

    void removeIfUnused(long bucket, boolean output) {
        if (arena.get(bucket + parents) == 0
                && arena.get(bucket + childRows) == 0
                && (output || !changed.contains(bucket))) {
            buckets.remove(bucket);
        }
    }

    /** Replaces what one child row adds to a bucket's annotation; null stands for nothing. */
    void replace(long bucket, long @Nullable [] old, long @Nullable [] now, long[] scratch) {
        if (!changed.contains(bucket)) {
            changed.add(bucket);
            arena.set(bucket + before, summary.present(bucket) ? 1 : 0);
        }
        for (int slot = 0; slot < scratch.length; slot++) {
            scratch[slot] = summary.value(bucket, slot);
        }
        if (now != null) {
            summary.add(bucket, now, 1);
        }
        if (old != null) {
            summary.add(bucket, old, -1);
        }
        for (int slot = 0; slot < scratch.length; slot++) {
            if (scratch[slot] != summary.value(bucket, slot)) {
                arena.set(bucket + before, -1);
            }
        }
    }

    /**
     * Whether the parent's rows would see any difference in a bucket that this step has touched.
     */
    boolean differs(long bucket) {
        return arena.get(bucket + before) != (summary.present(bucket) ? 1 : 0);
    }
}
