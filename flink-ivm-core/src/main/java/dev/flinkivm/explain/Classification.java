package dev.flinkivm.explain;

import dev.flinkivm.plan.AtomJoin;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.JoinTree;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.SortedGroups;
import dev.flinkivm.plan.tree.LayeredTree;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.util.Bits;
import java.util.BitSet;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/** A query's class, and the bounds on a change's cost that follow from its join trees. */
final class Classification {
    private final List<ViewPlan> views;
    private final List<Join> joins;
    private final List<KeyJoin> keyJoins;
    private final boolean ranges;
    private final boolean ranks;
    private final Set<Join.Shape> shapes = EnumSet.noneOf(Join.Shape.class);

    Classification(List<ViewPlan> views) {
        this.views = views;
        // The class is the query's, so it is read from the plan before the cut.
        List<Node> nodes =
                views.stream().flatMap(view -> view.plan().uncut().bottomUp().stream()).toList();
        this.joins = nodes.stream().filter(Join.class::isInstance).map(Join.class::cast).toList();
        this.keyJoins =
                nodes.stream().filter(KeyJoin.class::isInstance).map(KeyJoin.class::cast).toList();
        nodes.stream()
                .filter(AtomJoin.class::isInstance)
                .forEach(
                        join ->
                                ((AtomJoin) join)
                                        .notes()
                                        .forEach(note -> shapes.add(note.shape())));
        keyJoins.forEach(join -> join.notes().forEach(note -> shapes.add(note.shape())));
        this.ranges = nodes.stream().anyMatch(RangeJoin.class::isInstance);
        this.ranks =
                nodes.stream()
                        .anyMatch(
                                node ->
                                        node instanceof Ranking
                                                || node instanceof Framing
                                                || node instanceof SortedGroups);
    }

    int height() {
        // Tables that share one key are on one level.
        return IntStream.concat(
                        joins.stream().mapToInt(join -> join.tree().height()),
                        keyJoins.stream()
                                .mapToInt(join -> join.commonKey().isEmpty() ? join.height() : 1))
                .max()
                .orElse(views.isEmpty() ? 0 : 1);
    }

    String name() {
        if (views.isEmpty()) {
            return "run by Flink";
        }
        if (shapes.contains(Join.Shape.DECOMPOSED)
                || shapes.contains(Join.Shape.CYCLE_BROKEN_BY_KEY)) {
            return "cyclic";
        }
        return shapes.contains(Join.Shape.WIDENED) || ranges
                ? "acyclic"
                : height() > 1 ? "free-connex" : "q-hierarchical";
    }

    Explanation.Bounds bounds() {
        if (views.isEmpty()) {
            return new Explanation.Bounds("Flink's", "Flink's", "Flink's");
        }
        int fanning =
                joins.stream().mapToInt(join -> fanningHeight(join, join.tree())).max().orElse(1);
        String extra = extraCosts();
        String constant = "O(1) beyond the output";
        String enclosed =
                "O(λ) on average beyond the output, where λ is how often the rows below come and go"
                        + " during a row's life; at worst O(N)";
        return new Explanation.Bounds(
                (fanning == 1
                                ? constant + (height() > 1 ? ", thanks to the declared keys" : "")
                                : enclosed)
                        + extra,
                (fanning <= 2
                                ? constant
                                        + (fanning == 2
                                                ? ", on average, if all tables share one window"
                                                : "")
                                : enclosed)
                        + extra,
                constant + (fanning > 1 ? ", on average" : "") + extra);
    }

    /** A tree's height when edges on which a key allows only one parent row add none. */
    static int fanningHeight(Join join, JoinTree tree) {
        int height = 1;
        for (JoinTree child : tree.children()) {
            BitSet key = Bits.and(tree.variables(), child.variables());
            boolean fansOut =
                    !key.equals(tree.variables()) && !isKeyed(join, tree.sourceAtom(), key);
            height = Math.max(height, fanningHeight(join, child) + (fansOut ? 1 : 0));
        }
        return height;
    }

    static boolean isKeyed(Join join, int atom, BitSet edge) {
        BitSet key = join.atoms().get(atom).key();
        return key != null && Bits.subset(key, edge);
    }

    private static boolean carriesValuesAcrossFanOut(Join join, LayeredTree node) {
        return node.children().stream()
                .anyMatch(
                        child -> {
                            BitSet key = Bits.and(node.variables(), child.variables());
                            boolean fansOut =
                                    !key.equals(node.variables())
                                            && !isKeyed(join, node.sourceAtom(), key);
                            return (fansOut && !child.output() && !child.parts(join).isEmpty())
                                    || carriesValuesAcrossFanOut(join, child);
                        });
    }

    private String extraCosts() {
        boolean counts = false;
        boolean extremes = false;
        boolean hubs =
                joins.size() == 1
                        && views.stream()
                                .flatMap(view -> view.plan().stages().stream())
                                .flatMap(stage -> stage.operators().stream())
                                .anyMatch(Hubs.class::isInstance);
        boolean enumerates = shapes.contains(Join.Shape.FILTERED);
        for (Join join : joins) {
            counts |=
                    carriesValuesAcrossFanOut(
                            join, LayeredTree.of(join.tree(), Bits.of(join.outputs())));
            extremes |= join.measures().stream().anyMatch(Measure.Extreme.class::isInstance);
            enumerates |= join.mode() == Join.Mode.PARTIAL;
        }
        return (keyJoins.isEmpty()
                        ? ""
                        : "; a change to a row that a foreign key names takes a step for each row"
                                + " that points at it")
                + (counts
                        ? (hubs
                                ? "; counts and sums over the path add O(√N) on average"
                                : "; counts and sums add a step for each parent row under a key"
                                        + " whose value changes")
                        : "")
                + (extremes ? "; a minimum or maximum adds O(log N)" : "")
                + (ranges
                        ? "; an inequality adds O(log N), also for each row or group that it"
                                + " matches"
                        : "")
                + (ranks ? "; an order adds O(log N), also for each wanted place that moves" : "")
                + (enumerates
                        ? "; plus a step for each row enumerated before it is filtered or merged"
                        : "")
                + (shapes.contains(Join.Shape.DECOMPOSED)
                        ? "; plus the probes of each bag: O(√N) on average to count triangles, else"
                                + " up to O(N) and more"
                        : "");
    }
}
