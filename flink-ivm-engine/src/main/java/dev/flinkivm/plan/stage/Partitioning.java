package dev.flinkivm.plan.stage;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.AtomJoin;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Splitting;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Chooses the dimensions of a stage's grid, and follows them down to its ports.
 *
 * <p>A cell computes the results of the stage's top node whose chosen {@linkplain Splitting
 * places}, the <i>axes</i>, hash to it.
 */
final class Partitioning {
    private final Node root;
    private final Node top;
    private final Predicate<Node> isPort;
    private final List<Integer> axes = new ArrayList<>();

    /** For each dimension, its axes' indexes. */
    private final List<List<Integer>> dimensions = new ArrayList<>();

    private final IdentityHashMap<Node, Map<Integer, Set<String>>> reached =
            new IdentityHashMap<>();

    Partitioning(Node root, Predicate<Node> isPort, boolean staged) {
        this.root = root;
        this.isPort = isPort;
        // The parts of an aggregate can be made of any share of its one input.
        Node node =
                !staged && isPartial(root) && root.inputs().size() == 1
                        ? root.inputs().get(0)
                        : root;
        while (!isPort.test(node) && takesAnyShare(node)) {
            node = node.inputs().get(0);
        }
        this.top = node;
        Map<Set<String>, List<Integer>> byPorts = new LinkedHashMap<>();
        for (int place : top.splitting().places()) {
            Set<String> ports = ports(top, place);
            if (!ports.isEmpty()) {
                byPorts.computeIfAbsent(ports, p -> new ArrayList<>()).add(place);
            }
        }
        List<Integer> key = placesOf(Objects.requireNonNullElse(root.key(), List.of()));
        for (Map.Entry<Set<String>, List<Integer>> entry : byPorts.entrySet()) {
            Set<String> ports = entry.getKey();
            // A place that splits only some of the ports that another splits never copies less.
            if (byPorts.keySet().stream()
                    .noneMatch(other -> other.size() > ports.size() && other.containsAll(ports))) {
                List<Integer> inKey = entry.getValue().stream().filter(key::contains).toList();
                List<Integer> places = inKey.isEmpty() ? entry.getValue() : inKey;
                dimensions.add(places.stream().map(place -> Lists.place(axes, place)).toList());
            }
        }
    }

    /** Whether a node gives a share of its result from any share of its input. */
    static boolean takesAnyShare(Node node) {
        return node.splitting().kind() == Splitting.Kind.ANY_SHARE;
    }

    private static boolean isPartial(Node node) {
        return node instanceof Join join && join.mode() == Join.Mode.PARTIAL;
    }

    Node top() {
        return top;
    }

    /** What the top computes. */
    Node work() {
        return top instanceof Hubs hubs ? hubs.join() : top;
    }

    List<Integer> axes() {
        return axes;
    }

    /** Whether there is one dimension, and no row is copied along it. */
    boolean splitsAllOnOneKey() {
        return dimensions.size() == 1 && ports(top, axes.get(0)).size() == paths(top);
    }

    private long paths(Node node) {
        return isPort.test(node) ? 1 : node.inputs().stream().mapToLong(this::paths).sum();
    }

    List<String> names(Node.TableNames tables) {
        List<String> names = new ArrayList<>();
        for (List<Integer> dimension : dimensions) {
            names.add(
                    Lists.pick(axes, dimension).stream()
                            .map(place -> nameOf(place, tables))
                            .filter(Projection::isShown)
                            .distinct()
                            .collect(joining(", ")));
        }
        return names;
    }

    private String nameOf(int place, Node.TableNames tables) {
        return work() instanceof AtomJoin join
                ? join.variableNames().get(place)
                : top.columnName(place, tables);
    }

    /** Groups a port's columns, one for each axis or -1, by dimension. */
    List<List<Integer>> coordinates(List<Integer> columns) {
        return dimensions.stream()
                .map(
                        dimension ->
                                Lists.pick(columns, dimension).stream()
                                        .filter(column -> column >= 0)
                                        .toList())
                .toList();
    }

    /** Whether these columns of the stage's result decide the cell that a row comes from. */
    boolean follows(List<Integer> columns) {
        List<Integer> key = top instanceof KeyJoin join && join.shardedByKey() ? join.key() : null;
        return placesOf(columns).containsAll(key != null ? key : axes);
    }

    @SuppressWarnings("ReferenceEquality")
    private List<Integer> placesOf(List<Integer> columns) {
        List<Integer> places = new ArrayList<>();
        for (int column : columns) {
            int place = column;
            for (Node node = root; node != top && place >= 0; node = node.inputs().get(0)) {
                place = inputColumn(node, place, 0);
            }
            if (place >= 0) {
                places.add(place(top, place));
            }
        }
        return places;
    }

    /** The place of a node's column, or -1 for a measure. */
    int place(Node node, int column) {
        return isPort.test(node) ? column : node.splitting().placeOf().applyAsInt(column);
    }

    /** The column on which an input is restricted when its node is restricted on a place, or -1. */
    int push(Node node, int place, int input) {
        return portsThrough(node, place, input).isEmpty() ? -1 : inputColumn(node, place, input);
    }

    private static int inputColumn(Node node, int place, int input) {
        return node.splitting().inputColumn().applyAsInt(place, input);
    }

    private Set<String> portsThrough(Node node, int place, int input) {
        int column = place < 0 ? -1 : inputColumn(node, place, input);
        Node below = node.inputs().get(input);
        return column < 0 ? Set.of() : ports(below, place(below, column));
    }

    /**
     * The paths to the ports that a restriction on a place splits; none if the node cannot be
     * restricted there.
     */
    private Set<String> ports(Node node, int place) {
        if (isPort.test(node)) {
            return Set.of("");
        }
        Map<Integer, Set<String>> known = reached.computeIfAbsent(node, n -> new HashMap<>());
        Set<String> paths = known.get(place);
        if (paths == null) {
            paths = new HashSet<>();
            for (int input = 0; input < node.inputs().size(); input++) {
                Set<String> below = portsThrough(node, place, input);
                if (below.isEmpty() && node.splitting().kind() != Splitting.Kind.SOME_INPUT) {
                    paths.clear();
                    break;
                }
                for (String path : below) {
                    paths.add(input + "/" + path);
                }
            }
            known.put(place, paths);
        }
        return paths;
    }
}
