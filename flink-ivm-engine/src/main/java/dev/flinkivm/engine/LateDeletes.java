package dev.flinkivm.engine;

import dev.flinkivm.engine.aggregate.MeasureValues;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.expiry.LastingGroups;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Lasting;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.OneRow;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * The ways of a delete whose row has expired. Flink stores no row for a plain aggregate or for a
 * mere filter, so it applies such a delete, and so must we. It ends at any other operator.
 */
final class LateDeletes {
    private final Words words;
    private final Circuit circuit;
    private final Map<Integer, List<Rows>> byPort = new HashMap<>();

    LateDeletes(Words words, Circuit circuit, Node root, Rows result) {
        this.words = words;
        this.circuit = circuit;
        wire(root, result);
        for (Node node : root.bottomUp()) {
            if (node instanceof Lasting lasting && lasting.groups() != null) {
                LastingGroups groups = (LastingGroups) circuit.operatorOf(node);
                wireGroups(lasting.input(), (row, weight) -> groups.takeBack(row));
            }
        }
    }

    private void wire(Node node, Rows target) {
        if (node instanceof Node.Input input) {
            byPort.computeIfAbsent(input.index(), unused -> new ArrayList<>()).add(target);
        } else if (node instanceof Calc || node instanceof Expand) {
            wire(node.inputs().get(0), circuit.mapped(node, target));
        } else if (node instanceof Node.Union
                || (node instanceof KeyJoin latest && latest.members().size() == 1)
                || (node instanceof OneRow one && !one.keepsRows())) {
            node.inputs().forEach(input -> wire(input, target));
        }
    }

    /** Makes a group of each row. */
    private void wireGroups(Node node, Rows target) {
        if (node instanceof Calc calc) {
            wireGroups(calc.input(), circuit.mapped(calc, target));
        } else if ((node instanceof Fold fold ? fold.join() : node) instanceof Join join
                && join.atoms().size() == 1) {
            List<Integer> variables = join.atoms().get(0).variables();
            MeasureValues values = new MeasureValues(words, join.measures(), variables);
            int[] keys = join.outputs().stream().mapToInt(variables::indexOf).toArray();
            long[] group = new long[join.width()];
            wire(
                    join.inputs().get(0),
                    (row, weight) -> {
                        Arrays.setAll(
                                group,
                                i ->
                                        i < keys.length
                                                ? row[keys[i]]
                                                : values.of(row, i - keys.length));
                        target.accept(group, weight);
                    });
        }
    }

    /** Takes a port's row, and says whether it has any way to go. */
    boolean accept(int port, long[] row) {
        List<Rows> ways = byPort.getOrDefault(port, List.of());
        ways.forEach(way -> way.accept(row, -1));
        return !ways.isEmpty();
    }
}
