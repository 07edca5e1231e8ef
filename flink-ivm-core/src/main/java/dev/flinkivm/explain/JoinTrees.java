package dev.flinkivm.explain;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.AtomJoin;
import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.MeasureText;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.tree.LayeredTree;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Shows a join tree. */
final class JoinTrees {
    private JoinTrees() {}

    static Explanation.Join of(Join join, List<Statistics.OfAtom> atoms) {
        String outputs =
                String.join(
                        ", ", Projection.shown(Lists.pick(join.variableNames(), join.outputs())));
        String result =
                switch (join.mode()) {
                    case ROWS -> "rows (" + outputs + ")";
                    case GROUPS ->
                            (join.measures().isEmpty() ? "distinct (" : "groups by (")
                                    + outputs
                                    + ")";
                    case TOTAL -> "one total";
                    case PARTIAL -> "partial groups by (" + outputs + ")";
                };
        return new Explanation.Join(
                join.tree().height(),
                result,
                tree(join, LayeredTree.of(join.tree(), Bits.of(join.outputs())), null, atoms),
                join.notes().stream().map(Join.Note::text).toList());
    }

    /** A cycle has no tree. Its other tables are drawn below the first. */
    static Explanation.Join of(Bag bag, List<Statistics.OfAtom> atoms) {
        return flat(
                bag,
                "rows",
                "one step for each match",
                "A cycle: each change is joined with the rows of the other tables.",
                atoms);
    }

    static Explanation.Join of(Hubs hubs, List<Statistics.OfAtom> atoms) {
        return flat(
                hubs.join(),
                "partial groups by",
                "O(√N) on average",
                "A path: a key that many rows share keeps their sum, and any other walks its rows.",
                atoms);
    }

    private static Explanation.Join flat(
            AtomJoin join, String result, String cost, String note, List<Statistics.OfAtom> atoms) {
        List<Explanation.Tree> others =
                IntStream.range(1, join.atoms().size())
                        .mapToObj(index -> flat(join, index, cost, List.of(), atoms))
                        .toList();
        return new Explanation.Join(
                2,
                result
                        + " ("
                        + String.join(
                                ", ",
                                Projection.shown(Lists.pick(join.variableNames(), join.outputs())))
                        + ")",
                flat(join, 0, "", others, atoms),
                List.of(note));
    }

    private static Explanation.Tree flat(
            AtomJoin join,
            int index,
            String cost,
            List<Explanation.Tree> children,
            List<Statistics.OfAtom> atoms) {
        Atom atom = join.atoms().get(index);
        List<String> names = atom.names(join.variableNames());
        List<Integer> key =
                Bits.list(
                        Bits.and(
                                atom.variableSet(),
                                Atom.variablesOf(join.atoms().subList(0, index))));
        List<String> parts =
                join.measures().stream()
                        .map(
                                measure ->
                                        MeasureText.of(
                                                requireNonNull(
                                                        measure.restrictedTo(join.ownedBy(index))),
                                                names))
                        .distinct()
                        .toList();
        return new Explanation.Tree(
                atom.label(),
                parts.isEmpty() ? "output" : "summary",
                Lists.pick(names, atom.variables()),
                Lists.pick(names, key),
                List.of("indexed rows"),
                parts.isEmpty() ? List.of("presence") : parts,
                cost,
                Measurements.ofAtom(
                        atoms.stream().filter(run -> run.atom() == index).toList(),
                        false,
                        noun(atom)),
                children,
                Lists.pick(join.variableNames(), key));
    }

    private static Explanation.Tree tree(
            Join join,
            LayeredTree node,
            @Nullable LayeredTree parent,
            List<Statistics.OfAtom> atoms) {
        List<String> names = names(join, node);
        List<String> variables = Lists.pick(names, Bits.list(node.variables()));
        BitSet key = parent == null ? new BitSet() : Bits.and(node.variables(), parent.variables());
        List<String> views = new ArrayList<>(List.of("semijoin"));
        if (parent != null) {
            views.add("projection");
        }
        if (node.output() && node.children().stream().anyMatch(LayeredTree::output)) {
            views.add("live");
        }
        List<String> annotations =
                node.parts(join).stream()
                        .map(measure -> MeasureText.of(measure, names))
                        .distinct()
                        .toList();
        String cost =
                parent == null
                        ? ""
                        : Bits.subset(parent.variables(), key)
                                ? "O(1)"
                                : Classification.isKeyed(join, parent.sourceAtom(), key)
                                        ? "O(1) by key"
                                        : "one step for each parent row with the key";
        String label =
                node.generalised()
                        ? "[" + String.join(", ", Projection.shown(variables)) + "]"
                        : join.atoms().get(node.atom()).label();
        List<Statistics.OfAtom> runs =
                node.generalised()
                        ? List.of()
                        : atoms.stream().filter(atom -> atom.atom() == node.atom()).toList();
        return new Explanation.Tree(
                label,
                node.output() ? "output" : "summary",
                variables,
                Lists.pick(names, Bits.list(key)),
                views,
                annotations.isEmpty() ? List.of("presence") : annotations,
                cost,
                Measurements.ofAtom(
                        runs,
                        join.atoms().size() > 1,
                        node.generalised() ? "" : noun(join.atoms().get(node.atom()))),
                node.children().stream().map(child -> tree(join, child, node, atoms)).toList(),
                parent == null ? List.of() : Lists.pick(names(join, parent), Bits.list(key)));
    }

    private static String noun(Atom atom) {
        return atom.label().endsWith(Atom.OR_NO_MATCH)
                ? "rows and paddings"
                : atom.shown().kind() == Atom.Kind.DERIVED ? "intermediate rows" : "rows";
    }

    private static List<String> names(Join join, LayeredTree node) {
        return node.generalised()
                ? join.variableNames()
                : join.atoms().get(node.atom()).names(join.variableNames());
    }
}
