package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.JoinTree;
import dev.flinkivm.plan.LayeredTree;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Measure;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The views of a free-connex join over one join tree. */
final class JoinViews implements Operator {
    private final Join join;
    private final JoinTree tree;
    private final Words words;
    private final Arena arena;
    private final LiveViews live;

    /** Each layer's nodes, children first. */
    private final NodeViews[] summaryLayer;

    private final NodeViews[] outputLayer;
    private final NodeViews[] byAtom;
    private final @Nullable Enumerator[] enumerators;

    /**
     * Hides the annotations that a group passes through while one step changes several of its rows.
     */
    private final @Nullable Netter groups;

    private final long[] nothing;
    private final long[] changes;
    private boolean showsNothing;
    private long enumerated;
    private long results;

    JoinViews(Words words, Join join, JoinTree tree, boolean deltas) {
        this.join = join;
        this.tree = tree;
        this.words = words;
        this.arena = words.arena();
        this.live = new LiveViews(arena, deltas);
        List<NodeViews> nodes = new ArrayList<>();
        collect(
                new NodeViews(
                        words,
                        new KeyTables(words),
                        join,
                        LayeredTree.of(tree, Lists.bits(join.outputs())),
                        null),
                nodes);
        this.summaryLayer = nodes.stream().filter(node -> !node.output).toArray(NodeViews[]::new);
        this.outputLayer = nodes.stream().filter(node -> node.output).toArray(NodeViews[]::new);
        this.byAtom =
                nodes.stream()
                        .filter(node -> !node.tree.generalised())
                        .sorted(Comparator.comparingInt(node -> node.tree.atom()))
                        .toArray(NodeViews[]::new);
        this.enumerators = new Enumerator[outputLayer.length];
        this.groups =
                join.mode() == Join.Mode.GROUPS
                                && !join.measures().isEmpty()
                                && outputLayer.length > 1
                        ? new Netter(words, join.width())
                        : null;
        this.nothing =
                join.measures().stream()
                        .mapToLong(
                                measure -> measure instanceof Measure.Sum ? Words.ZERO : Words.NULL)
                        .toArray();
        this.changes = new long[byAtom.length];
    }

    private static void collect(NodeViews node, List<NodeViews> nodes) {
        for (NodeViews.Child child : node.children) {
            collect(child.node, nodes);
        }
        nodes.add(node);
    }

    @Override
    public Rows input(int atom) {
        NodeViews node = byAtom[atom];
        List<Integer> variables = join.atoms().get(atom).variables();
        List<Measure> slots = LayeredTree.slots(join, join.ownedBy(atom));
        int[] keyColumns = Arrays.stream(node.variables).map(variables::indexOf).toArray();
        int[][] columns =
                slots.stream()
                        .map(
                                slot ->
                                        slot.variables().stream()
                                                .mapToInt(variables::indexOf)
                                                .toArray())
                        .toArray(int[][]::new);
        Measure.Reading[][] readings =
                slots.stream()
                        .map(
                                slot ->
                                        slot instanceof Measure.Sum sum
                                                ? sum.factors().stream()
                                                        .map(Measure.Factor::reading)
                                                        .toArray(Measure.Reading[]::new)
                                                : null)
                        .toArray(Measure.Reading[][]::new);
        Numbers numbers = new Numbers(words);
        long[] key = new long[keyColumns.length];
        long[] values = new long[slots.size()];
        return (row, weight) -> {
            for (int i = 0; i < key.length; i++) {
                key[i] = row[keyColumns[i]];
            }
            for (int slot = 0; slot < values.length; slot++) {
                Measure.Reading[] factors = readings[slot];
                long value = factors == null ? row[columns[slot][0]] : Words.ONE;
                for (int i = 0; factors != null && i < factors.length; i++) {
                    value =
                            numbers.multiply(
                                    value, numbers.read(row[columns[slot][i]], factors[i]));
                }
                values[slot] = value;
            }
            changes[atom]++;
            node.note(key, values, weight);
        };
    }

    @Override
    public void flush(@Nullable Rows out) {
        for (NodeViews node : summaryLayer) {
            if (node.dirty.size() > 0) {
                node.summarise();
            }
        }
        Rows target = out == null || groups == null ? out : groups;
        // Deletes go first, so that no result mixes a row that has left with one that has come.
        for (int i = 0; i < outputLayer.length; i++) {
            NodeViews node = outputLayer[i];
            for (long left = node.dirty.size(); left > 0; left--) {
                long row = node.dirty.poll();
                if (node.qualifies(row)) {
                    node.dirty.add(row);
                } else {
                    withdraw(i, row, target);
                }
            }
        }
        for (int i = 0; i < outputLayer.length; i++) {
            for (long row = outputLayer[i].dirty.poll();
                    row != 0;
                    row = outputLayer[i].dirty.poll()) {
                offer(i, row, target);
            }
        }
        if (out != null && groups != null) {
            groups.drain(out);
        }
        if (join.total() && showsNothing != (resultHead() == 0)) {
            showsNothing = !showsNothing;
            if (out != null) {
                out.accept(nothing, showsNothing ? 1 : -1);
            }
        }
    }

    private void withdraw(int index, long row, @Nullable Rows out) {
        NodeViews node = outputLayer[index];
        if (node.publish(row, false)) {
            results -= send(index, row, node.old, null, out);
            live.addMissing(node, row, 1);
        }
        node.removeIfUnused(row);
    }

    private void offer(int index, long row, @Nullable Rows out) {
        NodeViews node = outputLayer[index];
        boolean was = node.isReady(row);
        if (!node.publish(row, true)) {
            return;
        }
        if (was) {
            live.refresh(node, row);
            send(index, row, node.old, node.now, out);
        } else {
            live.addMissing(node, row, -1);
            results += send(index, row, null, node.now, out);
        }
    }

    private long send(
            int index, long row, long @Nullable [] old, long @Nullable [] now, @Nullable Rows out) {
        if (out == null || !live.isLive(outputLayer[index], row)) {
            return 0;
        }
        long sent = enumerator(index).delta(row, old, now, out);
        enumerated += sent;
        return sent;
    }

    private Enumerator enumerator(int index) {
        Enumerator enumerator = enumerators[index];
        if (enumerator == null) {
            enumerator = new Enumerator(words, join, outputLayer[index]);
            enumerators[index] = enumerator;
        }
        return enumerator;
    }

    /** The head of the root's semijoin view, or 0 if that is empty. */
    private long resultHead() {
        Edge top = outputLayer[outputLayer.length - 1].up;
        long bucket = top.buckets.find(nothing);
        return bucket == 0 || arena.get(bucket + top.members) == 0 ? 0 : bucket + top.members;
    }

    @Override
    public void enumerate(Rows out) {
        NodeViews root = outputLayer[outputLayer.length - 1];
        long head = resultHead();
        long end = head == 0 ? 0 : root.members.end(head);
        for (long element = head == 0 ? 0 : root.members.start(head);
                element < end;
                element += root.members.stride()) {
            long row = arena.get(element);
            for (int slot = 0; slot < root.now.length; slot++) {
                root.now[slot] = arena.get(row + root.annotation + slot);
            }
            enumerator(outputLayer.length - 1).delta(row, null, root.now, out);
        }
        if (showsNothing) {
            out.accept(nothing, 1);
        }
    }

    Join join() {
        return join;
    }

    JoinTree tree() {
        return tree;
    }

    NodeViews atom(int atom) {
        return byAtom[atom];
    }

    List<NodeViews> nodes() {
        return Lists.concat(Arrays.asList(summaryLayer), Arrays.asList(outputLayer));
    }

    /** The changes that an atom has received. */
    long changes(int atom) {
        return changes[atom];
    }

    /** The parent rows that changes have touched, over all edges. */
    long touched() {
        long touched = 0;
        for (NodeViews node : summaryLayer) {
            touched += node.touched;
        }
        for (NodeViews node : outputLayer) {
            touched += node.touched;
        }
        return touched;
    }

    /** The results that deltas have listed. */
    long enumerated() {
        return enumerated;
    }

    /** The results sent and not withdrawn. */
    long results() {
        return results;
    }
}
