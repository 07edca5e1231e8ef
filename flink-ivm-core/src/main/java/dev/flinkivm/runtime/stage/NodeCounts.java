package dev.flinkivm.runtime.stage;

import dev.flinkivm.engine.Cell;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Heaviest;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.stage.Stage;
import dev.flinkivm.runtime.row.WordRow;
import dev.flinkivm.runtime.source.ValueText;
import dev.flinkivm.runtime.view.KeyWeights;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.runtime.view.ViewPlan;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.RowType;

/**
 * Counts what each node of a stage holds, over a task's cells. That visits every row, so it is done
 * now and then.
 */
final class NodeCounts {
    /** How much longer than a count the pause after it is. */
    private static final int PAUSE = 20;

    private record Place(int node, int atom) {}

    private record Work(long changes, long touched) {
        static final Work NONE = new Work(0, 0);

        Work plus(Work other) {
            return new Work(changes + other.changes, touched + other.touched);
        }
    }

    /** What earlier trees did, less what rebuilds did. */
    private final Map<Place, Work> carried = new HashMap<>();

    private final ViewPlan view;
    private final List<Node> nodes;
    private List<Statistics.OfAtom> latest = List.of();
    private long due = System.nanoTime();

    NodeCounts(ViewPlan view, Stage stage) {
        this.view = view;
        this.nodes = stage.operators();
    }

    /** Has the next count be made, however recent the last. */
    void expire() {
        due = System.nanoTime();
    }

    /** Adds what a cell has done so far to all later counts, or takes it from them. */
    void carry(Cell cell, int sign) {
        if (view.settings().detail() == Settings.Detail.USUAL) {
            return;
        }
        List<List<AtomReport>> reports = cell.count();
        for (int node = 0; node < reports.size(); node++) {
            for (int atom = 0; atom < reports.get(node).size(); atom++) {
                AtomReport report = reports.get(node).get(atom);
                carried.merge(
                        new Place(node, atom),
                        new Work(sign * report.changes(), sign * report.touched()),
                        Work::plus);
            }
        }
    }

    List<Statistics.OfAtom> of(List<Cell> cells) {
        if (view.settings().detail() == Settings.Detail.USUAL) {
            return List.of();
        }
        long start = System.nanoTime();
        if (start - due >= 0) {
            List<List<List<AtomReport>>> reports = cells.stream().map(Cell::count).toList();
            List<Statistics.OfAtom> atoms = new ArrayList<>();
            for (int node = 0; node < nodes.size(); node++) {
                for (int atom = 0;
                        !reports.isEmpty() && atom < reports.get(0).get(node).size();
                        atom++) {
                    atoms.add(sum(node, atom, cells, reports));
                }
            }
            latest = atoms;
            due = start + PAUSE * (System.nanoTime() - start);
        }
        return latest;
    }

    private Statistics.OfAtom sum(
            int node, int atom, List<Cell> cells, List<List<List<AtomReport>>> reports) {
        List<AtomReport> parts =
                reports.stream().map(report -> report.get(node).get(atom)).toList();
        List<KeyWeights> heavy =
                IntStream.range(0, parts.size())
                        .mapToObj(
                                cell ->
                                        weights(
                                                parts.get(cell).heaviest(),
                                                cells.get(cell).words()))
                        .toList();
        Function<ToLongFunction<AtomReport>, Long> total =
                figure -> parts.stream().mapToLong(figure).sum();
        Work earlier = carried.getOrDefault(new Place(node, atom), Work.NONE);
        return new Statistics.OfAtom(
                node,
                atom,
                cells.get(0).copiesOf(nodes.get(node).inputs().get(atom)),
                earlier.changes() + total.apply(AtomReport::changes),
                earlier.touched() + total.apply(AtomReport::touched),
                total.apply(AtomReport::rows),
                total.apply(AtomReport::records),
                total.apply(AtomReport::bytes),
                total.apply(AtomReport::semijoinRows),
                total.apply(AtomReport::keys),
                KeyWeights.sum(heavy));
    }

    private KeyWeights weights(Heaviest heaviest, Words words) {
        return new KeyWeights(
                heaviest.keys().stream()
                        .map(key -> new KeyWeights.Key(describe(key, words), key.rows(), true))
                        .toList(),
                heaviest.isComplete());
    }

    private String describe(AtomReport.HeavyKey key, Words words) {
        StringJoiner text = new StringJoiner(", ");
        for (int i = 0; i < key.variables().size(); i++) {
            String name = key.variables().get(i);
            LogicalType type = view.variableTypes().get(name);
            if (type != null && Projection.isShown(name)) {
                text.add(
                        key.columns().get(i)
                                + " = "
                                + ValueText.shown(
                                        new WordRow(RowType.of(type))
                                                .pointTo(words, new long[] {key.values().get(i)}),
                                        0,
                                        type));
            }
        }
        return text.toString();
    }
}
