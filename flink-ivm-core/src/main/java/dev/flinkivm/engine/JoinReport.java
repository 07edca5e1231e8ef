package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.JoinTree;
import dev.flinkivm.plan.Lists;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.apache.flink.annotation.Internal;

/**
 * What one join of one cell has done and holds.
 *
 * @param enumerated the results that its deltas have listed
 */
@Internal
public record JoinReport(JoinTree tree, List<JoinReport.AtomReport> atoms, long enumerated) {
    private static final int HEAVIEST = 3;

    /**
     * One atom.
     *
     * @param touched the rows above it that its subtree's changes have touched
     * @param semijoinRows how many of its rows have a match in every child; counted only with the
     *     keys
     * @param keys the rows of its projection view; counted only with the keys
     */
    public record AtomReport(
            long changes,
            long touched,
            long rows,
            long semijoinRows,
            long keys,
            List<HeavyKey> heaviest) {}

    /** A value of a join key, as words, and how many of the atom's rows have it. */
    public record HeavyKey(List<Integer> variables, List<Long> values, long rows) {}

    static JoinReport of(Words words, JoinViews views, boolean withKeys) {
        long[] touched = new long[views.join().atoms().size()];
        views.nodes().forEach(node -> touched[node.tree.sourceAtom()] += node.touched);
        List<AtomReport> atoms = new ArrayList<>();
        for (int atom = 0; atom < touched.length; atom++) {
            NodeViews node = views.atom(atom);
            Arena arena = words.arena();
            long[] counts = new long[2];
            List<HeavyKey> heaviest = new ArrayList<>();
            if (withKeys) {
                node.rows.forEach(
                        row ->
                                counts[0] +=
                                        (node.output
                                                        ? arena.get(row + node.missing) == 0
                                                        : node.isReady(row))
                                                ? 1
                                                : 0);
                node.up.buckets.forEach(
                        bucket -> {
                            counts[1] +=
                                    (node.output
                                                    ? arena.get(bucket + node.up.members) != 0
                                                    : node.up.summary.present(bucket))
                                            ? 1
                                            : 0;
                            consider(
                                    heaviest,
                                    node.up,
                                    bucket,
                                    arena.get(bucket + node.up.childRows));
                        });
                for (NodeViews.Child child : node.children) {
                    child.edge.buckets.forEach(
                            bucket ->
                                    consider(
                                            heaviest,
                                            child.edge,
                                            bucket,
                                            arena.get(bucket + child.edge.parents)));
                }
            }
            atoms.add(
                    new AtomReport(
                            views.changes(atom),
                            touched[atom],
                            node.rows.size(),
                            counts[0],
                            counts[1],
                            heaviest));
        }
        return new JoinReport(views.tree(), atoms, views.enumerated());
    }

    private static void consider(List<HeavyKey> heaviest, Edge edge, long bucket, long rows) {
        if (edge.variables.length == 0
                || rows <= (heaviest.size() < HEAVIEST ? 1 : heaviest.get(HEAVIEST - 1).rows)) {
            return;
        }
        Lists.place(
                heaviest,
                new HeavyKey(
                        Arrays.stream(edge.variables).boxed().toList(),
                        Arrays.stream(edge.buckets.key(bucket, new long[edge.variables.length]))
                                .boxed()
                                .toList(),
                        rows));
        heaviest.sort(Comparator.comparingLong(HeavyKey::rows).reversed());
        heaviest.subList(Math.min(HEAVIEST, heaviest.size()), heaviest.size()).clear();
    }
}
