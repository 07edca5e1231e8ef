package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.tree.Hypergraph;
import dev.flinkivm.plan.tree.TreeSearch;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiPredicate;

/**
 * Makes {@link Hubs} of the sums over a path. In any join tree, a change at one end of it visits
 * all rows of the middle that it joins.
 *
 * <pre>{@code
 * SELECT COUNT(*) FROM r, s, t WHERE r.a = s.a AND s.b = t.b
 * }</pre>
 */
final class HubPaths {
    private HubPaths() {}

    static Node apply(Node root) {
        return Rewriter.bottomUp(
                root, (original, copy) -> copy instanceof Join join ? rewritten(join) : copy);
    }

    private static Join rewritten(Join join) {
        if (join.measures().isEmpty()
                || !join.measures().stream().allMatch(Measure.Sum.class::isInstance)) {
            return join;
        }
        List<BitSet> edges = Hypergraph.edges(join.atoms(), Bits.of(join.outputs()));
        Map<BitSet, List<Integer>> byEdge = new LinkedHashMap<>();
        Lists.range(edges.size())
                .forEach(
                        atom ->
                                byEdge.computeIfAbsent(edges.get(atom), unused -> new ArrayList<>())
                                        .add(atom));
        List<BitSet> path =
                byEdge.keySet().stream()
                        .sorted(Comparator.comparingInt(edge -> -edge.cardinality()))
                        .toList();
        List<List<Integer>> atoms = path.stream().map(byEdge::get).toList();
        if (path.size() != 3 || !isPath(join, path, atoms)) {
            return join;
        }
        for (List<Integer> alike : atoms) {
            if (alike.size() > 1) {
                return rewritten(EarSplitter.folded(join, alike));
            }
        }
        Join merge =
                EarSplitter.overParts(
                        TreeSearch.join(
                                atoms.stream().map(one -> join.atoms().get(one.get(0))).toList(),
                                join.outputs(),
                                join.measures(),
                                join.mode(),
                                join.variableNames(),
                                join.notes()));
        return (Join) merge.over(List.of(new Hubs((Join) merge.inputs().get(0))));
    }

    /**
     * The middle comes first. Where keys leave no hub, or both ends are looked up, stages by key
     * share the work out better.
     */
    private static boolean isPath(Join join, List<BitSet> path, List<List<Integer>> atoms) {
        BitSet first = path.get(1);
        BitSet second = path.get(2);
        BiPredicate<Integer, BitSet> isKeyed =
                (place, link) ->
                        atoms.get(place).stream()
                                .allMatch(atom -> join.atoms().get(atom).isKeyedBy(link));
        return path.get(0).equals(Bits.or(first, second))
                && !Bits.subset(second, first)
                && Bits.subset(Bits.of(join.outputs()), Bits.and(first, second))
                && !isKeyed.test(0, first)
                && !isKeyed.test(0, second)
                && !(isKeyed.test(1, first) && isKeyed.test(2, second));
    }
}
