package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Timing;
import dev.flinkivm.util.Internal;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * How a plan, before it is cut, uses its tables, as far as that decides how their rows may expire.
 */
@Internal
public final class TableUses {
    private TableUses() {}

    /** The tables whose rows a join along keys points at. */
    public static Set<Integer> lookedUp(Node plan) {
        return tablesOf(
                plan.bottomUp().stream()
                        .filter(KeyJoin.class::isInstance)
                        .flatMap(join -> join.inputs().stream().skip(1))
                        .filter(rows -> rows.belowCalculations() instanceof Node.Input));
    }

    /**
     * The tables that several operators read, of which one is subtracted from another. A row must
     * leave them all at once, or a fresh row could be neither matched nor padded.
     */
    public static Set<Integer> compared(Node plan) {
        List<Integer> uses =
                plan.bottomUp().stream()
                        .filter(Node::stateful)
                        .flatMap(node -> node.inputs().stream())
                        .flatMap(TableUses::readDirectly)
                        .toList();
        Set<Integer> tables = tablesOf(plan.bottomUp().stream().filter(TableUses::subtracts));
        tables.removeIf(table -> Collections.frequency(uses, table) < 2);
        return tables;
    }

    /** The tables whose rows a comparison with the time can drop for good. */
    public static Set<Integer> dropped(Node plan) {
        return tablesOf(
                plan.bottomUp().stream()
                        .filter(
                                node ->
                                        node instanceof Timing timing
                                                && timing.dropsRows()
                                                && timing.key() != null)
                        .map(timing -> timing.inputs().get(0))
                        .filter(rows -> rows.belowCalculations() instanceof Node.Input));
    }

    /**
     * The tables below a frame or a running aggregate, or below places without a limit. Each later
     * row counts theirs.
     */
    public static Set<Integer> counted(Node plan) {
        return tablesOf(
                plan.bottomUp().stream()
                        .filter(
                                node ->
                                        node instanceof Framing
                                                || (node instanceof Ranking ranking
                                                        && (!ranking.places().limited()
                                                                || !ranking.running().isEmpty()))));
    }

    private static boolean subtracts(Node node) {
        if (node instanceof Finish finish) {
            return finish.bottomUp().stream().anyMatch(Node.Union.class::isInstance)
                    && finish.aggregations().stream()
                            .flatMap(aggregation -> aggregation.sums().stream())
                            .flatMap(List::stream)
                            .anyMatch(term -> term.coefficient().signum() < 0);
        }
        return node instanceof Node.SetOperation operation && operation.subtract();
    }

    private static Stream<Integer> readDirectly(Node node) {
        if (node instanceof Node.Input input) {
            return Stream.of(input.index());
        }
        return node.stateful()
                ? Stream.empty()
                : node.inputs().stream().flatMap(TableUses::readDirectly);
    }

    private static Set<Integer> tablesOf(Stream<Node> nodes) {
        return nodes.flatMap(node -> node.bottomUp().stream())
                .filter(Node.Input.class::isInstance)
                .map(input -> ((Node.Input) input).index())
                .collect(Collectors.toCollection(HashSet::new));
    }
}
