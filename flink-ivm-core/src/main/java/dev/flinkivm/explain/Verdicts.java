package dev.flinkivm.explain;

import dev.flinkivm.IvmOptions;
import dev.flinkivm.compat.NumberedPlans;
import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.AtomJoin;
import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.SortedGroups;
import dev.flinkivm.plan.UniqueKeys;
import dev.flinkivm.plan.tree.Hypergraph;
import dev.flinkivm.runtime.view.TableSpec;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * Says what to expect of a query's views. The gain is large where Flink would store or walk the
 * result of a many-to-many join, and we do not. The plan knows keys but no data, so that is a
 * forecast.
 */
final class Verdicts {

    private final List<String> manyToMany = new ArrayList<>();
    private final List<String> quadratic = new ArrayList<>();

    private final List<String> advice = new ArrayList<>();

    /** What Flink would do for every pair of rows, and an order spares us. */
    private final List<String> ordered = new ArrayList<>();

    /** The equalities beside those, within whose values Flink's pairs stay. */
    private final List<String> orderedWithin = new ArrayList<>();

    /** The OR that Flink would test on every pair. */
    private final List<String> tested = new ArrayList<>();

    private final Repeats repeats = new Repeats();
    private boolean listsRows;

    private Verdicts() {}

    static Explanation.Verdict of(List<ViewPlan> views, List<String> timeOperators) {
        if (views.isEmpty()) {
            return new Explanation.Verdict(
                    timeOperators.isEmpty() ? "none" : "small",
                    timeOperators.isEmpty()
                            ? "Nothing runs on flink-ivm's operators."
                            : "Flink's plan stays, but its rows no longer pass through the state"
                                    + " backend one by one.",
                    timeOperators,
                    List.of(),
                    List.of(),
                    List.of());
        }
        Verdicts found = new Verdicts();
        for (ViewPlan view : views) {
            view.plan().uncut().bottomUp().forEach(found::consider);
            NumberedPlans.upgrade(view.plan().features())
                    .ifPresent(step -> Lists.place(found.advice, step));
            if (view.has(Feature.COPIED_TABLES)
                    && view.settings().cells() > 1
                    && view.plan().uncut().bottomUp().stream()
                            .anyMatch(
                                    node ->
                                            node instanceof KeyJoin join
                                                    && join.commonKey().isEmpty())) {
                Lists.place(
                        found.advice,
                        "Each task gets a copy of the tables that are looked up. If they are large,"
                                + " start the job with "
                                + IvmOptions.COPY_LOOKUPS.key()
                                + " = false.");
            }
        }
        String gain =
                !found.quadratic.isEmpty()
                        ? "none"
                        : found.manyToMany.isEmpty()
                                        && found.ordered.isEmpty()
                                        && found.tested.isEmpty()
                                ? "small"
                                : "large";
        return new Explanation.Verdict(
                gain,
                found.reason(),
                Lists.concat(views.stream().map(Verdicts::runs).toList(), timeOperators),
                views.stream().flatMap(view -> StoredText.of(view).stream()).distinct().toList(),
                views.stream().flatMap(view -> KeptText.of(view).stream()).distinct().toList(),
                Lists.concat(found.advice, found.repeats.keyAdvice()));
    }

    private String reason() {
        if (!quadratic.isEmpty()) {
            return "Like Flink, it works out "
                    + Lists.inWords(quadratic)
                    + " on every pair of rows, so time is quadratic.";
        }
        if (!ordered.isEmpty()) {
            return "Flink would visit every pair of rows for "
                    + Lists.inWords(ordered)
                    + ". This keeps the rows in order, and visits only those that matter."
                    + (orderedWithin.isEmpty()
                            ? ""
                            : " If few rows share a value of "
                                    + String.join(", or of ", orderedWithin)
                                    + ", there may be no gain.");
        }
        if (!tested.isEmpty()) {
            return "Flink would test "
                    + tested.get(0)
                    + " on every pair of rows. This joins on each side of it.";
        }
        if (!manyToMany.isEmpty()) {
            return "Flink would store or walk every joined row, and this does not. The more rows"
                    + " share a value of "
                    + String.join(", or of ", manyToMany)
                    + ", the larger the gain.";
        }
        return listsRows
                ? "Each change lists the joined rows that it affects, as on Flink, but none is"
                        + " stored."
                : "No join here multiplies rows, so Flink has little to store either. A short job"
                        + " may gain nothing.";
    }

    private void consider(Node node) {
        if (node instanceof AtomJoin join) {
            join.notes().stream()
                    .filter(note -> note.shape() == Join.Shape.BRANCH)
                    .limit(tested.isEmpty() ? 1 : 0)
                    .forEach(note -> tested.add(note.subject()));
        }
        if (node instanceof Reduce || node instanceof Framing || node instanceof Expand) {
            considerRowsOf(node, node.inputs().get(0).belowCalculations());
        }
        if (node instanceof Join join) {
            consider(join);
        } else if (node instanceof RangeJoin join) {
            consider(join);
        } else if (node instanceof Bag bag && bag.atoms().size() > 3) {
            Lists.place(
                    advice,
                    "A change to the cycle of "
                            + Lists.inWords(bag.atoms().stream().map(Atom::label).toList())
                            + " walks the paths from its lighter end. Only triangles have counts"
                            + " for their hubs.");
        } else if (node instanceof Node.SetOperation set
                && set.left().belowCalculations() instanceof Join join
                && repeats.listsPairs(join)) {
            Lists.place(
                    advice,
                    "A test for absence lists and stores each joined "
                            + String.join(
                                    ", ",
                                    Projection.shown(
                                            Lists.pick(join.variableNames(), join.outputs())))
                            + ". A NOT EXISTS below nothing but counts and sums needs no such"
                            + " list.");
        } else if (node instanceof Ranking ranking
                && !ranking.order().isEmpty()
                && ranking.input().belowCalculations() instanceof Join join
                && join.atoms().size() > 1
                && join.mode() == Join.Mode.ROWS) {
            consider(ranking, join);
        } else if (node instanceof Ranking ranking
                && ranking.input().belowCalculations() instanceof RangeJoin range
                && range.kind() == RangeJoin.Kind.ROWS) {
            Lists.place(
                    advice,
                    "ORDER BY "
                            + OrderTrees.order(ranking)
                            + " ranks and stores each pair that meets "
                            + OrderTrees.conditions(range)
                            + ". A top-1 by the compared column needs no pairs.");
        } else if (node instanceof Quantiles quantiles
                && quantiles.input().belowCalculations() instanceof Join join
                && !repeats.manyToManyKeys(join).isEmpty()) {
            String value = quantiles.names().get(quantiles.keys());
            Lists.place(ordered, "the percentile of " + value);
            Lists.place(
                    advice,
                    "A change to another table visits each value of "
                            + value
                            + " that it joins. If those are many, and such changes too, that is"
                            + " quadratic.");
        }
    }

    /** An operator that is given the rows of a join, or just their values in some columns. */
    private void considerRowsOf(Node reader, Node rows) {
        if (rows instanceof Node.Union) {
            rows.inputs().forEach(branch -> considerRowsOf(reader, branch.belowCalculations()));
        }
        if (!(rows instanceof AtomJoin join) || join.atoms().size() < 2 || !join.listsRows()) {
            return;
        }
        boolean pairs =
                join instanceof Join equal
                        ? repeats.listsPairs(equal)
                                || (reader instanceof Framing
                                        && !repeats.manyToManyKeys(equal).isEmpty())
                        : join.atoms().stream()
                                .noneMatch(atom -> atom.variables().containsAll(join.outputs()));
        if (pairs) {
            Lists.place(
                    advice,
                    OrderTrees.listedBy(
                            reader,
                            Lists.inWords(join.atoms().stream().map(Atom::label).toList())));
        } else if (reader instanceof Reduce && join instanceof Join && !UniqueKeys.isLinear(join)) {
            Lists.place(
                    manyToMany,
                    String.join(
                            ", ",
                            Projection.shown(
                                    Lists.pick(
                                            join.variableNames(),
                                            Bits.list(
                                                    Hypergraph.shared(
                                                            join.atoms().stream()
                                                                    .map(Atom::variableSet)
                                                                    .toList()))))));
        }
    }

    private void consider(RangeJoin join) {
        String conditions = OrderTrees.conditions(join);
        Lists.place(ordered, conditions);
        List<String> key = Projection.shown(Lists.pick(join.variableNames(), join.shared()));
        if (!key.isEmpty()) {
            Lists.place(orderedWithin, Lists.inWords(key));
        }
        join.notes().stream()
                .filter(note -> note.shape() != Join.Shape.BRANCH)
                .forEach(
                        note ->
                                Lists.place(
                                        advice,
                                        note.subject()
                                                + " is worked out for each pair that meets "
                                                + conditions
                                                + "."));
        boolean oneRange =
                join.inequalities().size() == 1 || join.hasIntervals(0) || join.hasIntervals(1);
        if (join.inequalities().size() > 2) {
            Lists.place(
                    advice,
                    "Of "
                            + conditions
                            + ", only two are sure to narrow the search. The others may be tested"
                            + " on each pair that meets those.");
        } else if (join.kind() == RangeJoin.Kind.GROUPS && !oneRange) {
            Lists.place(
                    advice,
                    "The aggregate may visit each pair that meets "
                            + conditions
                            + ". One inequality, or a BETWEEN, needs no pairs.");
        } else if (join.kind() == RangeJoin.Kind.GROUPS) {
            considerGroups(join, conditions);
        }
    }

    /**
     * A change visits the other side's groups that it matches, and there may be one for each row.
     */
    private void considerGroups(RangeJoin join, String conditions) {
        List<String> grouped = new ArrayList<>();
        for (int side = 0; side < 2; side++) {
            Atom atom = join.atoms().get(side);
            List<Integer> own =
                    join.outputs().stream()
                            .filter(
                                    output ->
                                            atom.variableSet().get(output)
                                                    && !join.shared().contains(output))
                            .toList();
            if (!own.isEmpty()) {
                grouped.add(
                        String.join(
                                ", ",
                                Projection.shown(
                                        Lists.pick(atom.names(join.variableNames()), own))));
            }
        }
        if (grouped.size() == 2) {
            Lists.place(
                    advice,
                    "It visits and stores each pair of "
                            + grouped.get(0)
                            + " and "
                            + grouped.get(1)
                            + " that meets "
                            + conditions
                            + ". If both have many values, that is quadratic.");
        } else if (grouped.size() == 1
                && !join.wantsOnlyExtremesOf(0)
                && !join.wantsOnlyExtremesOf(1)) {
            Lists.place(
                    advice,
                    "A change visits each "
                            + grouped.get(0)
                            + " that it matches on "
                            + conditions
                            + ". If those are many, that is quadratic.");
        }
    }

    private void consider(Ranking ranking, Join join) {
        String order = "ORDER BY " + OrderTrees.order(ranking);
        if (join.atoms().stream()
                .allMatch(
                        atom ->
                                atom.input().bottomUp().stream()
                                        .anyMatch(Ranking.class::isInstance))) {
            Lists.place(ordered, order);
        } else if (Repeats.isProduct(join) || !repeats.manyToManyKeys(join).isEmpty()) {
            Lists.place(
                    advice,
                    order
                            + " ranks every joined row. That is not needed for a LIMIT, or a bound"
                            + " on one ROW_NUMBER or rank, over equalities, on columns and one"
                            + " exact sum of them.");
        }
    }

    private void consider(Join join) {
        List<String> keys = repeats.manyToManyKeys(join);
        boolean product = Repeats.isProduct(join);
        for (Join.Note note : join.notes()) {
            RangeJoin range =
                    join.atoms().size() == 1
                                    && join.inputs().get(0).belowCalculations()
                                            instanceof RangeJoin below
                            ? below
                            : null;
            if (range != null
                    && note.shape() != Join.Shape.WIDENED
                    && note.shape() != Join.Shape.BRANCH) {
                Lists.place(
                        advice,
                        note.subject()
                                + " is worked out for each pair that meets "
                                + OrderTrees.conditions(range)
                                + ".");
            } else if (note.shape() == Join.Shape.COMPUTED && (product || !keys.isEmpty())) {
                if (product) {
                    Lists.place(quadratic, note.subject());
                }
                Lists.place(
                        advice,
                        note.subject()
                                + " is computed for each joined row. Sums and products need no such"
                                + " list, nor does MIN or MAX of a sum.");
            } else if (note.shape() == Join.Shape.FILTERED && (product || !keys.isEmpty())) {
                if (product) {
                    Lists.place(quadratic, note.subject());
                }
                listsRows = true;
                Lists.place(
                        advice,
                        "The condition "
                                + note.subject()
                                + " makes it quadratic in the rows "
                                + (product
                                        ? "of its tables"
                                        : "that share a value of " + Lists.inWords(keys))
                                + ". Add an equality between the tables, or give them a window.");
            } else if (note.shape() == Join.Shape.WIDENED
                    && join.mode() != Join.Mode.ROWS
                    && !keys.isEmpty()) {

                Lists.place(
                        advice,
                        "The result spans tables but lacks "
                                + note.subject()
                                + ", on which they join, so a change visits each group that it"
                                + " affects there. Select or group by that too, if you can.");
            }
        }
        boolean lonePair =
                join.atoms().size() == 2
                        && join.inputs().stream().noneMatch(Bag.class::isInstance)
                        && (join.mode() == Join.Mode.ROWS || join.mode() == Join.Mode.PARTIAL);
        listsRows |= lonePair && !keys.isEmpty();
        if (!lonePair) {
            keys.forEach(key -> Lists.place(manyToMany, key));
        }
    }

    private static String runs(ViewPlan view) {
        List<Node> nodes = view.plan().uncut().bottomUp();
        List<String> parts =
                Stream.concat(
                                nodes.stream()
                                        .map(node -> node.accept(new NodeText(List.of())).work()),
                                nodes.stream()
                                        .filter(Verdicts::makesGroups)
                                        .map(node -> NodeText.Work.GROUPS))
                        .filter(Objects::nonNull)
                        .distinct()
                        .sorted()
                        .map(work -> work.words)
                        .toList();
        return "the "
                + Lists.inWords(parts.isEmpty() ? List.of("reading") : parts)
                + " of "
                + Lists.inWords(view.tables().stream().map(TableSpec::name).toList());
    }

    static boolean makesGroups(Node node) {
        return (node instanceof Join join && join.mode() != Join.Mode.ROWS)
                || (node instanceof RangeJoin range && range.kind() == RangeJoin.Kind.GROUPS)
                || node instanceof SortedGroups;
    }
}
