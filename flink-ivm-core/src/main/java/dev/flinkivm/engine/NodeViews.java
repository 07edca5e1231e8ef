package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.RowLists;
import dev.flinkivm.engine.memory.SharedRecords;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.LayeredTree;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Measure;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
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

        /** The parent's rows under each key: all of them, and on an output edge the live ones. */
        final RowLists siblings;

        final RowLists liveSiblings;
        private final int[] columns;

        /**
         * For each slot of the parent's annotation, the slot of the child's that goes into it, or
         * -1.
         */
        private final int[] slots;

        private Child(
                NodeViews node,
                Arena arena,
                int offset,
                int[] columns,
                int[] slots,
                int[] enumerated) {
            this.node = node;
            this.edge = node.up;
            this.bucket = offset;
            this.siblings = new RowLists(arena, offset + 1);
            this.liveSiblings = new RowLists(arena, offset + 2, enumerated);
            this.columns = columns;
            this.slots = slots;
        }
    }

    final LayeredTree tree;
    final boolean output;
    final int[] variables;
    final List<Measure> slots;
    final SharedRecords.Segment rows;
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
     * In the output layer: the lists of the semijoin view, and the number of reasons for not being
     * in it.
     */
    final RowLists members;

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

    /** Makes the views of a subtree, given its parent's variables, or null at the root. */
    NodeViews(
            Words words,
            KeyTables tables,
            Join join,
            LayeredTree tree,
            @Nullable BitSet parentVariables) {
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
        this.up =
                new Edge(
                        words,
                        tables,
                        parentVariables == null
                                ? new BitSet()
                                : Lists.and(tree.variables(), parentVariables),
                        output,
                        slots);
        this.upColumns = columnsOf(up);
        int width = variables.length;
        this.missing = width + 1;
        this.annotation = output ? width + 2 : width;
        this.upBucket = annotation + slots.size();
        // Each child takes a word for its bucket, and one for the row's place in each of the
        // bucket's lists.
        int[] buckets = new int[tree.children().size()];
        int offset = upBucket + 1;
        for (int i = 0; i < buckets.length; i++) {
            buckets[i] = offset;
            offset += tree.children().get(i).output() ? 3 : 2;
        }
        this.members =
                parentVariables == null
                        ? new RowLists(arena, width)
                        : new RowLists(
                                arena, width, enumerated(join, upColumns, buckets, upBucket));
        this.children = new Child[buckets.length];
        for (int i = 0; i < children.length; i++) {
            LayeredTree below = tree.children().get(i);
            NodeViews child = new NodeViews(words, tables, join, below, tree.variables());
            int[] columns = columnsOf(child.up);
            children[i] =
                    new Child(
                            child,
                            arena,
                            buckets[i],
                            columns,
                            positions(child.slots, below.summarised(join)),
                            enumerated(join, columns, buckets, buckets[i]));
            child.parent = this;
            child.inParent = children[i];
        }
        this.summaryChildren =
                Arrays.stream(children).filter(child -> !child.node.output).toArray(Child[]::new);
        this.outputChildren =
                Arrays.stream(children).filter(child -> child.node.output).toArray(Child[]::new);
        this.ready = offset;
        this.dirty = new WorkList(arena, offset + 1);
        List<Measure> ownMeasures =
                tree.generalised() ? List.of() : LayeredTree.slots(join, join.ownedBy(tree.atom()));
        this.ownSlots =
                positions(
                        ownMeasures, tree.generalised() ? new BitSet() : join.ownedBy(tree.atom()));
        this.own = new Accumulator(words, ownMeasures, offset + 2);
        this.rows = tables.add(tree.variables(), offset + 2 + own.size() - width);
    }

    /**
     * The words of a row that enumeration needs when it comes through one bucket: the other
     * columns, its copies, and the other buckets.
     */
    private int[] enumerated(Join join, int[] keyColumns, int[] childBuckets, int through) {
        IntStream columns =
                IntStream.range(0, variables.length)
                        .filter(column -> Arrays.binarySearch(keyColumns, column) < 0);
        IntStream copies =
                join.mode() == Join.Mode.BAG ? IntStream.of(annotation) : IntStream.empty();
        IntStream buckets =
                IntStream.concat(
                                IntStream.of(upBucket),
                                IntStream.range(0, childBuckets.length)
                                        .filter(i -> tree.children().get(i).output())
                                        .map(i -> childBuckets[i]))
                        .filter(bucket -> bucket != through);
        return IntStream.concat(IntStream.concat(columns, copies), buckets).toArray();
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

    /**
     * The look-ups that a change to this node causes, given the column in which the change has each
     * variable.
     */
    List<Prefetcher.Lookup> lookups(Prefetcher prefetcher, IntUnaryOperator column) {
        List<Prefetcher.Lookup> lookups = new ArrayList<>();
        lookups.add(rows.lookup(prefetcher, Arrays.stream(variables).map(column).toArray()));
        for (Child child : children) {
            lookups.add(child.node.upLookup(prefetcher, column));
        }
        if (parent != null) {
            lookups.add(upLookup(prefetcher, column));
            if (parent.tree.generalised() && parent.variables.length == up.variables.length) {
                lookups.addAll(parent.lookups(prefetcher, column));
            }
        }
        return lookups;
    }

    private Prefetcher.Lookup upLookup(Prefetcher prefetcher, IntUnaryOperator column) {
        Child child = requireNonNull(inParent);
        Prefetcher.Lookup lookup =
                up.buckets.lookup(prefetcher, Arrays.stream(up.variables).map(column).toArray());
        lookup.thenList(child.siblings, up.buckets.inRecord(up.parents));
        if (output) {
            lookup.thenList(members, up.buckets.inRecord(up.members));
            lookup.thenList(child.liveSiblings, up.buckets.inRecord(up.liveParents));
        }
        return lookup;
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
        RowLists siblings = requireNonNull(inParent).siblings;
        for (long bucket = up.changed.poll(); bucket != 0; bucket = up.changed.poll()) {
            if (up.differs(bucket)) {
                long head = bucket + up.parents;
                touched += arena.get(head);
                for (long element = siblings.start(head), end = siblings.end(head);
                        element < end;
                        element++) {
                    parentRows.add(arena.get(element));
                }
            }
            up.removeIfUnused(bucket, false);
        }
    }
}
