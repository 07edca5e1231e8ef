package dev.flinkivm.explain;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Inequality;
import dev.flinkivm.plan.MeasureText;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.SortedGroups;
import dev.flinkivm.runtime.row.CollectionCode;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Shows the operators that know order as trees. */
final class OrderTrees {
    private OrderTrees() {}

    static Explanation.Join of(RangeJoin join, List<Statistics.OfAtom> atoms) {
        String outputs =
                "("
                        + String.join(
                                ", ",
                                Projection.shown(Lists.pick(join.variableNames(), join.outputs())))
                        + ")";
        String result =
                switch (join.kind()) {
                    case ROWS -> "rows " + outputs;
                    case GROUPS -> "groups by " + outputs;
                    case SEMI -> "the rows " + outputs + " that have a match";
                };
        List<String> notes =
                new ArrayList<>(
                        List.of(
                                "A range join: both sides are kept in order for "
                                        + conditions(join)
                                        + ", so a change visits only the "
                                        + (join.kind() == RangeJoin.Kind.SEMI
                                                ? "rows that flip."
                                                : join.kind() == RangeJoin.Kind.ROWS
                                                        ? "rows that it matches."
                                                        : "groups that it matches.")));
        join.notes().forEach(note -> notes.add(note.text()));
        return new Explanation.Join(
                2, result, side(join, 0, List.of(side(join, 1, List.of(), atoms)), atoms), notes);
    }

    static String conditions(RangeJoin join) {
        return Lists.inWords(
                join.inequalities().stream().map(Inequality::text).distinct().toList());
    }

    private static Explanation.Tree side(
            RangeJoin join,
            int index,
            List<Explanation.Tree> children,
            List<Statistics.OfAtom> atoms) {
        Atom atom = join.atoms().get(index);
        List<String> names = atom.names(join.variableNames());
        List<Integer> key = index == 0 ? List.of() : join.shared();
        List<String> parts =
                join.measures().stream()
                        .map(measure -> measure.restrictedTo(join.ownedBy(index)))
                        .filter(Objects::nonNull)
                        .map(part -> MeasureText.of(part, names))
                        .distinct()
                        .toList();
        boolean output = join.outputs().stream().anyMatch(join.ownedBy(index)::get);
        return new Explanation.Tree(
                atom.label(),
                output ? "output" : "summary",
                Lists.pick(names, atom.variables()).stream().distinct().toList(),
                Lists.pick(names, key),
                List.of("ordered rows"),
                parts.isEmpty() ? List.of("presence") : parts,
                index == 0 ? "" : "O(log N)",
                measured(atoms, index),
                children,
                Lists.pick(join.atoms().get(0).names(join.variableNames()), key));
    }

    static Explanation.Join of(Ranking ranking, List<Statistics.OfAtom> atoms) {
        Ranking.Places places = ranking.places();
        String what =
                !ranking.running().isEmpty()
                        ? "running aggregates" + (ranking.bounds() == null ? "" : " within bounds")
                        : !places.limited()
                                ? places.numbering() + "()"
                                : (places.offset() == 0
                                                ? "the first "
                                                : "places " + (places.offset() + 1) + " to ")
                                        + places.last();
        String result =
                what
                        + (ranking.order().isEmpty() ? "" : " by " + order(ranking))
                        + (places.local()
                                ? " in each cell"
                                : forEach(ranking.names(), ranking.partition()));
        List<String> running =
                ranking.running().stream()
                        .map(measure -> MeasureText.of(measure, ranking.names()))
                        .toList();
        return one(
                result,
                ranking.label(),
                ranking.names(),
                running.isEmpty() ? List.of("COUNT(*)") : running,
                atoms);
    }

    static String order(Ranking ranking) {
        return order(ranking.order(), ranking.names());
    }

    static String order(List<Ranking.Key> keys, List<String> names) {
        return keys.stream()
                .map(key -> names.get(key.column()) + (key.descending() ? " DESC" : ""))
                .collect(joining(", "));
    }

    static Explanation.Join of(Framing framing, List<Statistics.OfAtom> atoms) {
        List<String> sums =
                framing.parts().stream()
                        .filter(Framing.Summed.class::isInstance)
                        .map(
                                part ->
                                        MeasureText.of(
                                                ((Framing.Summed) part).measure(), framing.names()))
                        .distinct()
                        .toList();
        return one(
                "frames by "
                        + order(framing.order(), framing.names())
                        + forEach(framing.names(), framing.partition()),
                framing.label(),
                framing.names(),
                sums.isEmpty() ? List.of("COUNT(*)") : sums,
                atoms);
    }

    static Explanation.Join of(SortedGroups groups, List<Statistics.OfAtom> atoms) {
        return one(
                (groups instanceof Quantiles quantiles
                                ? "percentiles " + quantiles.fractions() + " of "
                                : ((Reduce) groups).reduction().code() instanceof CollectionCode
                                        ? "a collection of "
                                        : "")
                        + groups.names().get(groups.keys())
                        + forEach(groups.names(), groups.keys()),
                groups.label(),
                groups.names(),
                List.of("COUNT(*)"),
                atoms);
    }

    /** Says that an operator is given each joined row of some tables. */
    static String listedBy(Node reader, String tables) {
        String rows = " each joined row of " + tables + ".";
        if (reader instanceof Framing framing) {
            return "OVER (ORDER BY "
                    + order(framing.order(), framing.names())
                    + ") sorts and stores"
                    + rows
                    + " If it can, take the frame before the join.";
        }
        if (reader instanceof Reduce reduce) {
            return "The aggregate of "
                    + reduce.names().get(reduce.keys())
                    + " may visit and store"
                    + rows
                    + " One whose arguments, order and groups are those of one table does not, nor"
                    + " does a ring.";
        }
        return "A table function reads several tables, and so is called on" + rows;
    }

    private static String forEach(List<String> names, int keys) {
        return keys == 0
                ? ""
                : " for each (" + String.join(", ", Projection.shown(names.subList(0, keys))) + ")";
    }

    private static Explanation.Join one(
            String result,
            String label,
            List<String> columns,
            List<String> annotations,
            List<Statistics.OfAtom> atoms) {
        return new Explanation.Join(
                1,
                result,
                new Explanation.Tree(
                        label,
                        "output",
                        columns.stream().distinct().toList(),
                        List.of(),
                        List.of("ordered rows"),
                        annotations,
                        "",
                        measured(atoms, 0),
                        List.of(),
                        List.of()),
                List.of());
    }

    private static List<String> measured(List<Statistics.OfAtom> atoms, int index) {
        return Measurements.ofAtom(
                atoms.stream().filter(atom -> atom.atom() == index).toList(), false);
    }
}
