package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Links;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.LayeredTree;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Measure;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The rows of one node of the join tree, and their annotations.
 *
 * <p>A row is kept once, on the variables that the tree needs, with a summary of the input rows it
 * stands for. It is <i>ready</i> when it has input rows and every summary child has a match, and
 * its annotation is then its own summary times its children's. A generalised node has a row for
 * each key of its first child.
 */
final class NodeViews {
    /** A child, with the offsets of its edge in this node's rows. */
    static final class Child {
        final NodeViews node;
        final Edge edge;
        final int bucket;
        final Links siblings;
        final Links liveSiblings;
        private final int[] columns;

        /**
         * For each slot of the parent's annotation, the slot of the child's that goes into it, or
         * -1.
         */
        private final int[] slots;

        private Child(NodeViews node, Arena arena, int offset, int[] columns, int[] slots) {
            this.node = node;
            this.edge = node.up;
            this.bucket = offset;
            this.siblings = new Links(arena, offset + 1);
            this.liveSiblings = new Links(arena, offset + 3);
            this.columns = columns;
            this.slots = slots;
        }
    }

    final LayeredTree tree;
    final boolean output;
    final int[] variables;
    final List<Measure> slots;
    final RowTable rows;
    final Edge up;
    final Child[] children;
    final Child[] summaryChildren;
    final Child[] outputChildren;
    final WorkList dirty;

    /** Offsets in a row: whether it is ready, its annotation, and its bucket on the edge above. */
    final int ready;

    final int annotation;
    final int upBucket;

    /**
     * In the output layer: the links of the semijoin view, and the number of reasons for not being
     * in it.
     */
    final Links members;

    final int missing;

    /** The annotation before and after the last {@link #publish}. */
    final long[] old;

    final long[] now;
    @Nullable NodeViews parent;
    @Nullable Child inParent;

    /** Rows of the parent that this node's changes have touched. */
    long touched;

    private final Words words;
    private final Arena arena;
    private final Numbers numbers;
    private final Accumulator own;
    private final int[] ownSlots;
    private final int[] upColumns;
    private final long[] scratch;
    private final long[] key;

    NodeViews(Words words, Join join, LayeredTree tree, BitSet parentVariables) {
        this.words = words;
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.tree = tree;
        this.output = tree.output();
        this.variables = tree.variables().stream().toArray();
        this.slots = LayeredTree.slots(join, tree.summarised(join));
        this.old = new long[slots.size()];
        this.now = new long[slots.size()];
        this.scratch = new long[slots.size()];
        this.key = new long[variables.length];
        this.up = new Edge(words, Lists.and(tree.variables(), parentVariables), output, slots);
        this.upColumns = columnsOf(up);
        int width = variables.length;
        this.members = new Links(arena, width);
        this.missing = width + 2;
        this.annotation = output ? width + 3 : width;
        int offset = annotation + slots.size();
        this.children = new Child[tree.children().size()];
        for (int i = 0; i < children.length; i++) {
            LayeredTree below = tree.children().get(i);
            NodeViews child = new NodeViews(words, join, below, tree.variables());
            children[i] =
                    new Child(
                            child,
                            arena,
                            offset,
                            columnsOf(child.up),
                            positions(child.slots, below.summarised(join)));
            child.parent = this;
            child.inParent = children[i];
            offset += child.output ? 5 : 3;
        }
        this.summaryChildren =
                Arrays.stream(children).filter(child -> !child.node.output).toArray(Child[]::new);
        this.outputChildren =
                Arrays.stream(children).filter(child -> child.node.output).toArray(Child[]::new);
        this.upBucket = offset;
        this.ready = offset + 1;
        this.dirty = new WorkList(arena, offset + 2);
        List<Measure> ownMeasures =
                tree.generalised() ? List.of() : LayeredTree.slots(join, join.ownedBy(tree.atom()));
        this.ownSlots =
                positions(
                        ownMeasures, tree.generalised() ? new BitSet() : join.ownedBy(tree.atom()));
        this.own = new Accumulator(words, ownMeasures, offset + 3);
        this.rows = new RowTable(words, width, offset + 3 + own.size() - width);
    }

    private int[] columnsOf(Edge edge) {
        return Arrays.stream(edge.variables)
                .map(variable -> Arrays.binarySearch(variables, variable))
                .toArray();
    }

    private int[] positions(List<Measure> parts, BitSet suppliedBy) {
        return slots.stream()
                .map(slot -> slot.restrictedTo(suppliedBy))
                .mapToInt(part -> part == null ? -1 : parts.indexOf(part))
                .toArray();
    }

    /**
     * Notes copies of an input row: its variables, and what it adds to each of the atom's own
     * slots.
     */
    void note(long[] rowKey, long[] values, long weight) {
        long row = rows.obtain(rowKey);
        if (rows.created()) {
            attach(row);
        }
        own.add(row, values, weight);
        dirty.add(row);
    }

    private void attach(long row) {
        int absent = 1;
        for (Child child : children) {
            long bucket = child.edge.bucketOf(row, child.columns);
            arena.set(row + child.bucket, bucket);
            child.siblings.add(bucket + child.edge.parents, row);
            if (child.node.output && arena.get(bucket + child.edge.members) == 0) {
                absent++;
            }
        }
        if (output) {
            arena.set(row + missing, absent);
        }
        long bucket = up.bucketOf(row, upColumns);
        arena.set(row + upBucket, bucket);
        if (arena.add(bucket + up.childRows, 1) == 1) {
            supplyParent(bucket, 1);
        }
    }

    private void supplyParent(long bucket, int weight) {
        NodeViews above = parent;
        if (above != null && above.tree.generalised() && above.children[0] == inParent) {
            above.note(up.buckets.key(bucket, above.key), scratch, weight);
        }
    }

    /** Removes a row that is not ready, unless input rows still stand behind it. */
    void removeIfUnused(long row) {
        if (own.present(row)) {
            return;
        }
        for (Child child : children) {
            long bucket = arena.get(row + child.bucket);
            child.siblings.remove(bucket + child.edge.parents, row);
            child.edge.removeIfUnused(bucket, child.node.output);
        }
        long bucket = arena.get(row + upBucket);
        if (arena.add(bucket + up.childRows, -1) == 0) {
            supplyParent(bucket, -1);
            up.removeIfUnused(bucket, output);
        }
        rows.remove(row);
    }

    boolean isReady(long row) {
        return arena.get(row + ready) != 0;
    }

    /** Whether the row will be ready once it is published. */
    boolean qualifies(long row) {
        if (!own.present(row)) {
            return false;
        }
        for (Child child : summaryChildren) {
            if (!child.edge.summary.present(arena.get(row + child.bucket))) {
                return false;
            }
        }
        return true;
    }

    /** Brings a row's readiness and annotation up to date, and says whether either changed. */
    boolean publish(long row, boolean qualifies) {
        boolean changed = isReady(row) != qualifies;
        arena.set(row + ready, qualifies ? 1 : 0);
        for (int slot = 0; slot < now.length; slot++) {
            old[slot] = arena.get(row + annotation + slot);
            now[slot] = qualifies ? product(row, slot) : Words.NULL;
            if (old[slot] != now[slot]) {
                words.store(row + annotation + slot, now[slot]);
                changed = true;
            }
        }
        return changed;
    }

    /** An extreme has one source, and so passes through a product that starts at one. */
    private long product(long row, int slot) {
        long product = ownSlots[slot] < 0 ? Words.ONE : own.value(row, ownSlots[slot]);
        boolean first = ownSlots[slot] < 0;
        for (Child child : summaryChildren) {
            if (child.slots[slot] >= 0) {
                long value =
                        child.edge.summary.value(arena.get(row + child.bucket), child.slots[slot]);
                product = first ? value : numbers.multiply(product, value);
                first = false;
            }
        }
        return product;
    }

    /**
     * Ends a step in the summary layer: updates the projection view, and marks the parent's rows
     * under each key that changed.
     */
    void summarise() {
        for (long row = dirty.poll(); row != 0; row = dirty.poll()) {
            boolean was = isReady(row);
            boolean is = qualifies(row);
            if (publish(row, is)) {
                up.replace(arena.get(row + upBucket), was ? old : null, is ? now : null, scratch);
            }
            if (!is) {
                removeIfUnused(row);
            }
        }
        WorkList parentRows = requireNonNull(parent).dirty;
        Links siblings = requireNonNull(inParent).siblings;
        for (long bucket = up.changed.poll(); bucket != 0; bucket = up.changed.poll()) {
            if (up.differs(bucket)) {
                for (long row = arena.get(bucket + up.parents);
                        row != 0;
                        row = siblings.next(row)) {
                    parentRows.add(row);
                    touched++;
                }
            }
            up.removeIfUnused(bucket, false);
        }
    }
}
