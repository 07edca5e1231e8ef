package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.aggregate.Finisher;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.BadRows;
import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Expanded;
import dev.flinkivm.engine.delta.Finder;
import dev.flinkivm.engine.delta.Mapped;
import dev.flinkivm.engine.delta.Projector;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.fold.FoldViews;
import dev.flinkivm.engine.join.JoinViews;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.engine.sieve.Sieves;
import dev.flinkivm.engine.store.StoredInput;
import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.JoinTree;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.RowMap;
import dev.flinkivm.plan.stage.Sifting;
import dev.flinkivm.plan.stage.Stage;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.IntUnaryOperator;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The running form of a stage's plan. Rows go in at its ports, and {@link #flush} ends a step.
 *
 * <p>The stateless nodes between the last operators and the result are wired apart from the rest,
 * so that deltas can be left out, and so that the same path can carry the whole result.
 */
final class Circuit {
    /** A port, a constant or an operator, and where its rows go. */
    private static final class Outlet implements Rows {
        private Rows[] targets = {};
        private @Nullable Rows all;
        private final List<Rows> toResult = new ArrayList<>();

        void add(Rows target) {
            targets = Arrays.copyOf(targets, targets.length + 1);
            targets[targets.length - 1] = target;
            all = targets.length == 1 ? target : this;
        }

        @Override
        public void accept(long[] row, long weight) {
            for (Rows target : targets) {
                target.accept(row, weight);
            }
        }

        @Override
        public void replace(long[] before, long[] after) {
            for (Rows target : targets) {
                target.replace(before, after);
            }
        }
    }

    private static final long[] NO_COLUMNS = {};
    final BadRows bad;
    private final Words words;
    private final Function<Projection.Code, Calculator> compiler;
    private final Outlet[] ports;
    private final Outlet unit = new Outlet();
    private final IdentityHashMap<Node, Outlet> outletOf = new IdentityHashMap<>();
    private final Map<Integer, StoredInput> storedInputs = new HashMap<>();

    private final Sieves sieves;
    private final List<Node> nodes;
    private final Operator[] operators;
    private final Outlet[] outlets;
    private boolean resultUnread;

    /**
     * Wires a plan, with deltas to the result switched off.
     *
     * @param trees the join tree for each join, in the order of {@link Node#bottomUp}
     */
    Circuit(Words words, Cell.Setup setup, List<JoinTree> trees, Rows result) {
        Stage stage = setup.stage();
        this.words = words;
        this.compiler = setup.compiler();
        this.bad = new BadRows(!stage.producerStages().isEmpty());
        this.sieves = new Sieves(words, setup.sifting());
        this.ports = stage.ports().stream().map(port -> new Outlet()).toArray(Outlet[]::new);
        List<Node> stateful = new ArrayList<>();
        Map<BagShape, Outlet> bags = new HashMap<>();
        for (Node node : stage.root().bottomUp()) {
            BagShape shape =
                    node instanceof Bag bag
                            ? BagShape.of(bag, stage, setup.grid().cells() == 1)
                            : null;
            Outlet twin = shape == null ? null : bags.get(shape);
            if (node.stateful()) {
                outletOf.put(node, twin == null ? new Outlet() : twin);
            }
            if (node.stateful() && twin == null) {
                stateful.add(node);
            }
            if (shape != null) {
                bags.putIfAbsent(shape, outletOf.get(node));
            }
        }
        this.outlets = stateful.stream().map(outletOf::get).toArray(Outlet[]::new);
        this.nodes = stateful;
        this.operators = new Operator[stateful.size()];
        OperatorFactory factory = new OperatorFactory(words, setup, trees, bad);
        for (int i = operators.length - 1; i >= 0; i--) {
            Node node = stateful.get(i);
            Operator operator =
                    factory.of(
                            node,
                            outlets[i],
                            setup.deltas() || setup.asked() || outlets[i].all != null);
            operators[i] = operator;
            if (node.state() != Node.State.ROWS
                    && operator.tables().isEmpty() == (node.state() == Node.State.SUMMARY)) {
                throw new IllegalStateException(
                        "The operator does not store what its node says: " + node.signature());
            }
            for (int input = 0; input < node.inputs().size(); input++) {
                wire(new Sifting.Entry(node, input), operator.input(input));
                if (node.state() == Node.State.ROWS) {
                    storedInputs.put(
                            ((Node.Input) node.inputs().get(input)).index(),
                            requireNonNull(operator.storedInput(input)));
                }
            }
        }
        wire(stage.root(), result, (outlet, rows) -> outlet.toResult.add(rows));
    }

    /** The fold that takes a port's groups; see {@link Stage#combining}. */
    FoldViews fold(Fold node) {
        return (FoldViews) operatorOf(node);
    }

    /** The operator's input that stores a port's rows, if one does. */
    @Nullable StoredInput storedInput(int port) {
        return storedInputs.get(port);
    }

    /** What its operators store in place of their inputs. */
    List<Operator.Summary> summaries() {
        return Arrays.stream(operators).flatMap(operator -> operator.tables().stream()).toList();
    }

    void expectRestore() {
        Arrays.stream(operators).forEach(Operator::expectRestore);
    }

    /** The second flag says whether the result need not be worked out. */
    void expiring(boolean expiring, boolean unread) {
        resultUnread = expiring && unread;
        Arrays.stream(operators).forEach(operator -> operator.expiring(expiring));
    }

    /** Takes the input of a node that only computes each row's columns. */
    Rows mapped(Node node, Rows target) {
        if (node instanceof Calc calc) {
            Projector projector = new Projector(calc.projection(), calc.input().width(), compiler);
            return new Mapped(row -> projector.apply(words, row), calc.width(), target, bad);
        }
        if (node instanceof Expand expand) {
            return new Expanded(words, expand, compiler.apply(expand.code()), target);
        }
        return new Mapped(new Finisher(words, (Finish) node)::apply, node.width(), target, bad);
    }

    @SuppressWarnings("ReferenceEquality")
    private void wire(Sifting.Entry entry, Rows input) {
        Rows target = input;
        for (Node node = entry.top(); node != entry.rows(); node = node.inputs().get(0)) {
            target = mapped(node, target);
        }
        wire(entry.rows(), sieves.before(entry, target), Outlet::add);
    }

    private void wire(Node node, Rows target, BiConsumer<Outlet, Rows> attach) {
        if (node instanceof RowMap) {
            wire(node.inputs().get(0), mapped(node, target), attach);
        } else if (node instanceof Node.Union union) {
            union.inputs().forEach(input -> wire(input, target, attach));
        } else if (node instanceof Node.Input input) {
            attach.accept(ports[input.index()], target);
        } else {
            attach.accept(
                    node instanceof Node.Unit ? unit : requireNonNull(outletOf.get(node)), target);
        }
    }

    /** From now on, changes reach the result. */
    void sendDeltas() {
        for (Outlet outlet : Lists.concatAll(List.of(ports), List.of(outlets), List.of(unit))) {
            outlet.toResult.forEach(outlet::add);
        }
    }

    /** Inserts the plan's constant rows. */
    void start() {
        unit.accept(NO_COLUMNS, 1);
    }

    void accept(int port, long[] row, long weight) {
        Rows target = ports[port].all;
        if (target != null) {
            target.accept(row, weight);
        }
    }

    /** Ends a step, and says whether rows will cause other {@link #accesses} from now on. */
    boolean flush() {
        boolean rerouted = sieves.review();
        for (int i = 0; i < operators.length; i++) {
            boolean unread =
                    resultUnread && outlets[i].targets.length == outlets[i].toResult.size();
            operators[i].flush(unread ? null : outlets[i].all);
        }
        sieves.endStep();
        return rerouted;
    }

    /** The accesses that a port's row causes, given where its columns lie in a change. */
    List<Prefetcher.Access> accesses(Prefetcher prefetcher, int port, int[] columns) {
        Lineage lineage = new Lineage(port, sieves::holdBack);
        List<Prefetcher.Access> accesses = new ArrayList<>();
        for (int i = 0; i < operators.length; i++) {
            for (int input = 0; input < nodes.get(i).inputs().size(); input++) {
                Sifting.Entry entry = new Sifting.Entry(nodes.get(i), input);
                for (List<Integer> way : lineage.of(entry.rows())) {
                    accesses.addAll(sieves.accesses(entry, prefetcher, inChange(way, columns)));
                }
                if (!sieves.holdBack(entry)) {
                    for (List<Integer> way : lineage.of(entry.top())) {
                        accesses.addAll(
                                operators[i].accesses(input, prefetcher, inChange(way, columns)));
                    }
                }
            }
        }
        return accesses.stream().filter(Prefetcher.Access::isKnown).toList();
    }

    private static IntUnaryOperator inChange(List<Integer> way, int[] columns) {
        return column -> way.get(column) < 0 ? -1 : columns[way.get(column)];
    }

    /** Whether a port's rows reach the result without passing an operator. */
    boolean passesThrough(int port) {
        return !ports[port].toResult.isEmpty();
    }

    /** Sends one of such a port's rows to the result alone. */
    void replay(int port, long[] row, long weight) {
        ports[port].toResult.forEach(rows -> rows.accept(row, weight));
    }

    /** Sends the whole result, apart from what passes through from ports. */
    void enumerate() {
        unit.toResult.forEach(rows -> rows.accept(NO_COLUMNS, 1));
        for (int i = 0; i < operators.length; i++) {
            outlets[i].toResult.forEach(operators[i]::enumerate);
        }
    }

    /**
     * The ways from a key to the result's rows, one for each branch of a union. A branch that has
     * none gets an index of its rows.
     *
     * @param columns the node's column for each part of the key, or -1 where it is computed above
     * @param above makes what takes the node's rows, given what takes the result's
     */
    void addFinders(
            Node node, List<Integer> columns, UnaryOperator<Rows> above, KeySearch.Plan plan) {
        if (node instanceof Node.Union union) {
            union.inputs().forEach(input -> addFinders(input, columns, above, plan));
        } else if (node instanceof RowMap) {
            addFinders(
                    node.inputs().get(0),
                    node.sources(columns),
                    result -> mapped(node, above.apply(result)),
                    plan);
        } else if (node instanceof Node.Input input) {
            Rows index = above.apply(plan.index());
            plan.replay(input.index(), index);
            ports[input.index()].add(index);
        } else if (node instanceof Node.Unit) {
            above.apply(plan.index()).accept(NO_COLUMNS, 1);
        } else {
            Outlet outlet = requireNonNull(outletOf.get(node));
            Operator operator = operatorOf(node);
            Finder finder = operator.finder(columns);
            if (finder != null) {
                plan.add(finder, above);
                return;
            }
            Rows index = above.apply(plan.index());
            operator.enumerate(index);
            outlet.add(index);
        }
    }

    /** What the operator of a stateful node holds. */
    List<AtomReport> report(Node node) {
        return operatorOf(node).report();
    }

    Operator operatorOf(Node node) {
        return operators[List.of(outlets).indexOf(outletOf.get(node))];
    }

    boolean advance(long time, boolean watermark) {
        boolean due = false;
        for (Operator operator : operators) {
            due |= operator.advance(time, watermark);
        }
        return due;
    }

    long steps() {
        return Arrays.stream(operators).mapToLong(Operator::steps).sum();
    }

    List<JoinViews> joins() {
        return IntStream.range(0, operators.length)
                .filter(i -> nodes.get(i) instanceof Join)
                .mapToObj(i -> (JoinViews) operators[i])
                .toList();
    }

    /**
     * The results that a rebuild would have to list again, because other operators are built from
     * them.
     */
    long innerResults() {
        long results = 0;
        for (int i = 0; i < operators.length; i++) {
            if (operators[i] instanceof JoinViews join && outlets[i].toResult.isEmpty()) {
                results += join.results();
            }
        }
        return results;
    }
}
