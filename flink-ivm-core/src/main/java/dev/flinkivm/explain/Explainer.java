package dev.flinkivm.explain;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.plan.Grid;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.LayeredTree;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Stage;
import dev.flinkivm.runtime.Statistics;
import dev.flinkivm.runtime.ViewPlan;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/** Works out a compiled query's {@link Explanation}. */
@Internal
public final class Explainer {
    private final ViewPlan view;
    private final List<Statistics.OfStage> statistics;

    private Explainer(ViewPlan view, List<Statistics.OfStage> statistics) {
        this.view = view;
        this.statistics = statistics;
    }

    /** Explains a query, with what a job measured if its accumulators are given. */
    public static Explanation explain(
            QueryCompiler.Compiled query, String sql, Map<String, Object> accumulators) {
        List<Statistics.OfStage> stages = Statistics.from(accumulators, Statistics.OfStage.class);
        List<Explanation.View> views =
                query.views().stream()
                        .map(
                                view ->
                                        new Explainer(
                                                        view,
                                                        stages.stream()
                                                                .filter(
                                                                        stage ->
                                                                                stage.view()
                                                                                        .equals(
                                                                                                view
                                                                                                        .name()))
                                                                .toList())
                                                .view())
                        .toList();
        List<String> measured =
                Statistics.from(accumulators, Statistics.OfSource.class).stream()
                        .filter(
                                source ->
                                        query.views().stream()
                                                .anyMatch(
                                                        view -> view.name().equals(source.view())))
                        .map(
                                source ->
                                        String.format(
                                                Locale.ROOT,
                                                "%s: %,d changes, enclosureness λ = %.2f (%s)",
                                                String.join(", ", source.tables()),
                                                source.changes(),
                                                source.enclosureness(),
                                                source.exact()
                                                        ? "exact"
                                                        : "an estimate from the start of the"
                                                                + " input"))
                        .toList();
        Classification classification = new Classification(query.views());
        return new Explanation(
                query.name(),
                sql,
                classification.name(),
                classification.height(),
                query.flinkJoins(),
                query.flinkParts(),
                classification.bounds(),
                views,
                measured);
    }

    private Explanation.View view() {
        List<String> tables =
                view.tables().stream()
                        .map(
                                table ->
                                        table.name()
                                                + Stream.of(
                                                                table.key().isEmpty()
                                                                        ? null
                                                                        : "upserts by key",
                                                                table.insertOnly()
                                                                        ? "insert-only"
                                                                        : null,
                                                                table.window() == null
                                                                        ? null
                                                                        : table.window().describe())
                                                        .filter(Objects::nonNull)
                                                        .map(trait -> " (" + trait + ")")
                                                        .collect(joining()))
                        .toList();
        List<Integer> key = view.plan().key();
        String keyText =
                key == null
                        ? "none known"
                        : key.isEmpty()
                                ? "at most one row"
                                : String.join(
                                                ", ",
                                                Lists.pick(view.resultType().getFieldNames(), key))
                                        + (view.plan().keyOwned()
                                                ? ""
                                                : " (not declared to Flink: several tasks emit"
                                                        + " it)");
        return new Explanation.View(
                view.name(),
                view.layout(),
                tables,
                keyText,
                Lists.range(view.plan().stages().size()).stream().map(this::stage).toList());
    }

    private Explanation.Stage stage(int index) {
        Stage stage = view.plan().stages().get(index);
        List<Statistics.OfStage> runs =
                statistics.stream().filter(run -> run.stage() == index).toList();
        List<Join> joins = stage.joins();
        List<String> notes = new ArrayList<>();
        long setOperations =
                stage.root().bottomUp().stream()
                        .filter(Node.SetOperation.class::isInstance)
                        .count();
        if (setOperations > 0) {
            notes.add(
                    setOperations
                            + " set difference(s) or intersection(s), at two counts a row and O(1)"
                            + " a change. They also find the keys that outer joins and subqueries"
                            + " pad.");
        }
        if (view.staged()
                && joins.stream()
                        .anyMatch(
                                join ->
                                        join.mode() == Join.Mode.PARTIAL
                                                && Classification.fanningHeight(join, join.tree())
                                                        > 1)) {
            notes.add(
                    "The cut is a cost here: a change to a key that many rows share sends a change"
                        + " for each of them to the next stage, and no other tree inside this stage"
                        + " avoids that. ivm.layout = fused can choose among all trees.");
        }
        List<String> measured = new ArrayList<>();
        if (!runs.isEmpty()) {
            long changes = sum(runs, Statistics.OfStage::changesIn);
            long touched = sum(runs, Statistics.OfStage::rowsTouched);
            measured.add(
                    String.format(
                            Locale.ROOT,
                            "%,d changes in, %,d out; %,d rows stored in %,d bytes; %.2f rows"
                                    + " touched a change; %d tree switch(es)",
                            changes,
                            sum(runs, Statistics.OfStage::changesOut),
                            sum(runs, Statistics.OfStage::rowsStored),
                            sum(runs, Statistics.OfStage::bytesStored),
                            (double) touched / Math.max(1, changes),
                            sum(runs, Statistics.OfStage::treeSwitches)));
            List<Long> loads = runs.stream().flatMap(run -> run.changesByCell().stream()).toList();
            if (loads.size() > 1) {
                measured.add(
                        String.format(
                                Locale.ROOT,
                                "the busiest of %d cells took %.1f%% of the changes",
                                loads.size(),
                                100.0 * Collections.max(loads) / Math.max(1, changes)));
            }
            if (Statistics.cutIsTheCost(view, index, changes, touched)) {
                measured.add("The cut itself was the cost. Try ivm.layout = fused.");
            }
        }
        List<Explanation.Join> explained =
                Lists.range(joins.size()).stream()
                        .map(
                                i ->
                                        join(
                                                joins.get(i),
                                                runs.stream()
                                                        .flatMap(run -> run.atoms().stream())
                                                        .filter(atom -> atom.join() == i)
                                                        .toList()))
                        .toList();
        return new Explanation.Stage(
                index + 1,
                view.stageName(index),
                stage.feeds().stream()
                        .map(feed -> view.producerName(feed.producer()))
                        .distinct()
                        .toList(),
                stage.dimensions(),
                spread(stage, view.firstGrid(index)),
                explained,
                notes,
                measured);
    }

    private static <T> long sum(List<T> parts, ToLongFunction<T> figure) {
        return parts.stream().mapToLong(figure).sum();
    }

    private static String spread(Stage stage, Grid grid) {
        if (stage.dimensions().isEmpty()) {
            return "one cell, because the result has no key to split on";
        }
        if (stage.keyed()) {
            return "all key groups, no row copied";
        }
        return grid.cells() == 1
                ? "one cell"
                : grid.cells()
                        + " cells, with shares "
                        + grid.shares().stream().map(String::valueOf).collect(joining(" x "));
    }

    private static Explanation.Join join(Join join, List<Statistics.OfAtom> atoms) {
        String outputs = String.join(", ", Lists.pick(join.variableNames(), join.outputs()));
        String result =
                switch (join.mode()) {
                    case BAG -> "rows (" + outputs + ")";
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
                tree(join, LayeredTree.of(join.tree(), Lists.bits(join.outputs())), null, atoms),
                join.notes().stream().map(Join.Note::text).toList());
    }

    private static Explanation.Tree tree(
            Join join,
            LayeredTree node,
            @Nullable LayeredTree parent,
            List<Statistics.OfAtom> atoms) {
        List<String> variables = names(join, node.variables());
        BitSet key =
                parent == null ? new BitSet() : Lists.and(node.variables(), parent.variables());
        List<String> views = new ArrayList<>(List.of("semijoin"));
        if (parent != null) {
            views.add("projection");
        }
        if (node.output() && node.children().stream().anyMatch(LayeredTree::output)) {
            views.add("live");
        }
        List<String> annotations =
                LayeredTree.slots(join, node.summarised(join)).stream()
                        .map(measure -> measure(join, measure))
                        .toList();
        String cost =
                parent == null
                        ? ""
                        : Lists.subset(parent.variables(), key)
                                ? "O(1)"
                                : Classification.isKeyed(join, parent.sourceAtom(), key)
                                        ? "O(1) by key"
                                        : "one step for each parent row with the key";
        String label =
                node.generalised()
                        ? "[" + String.join(", ", variables) + "]"
                        : join.atoms().get(node.atom()).name();
        List<Statistics.OfAtom> runs =
                node.generalised()
                        ? List.of()
                        : atoms.stream().filter(atom -> atom.name().equals(label)).toList();
        List<String> measured = new ArrayList<>();
        if (!runs.isEmpty()) {
            long changes = sum(runs, Statistics.OfAtom::changes);
            measured.add(
                    String.format(
                            Locale.ROOT,
                            "%,d rows, %,d in the semijoin view, %,d in the projection view",
                            sum(runs, Statistics.OfAtom::rows),
                            sum(runs, Statistics.OfAtom::semijoinRows),
                            sum(runs, Statistics.OfAtom::keys)));
            measured.add(
                    String.format(
                            Locale.ROOT,
                            "%,d changes, %.2f rows touched above for each",
                            changes,
                            (double) sum(runs, Statistics.OfAtom::touched) / Math.max(1, changes)));
            List<String> heaviest =
                    runs.stream().flatMap(run -> run.heaviestKeys().stream()).toList();
            if (!heaviest.isEmpty()) {
                measured.add("heaviest keys: " + String.join("; ", heaviest));
            }
        }
        return new Explanation.Tree(
                label,
                node.output() ? "output" : "summary",
                variables,
                names(join, key),
                views,
                annotations.isEmpty() ? List.of("presence") : annotations,
                cost,
                measured,
                node.children().stream().map(child -> tree(join, child, node, atoms)).toList());
    }

    private static List<String> names(Join join, BitSet variables) {
        return Lists.pick(join.variableNames(), Lists.list(variables));
    }

    private static String measure(Join join, Measure measure) {
        if (measure instanceof Measure.Extreme extreme) {
            return (extreme.greatest() ? "max " : "min ")
                    + join.variableNames().get(extreme.variable());
        }
        List<Measure.Factor> factors = ((Measure.Sum) measure).factors();
        return factors.isEmpty()
                ? "count"
                : "sum of "
                        + factors.stream()
                                .map(
                                        factor ->
                                                join.variableNames().get(factor.variable())
                                                        + switch (factor.reading()) {
                                                            case NOT_NULL -> " not NULL";
                                                            case FINITE -> " finite";
                                                            case SIGN -> " sign";
                                                            default -> "";
                                                        })
                                .collect(joining(" * "));
    }
}
