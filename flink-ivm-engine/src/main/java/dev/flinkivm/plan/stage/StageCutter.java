package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.OneRow;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.RowMap;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Cuts a plan into stages, and gives each its ports. */
final class StageCutter {
    private final boolean staged;
    private final int keyGroups;
    private final Features features;
    private final List<TableChanges> tables;
    private final Folds folds;
    private final IdentityHashMap<Node, Integer> readers = new IdentityHashMap<>();

    /**
     * The operators that have a stage of their own in any layout, since another stores their rows.
     */
    private final Set<Node> apart = Collections.newSetFromMap(new IdentityHashMap<>());

    private final List<Stage> stages = new ArrayList<>();
    private final IdentityHashMap<Node, Stage.Producer> producers = new IdentityHashMap<>();

    StageCutter(boolean staged, int keyGroups, Features features, List<TableChanges> tables) {
        this.keyGroups = keyGroups;
        this.staged = staged;
        this.features = features;
        this.tables = tables;
        this.folds = new Folds(tables, features.has(Feature.SUMMED_LEAVES));
    }

    StagedPlan cut(
            Node uncut, boolean netAcrossCells, boolean oneStage, @Nullable OwnedKey needed) {
        boolean sharded =
                staged
                        && features.has(Feature.SHARDED_JOINS)
                        && !features.has(Feature.COPIED_TABLES);
        boolean expires = features.has(Feature.PLANNED_FOR_EXPIRY);
        Set<Integer> shared = expires ? TableUses.compared(uncut) : new HashSet<>();
        shared.removeIf(table -> tables.get(table).isKept());
        Node root =
                features.has(Feature.KEY_JOINS)
                        ? Upserts.apply(uncut, tables, sharded, shared)
                        : uncut;
        root =
                sharded
                        ? ShardedJoins.apply(
                                root,
                                keyGroups,
                                needed != null && uncut.isUnique(needed.columns()),
                                expires)
                        : root;
        root = features.has(Feature.HUBS) ? HubPaths.apply(root) : root;
        root = staged ? EarSplitter.split(root) : root;
        root = features.has(Feature.FOLDS) ? folds.groupLeaves(root) : root;
        root = features.has(Feature.MERGED_TWINS) ? Twins.merged(root) : root;
        root = staged || oneStage ? root : withMergingStage(root);
        for (Node node : root.bottomUp()) {
            node.inputs().forEach(input -> readers.merge(input, 1, Integer::sum));
            if (node.state() == Node.State.ROWS) {
                node.inputs().stream()
                        .map(Node::belowCalculations)
                        .filter(Node::stateful)
                        .forEach(apart::add);
            }
        }
        Partitioning last = new Assembly(root).addStage();
        if (needed != null) {
            boolean unique = uncut.isUnique(needed.columns());
            if (!unique || !isOrdered(last.top()) || !last.follows(needed.columns())) {
                addOneRow(root.width(), needed, !unique || needed.listed());
            }
            return new StagedPlan(features, uncut, finished(), needed.columns(), true, true);
        }
        List<Integer> key = uncut.key();
        boolean owned = key != null && isOrdered(last.top()) && last.follows(key);
        if (netAcrossCells && !last.follows(Lists.range(root.width()))) {
            Node netted = new Node.Input(-1, root.width(), key);
            producers.put(netted, new Stage.Producer(false, stages.size() - 1));
            new Assembly(netted).addStage();
        }
        return new StagedPlan(features, uncut, finished(), key, owned, false);
    }

    private List<Stage> finished() {
        return features.has(Feature.EXPIRY) ? Lastings.apply(stages, tables) : List.copyOf(stages);
    }

    /** Rows of an earlier stage may arrive with the new before the old. */
    private boolean isOrdered(Node top) {
        return stages.size() == 1
                || top.splitting().ordersKeys()
                || (top instanceof Ranking && !features.has(Feature.OWNED_KEYS));
    }

    private void addOneRow(int width, OwnedKey key, boolean keepsRows) {
        Node sent = new Node.Input(-1, width, null);
        producers.put(sent, new Stage.Producer(false, stages.size() - 1));
        List<Integer> keyFirst =
                Lists.concat(key.columns(), Lists.range(width)).stream().distinct().toList();
        Node one =
                new OneRow(
                        new Calc(sent, Projection.copying(keyFirst)),
                        key.columns().size(),
                        keepsRows,
                        key.names());
        new Assembly(
                        new Calc(
                                one,
                                Projection.copying(
                                        Lists.range(width).stream()
                                                .map(keyFirst::indexOf)
                                                .toList())))
                .addStage();
    }

    /**
     * An order or an aggregate over all rows has no key to split on. So the cells of a fused plan
     * send their rows, just their best, or their parts of the aggregate to a stage of one cell.
     */
    private Node withMergingStage(Node node) {
        if (node instanceof RowMap) {
            return node.over(List.of(withMergingStage(node.inputs().get(0))));
        }
        if (node instanceof Join join && join.total() && features.has(Feature.PARTIAL_TOTALS)) {
            return withParts(join);
        }
        if (!(node instanceof Ranking ranking
                && ranking.partition() == 0
                && ranking.input().bottomUp().stream().anyMatch(Node::stateful))) {
            return node;
        }
        boolean best =
                ranking.picksFromAll()
                        && ranking.places().numbering() == Ranking.Numbering.ROW_NUMBER;
        Node share = best ? ranking.inEachCell() : ranking.input();
        new Assembly(share).addStage();
        Node sent = new Node.Input(-1, share.width(), ranking.input().key());
        producers.put(sent, new Stage.Producer(false, stages.size() - 1));
        return ranking.over(List.of(sent));
    }

    /**
     * An aggregate of one table stays whole if it stores no rows, since its parts would have to.
     */
    private Node withParts(Join total) {
        Join merge = EarSplitter.overParts(total);
        Node parts = merge.inputs().get(0);
        Assembly assembly = new Assembly(parts);
        boolean storesRows =
                total.atoms().size() > 1
                        || total.inputs().get(0).bottomUp().stream()
                                .anyMatch(node -> node.stateful() || isJudged(node));
        if (!storesRows || assembly.partitioning.axes().isEmpty()) {
            return total;
        }
        assembly.addStage();
        Node sent = new Node.Input(-1, parts.width(), null);
        producers.put(sent, new Stage.Producer(false, stages.size() - 1));
        return merge.over(List.of(sent));
    }

    private boolean isJudged(Node node) {
        return node instanceof Node.Input input
                && input.index() >= 0
                && tables.get(input.index()).judged();
    }

    private Stage.Producer producer(Node node) {
        Stage.Producer producer = producers.get(node);
        if (producer == null) {
            if (node instanceof Node.Input input) {
                return new Stage.Producer(true, input.index());
            }
            new Assembly(node).addStage();
            producer = new Stage.Producer(false, stages.size() - 1);
            producers.put(node, producer);
        }
        return producer;
    }

    /** One stage in the making. A node is copied once for each way in which it is partitioned. */
    private final class Assembly {
        private final Node root;
        private final Set<Node> own = Collections.newSetFromMap(new IdentityHashMap<>());
        private final Feeds feeds = new Feeds();
        private Partitioning partitioning;
        private final IdentityHashMap<Node, Map<List<Integer>, Node>> copies =
                new IdentityHashMap<>();

        Assembly(Node root) {
            this.root = root;
            Node node = root;
            own.add(node);
            while (Partitioning.takesAnyShare(node)) {
                node = node.inputs().get(0);
                own.add(node);
            }
            this.partitioning = new Partitioning(root, this::isPort, staged);
            if (staged && features.has(Feature.SHARED_STAGES) && partitioning.splitsAllOnOneKey()) {
                share(node);
            }
        }

        /**
         * Takes in the nodes below one of its own that are split on the same key, and that nothing
         * else reads.
         */
        private void share(Node node) {
            for (Node input : node.state() == Node.State.ROWS ? List.<Node>of() : node.inputs()) {
                if (readers.getOrDefault(input, 0) == 1 && (!isProduced(input) || takeIn(input))) {
                    share(input);
                }
            }
        }

        private boolean takeIn(Node node) {
            Node operator = node.belowCalculations();
            if (!operator.stateful() || readers.getOrDefault(operator, 0) != 1) {
                return false;
            }
            List<Node> added = List.of(node, operator);
            own.addAll(added);
            Partitioning shared = new Partitioning(root, this::isPort, staged);
            int width = partitioning.axes().size();
            boolean isLatest = operator instanceof KeyJoin join && join.members().size() == 1;
            // On a narrower key than its own, it would be spread less evenly.
            if (shared.splitsAllOnOneKey()
                    && shared.axes().size() == width
                    && (isLatest
                            || new Partitioning(node, this::isPort, staged).axes().size()
                                    == width)) {
                partitioning = shared;
                return true;
            }
            added.forEach(own::remove);
            return false;
        }

        private boolean isProduced(Node node) {
            return node instanceof Node.Input
                    || ((staged || apart.contains(node))
                            && !own.contains(node)
                            && !folds.isGroupedLeaf(node)
                            && (node.stateful()
                                    || node instanceof Finish
                                    || node instanceof Expand));
        }

        private boolean isPort(Node node) {
            return isProduced(node) || (node instanceof Calc calc && isProduced(calc.input()));
        }

        Partitioning addStage() {
            Node plan = copyAbove(root);
            List<String> names = partitioning.names(TableChanges.names(tables));
            boolean keyed =
                    (staged || partitioning.top() instanceof OneRow)
                            && names.size() == 1
                            && !feeds.copyRows();
            boolean splitsGroups =
                    partitioning.work() instanceof Join join
                            && join.mode() != Join.Mode.ROWS
                            && !join.outputs().containsAll(partitioning.axes());
            stages.add(new Stage(plan, feeds.of(plan), names, keyed, keyed && !splitsGroups));
            return partitioning;
        }

        @SuppressWarnings("ReferenceEquality")
        private Node copyAbove(Node node) {
            if (node == partitioning.top()) {
                return copyAt(node, partitioning.axes());
            }
            Node copy = folds.copy(node, List.of(copyAbove(node.inputs().get(0))));
            return node instanceof Join join && folds.fits(join)
                    ? new Fold((Join) copy, null)
                    : copy;
        }

        /**
         * Copies a node so that it gives the rows whose columns, one for each axis or -1, hash to
         * the cell.
         */
        private Node copy(Node node, List<Integer> columns) {
            Map<List<Integer>, Node> known = copies.computeIfAbsent(node, n -> new HashMap<>());
            Node copy = known.get(columns);
            if (copy == null) {
                List<Integer> places = new ArrayList<>(columns);
                places.replaceAll(column -> column < 0 ? -1 : partitioning.place(node, column));
                copy = copyAt(node, places);
                known.put(columns, copy);
            }
            return copy;
        }

        private Node copyAt(Node node, List<Integer> places) {
            if (isPort(node)) {
                return port(node, places, false);
            }
            List<Node> inputs = new ArrayList<>();
            for (int i = 0; i < node.inputs().size(); i++) {
                int input = i;
                List<Integer> columns =
                        places.stream()
                                .map(place -> partitioning.push(node, place, input))
                                .toList();
                Node below = node.inputs().get(i);
                inputs.add(
                        node.state() == Node.State.ROWS
                                ? port(below, columns, true)
                                : copy(below, columns));
            }
            Node copy = folds.copy(node, inputs);
            return features.has(Feature.FOLDS) && node instanceof Join join && folds.fits(join)
                    ? new Fold((Join) copy, storedBy(join, places))
                    : copy;
        }

        /** A fold's groups are stored if that saves storing the rows of a port. */
        private @Nullable List<List<Integer>> storedBy(Join join, List<Integer> places) {
            List<Node> ports = portsRead(join.inputs().get(0));
            boolean judged =
                    ports.stream()
                            .map(Node::belowCalculations)
                            .anyMatch(StageCutter.this::isJudged);
            // A group either expires as a whole, or follows the expiry of its rows.
            boolean mixed =
                    features.has(Feature.PLANNED_FOR_EXPIRY)
                            && ports.stream().anyMatch(this::onlyInserts)
                            && !join.inputs().get(0).bottomUp().stream()
                                    .allMatch(
                                            node ->
                                                    node.inputs().isEmpty()
                                                            ? onlyInserts(node)
                                                            : !node.stateful());
            if (ports.isEmpty()
                    || judged
                    || mixed
                    || places.stream()
                            .anyMatch(place -> place >= 0 && !join.outputs().contains(place))) {
                return null;
            }
            return partitioning.coordinates(places.stream().map(join.outputs()::indexOf).toList());
        }

        private boolean onlyInserts(Node port) {
            return port.belowCalculations() instanceof Node.Input input
                    && input.index() >= 0
                    && tables.get(input.index()).onlyInserts();
        }

        /** The ports whose rows come to a node through no operator. */
        private List<Node> portsRead(Node node) {
            if (isPort(node)) {
                return List.of(node);
            }
            return node.stateful()
                    ? List.of()
                    : node.inputs().stream().flatMap(input -> portsRead(input).stream()).toList();
        }

        private Node port(Node node, List<Integer> columns, boolean unshared) {
            List<List<Integer>> coordinates = partitioning.coordinates(columns);
            Feeds.Use use =
                    node instanceof Calc calc
                            ? new Feeds.Use(producer(calc.input()), calc.projection(), coordinates)
                            : new Feeds.Use(
                                    producer(node),
                                    Projection.copying(Lists.range(node.width())),
                                    coordinates);
            return new Node.Input(feeds.port(use, unshared), node.width(), node.key());
        }
    }
}
