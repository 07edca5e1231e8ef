package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.cycle.BagViews;
import dev.flinkivm.engine.delta.BadRows;
import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.expiry.LastingGroups;
import dev.flinkivm.engine.expiry.LastingRows;
import dev.flinkivm.engine.fold.FoldViews;
import dev.flinkivm.engine.fold.HubViews;
import dev.flinkivm.engine.fold.RingViews;
import dev.flinkivm.engine.fold.SetViews;
import dev.flinkivm.engine.join.JoinViews;
import dev.flinkivm.engine.keys.CopiesViews;
import dev.flinkivm.engine.keys.KeyJoinViews;
import dev.flinkivm.engine.keys.OneRowViews;
import dev.flinkivm.engine.keys.ShardingViews;
import dev.flinkivm.engine.keys.TimingViews;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.engine.order.FrameViews;
import dev.flinkivm.engine.order.QuantileViews;
import dev.flinkivm.engine.order.RangeSemijoin;
import dev.flinkivm.engine.order.RangeViews;
import dev.flinkivm.engine.order.RankingViews;
import dev.flinkivm.engine.order.ReduceViews;
import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Copies;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.JoinTree;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Lasting;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.OneRow;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.plan.Sharding;
import dev.flinkivm.plan.Timing;
import dev.flinkivm.plan.stage.Stage;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/** Makes the operator of each stateful node of a stage, from the last to the first. */
final class OperatorFactory implements Node.Visitor<Operator> {
    /** The number of the table of a cell's {@link Unheard} rows. */
    static final int UNHEARD = 1 << 16;

    private final Words words;
    private final Cell.Setup setup;
    private final Stage stage;
    private final BadRows bad;
    private final Deque<JoinTree> trees;

    /** Stored tables are numbered like the feeds. Those of summaries follow. */
    private int nextTable;

    /** Those that outlast an expiry are numbered apart, since a restored job may gain them. */
    private int nextLasting = UNHEARD + 1;

    private Rows out = (row, weight) -> {};
    private boolean wanted;

    OperatorFactory(Words words, Cell.Setup setup, List<JoinTree> trees, BadRows bad) {
        this.words = words;
        this.setup = setup;
        this.stage = setup.stage();
        this.bad = bad;
        this.trees = new ArrayDeque<>(trees);
        this.nextTable = stage.feeds().size();
    }

    /** Takes where the node's changes go, and whether anyone will ever read them. */
    Operator of(Node node, Rows changes, boolean read) {
        out = changes;
        wanted = read;
        return node.accept(this);
    }

    @Override
    public Operator join(Join join) {
        return new JoinViews(words, join, trees.removeLast(), wanted);
    }

    @Override
    public Operator bag(Bag bag) {
        return new BagViews(words, bag, BagShape.sources(bag, stage, setup.grid().cells() == 1));
    }

    @Override
    public Operator rangeJoin(RangeJoin join) {
        return join.kind() == RangeJoin.Kind.SEMI
                ? new RangeSemijoin(words, join)
                : new RangeViews(words, join);
    }

    @Override
    public Operator keyJoin(KeyJoin join) {
        return new KeyJoinViews(
                words,
                join,
                join.inputs().stream().mapToInt(this::feedOf).toArray(),
                () -> nextTable++);
    }

    @Override
    public Operator sharding(Sharding sharding) {
        return new ShardingViews(words, sharding, feedOf(sharding.rows().input()));
    }

    @Override
    public Operator copies(Copies copies) {
        return new CopiesViews(
                words,
                copies,
                feedOf(copies.wanted()),
                feedOf(copies.table().input()),
                nextTable++);
    }

    @Override
    public Operator timing(Timing timing) {
        return new TimingViews(words, timing, feedOf(timing.rows().input()), setup.compiler());
    }

    @Override
    public Operator fold(Fold fold) {
        int number = nextTable++;
        Expiry expiry = setup.expiry();
        Join join = fold.join();
        if (expiry != null
                && !fold.durable()
                && join.measures().stream().anyMatch(Measure.Extreme.class::isInstance)) {
            // It is rebuilt from the rows that are left, so it must follow their expiry exactly.
            return new JoinViews(words, join, join.tree(), wanted);
        }
        FoldViews groups = new FoldViews(words, fold, number);
        if (expiry != null && fold.durable() && !join.total()) {
            long rows = unstoredLifetime(fold.inputs().get(0), expiry);
            boolean aggregates = join.mode() == Join.Mode.GROUPS && !join.measures().isEmpty();
            groups.age(expiry.clock(), aggregates ? Expiry.longer(rows, expiry.groups()) : rows);
        }
        return groups;
    }

    /** The lifetime of a node's rows if nobody stores any of them, and else 0. */
    private long unstoredLifetime(Node node, Expiry expiry) {
        if (node instanceof Node.Input) {
            int feed = feedOf(node);
            return stage.feeds().get(feed).storedBy() == Stage.StoredBy.NOBODY
                    ? expiry.feeds().get(feed)
                    : 0;
        }
        return node.stateful()
                ? 0
                : node.inputs().stream()
                        .map(input -> unstoredLifetime(input, expiry))
                        .reduce(Expiry::longer)
                        .orElse(0L);
    }

    @Override
    public Operator lasting(Lasting lasting) {
        Expiry expiry = requireNonNull(setup.expiry());
        int number = nextLasting;
        nextLasting += 2;
        return lasting.groups() != null
                ? new LastingGroups(words, lasting, number, expiry.clock(), expiry.groups())
                : new LastingRows(words, lasting, number, expiry.clock(), expiry.groups(), out);
    }

    @Override
    public Operator setOperation(Node.SetOperation operation) {
        return new SetViews(words, operation);
    }

    @Override
    public Operator oneRow(OneRow oneRow) {
        return new OneRowViews(words, oneRow, feedOf(oneRow.input()), out);
    }

    @Override
    public Operator ranking(Ranking ranking) {
        return new RankingViews(words, ranking, bad, setup.expiry() != null);
    }

    @Override
    public Operator quantiles(Quantiles quantiles) {
        return new QuantileViews(words, quantiles);
    }

    @Override
    public Operator reduce(Reduce reduce) {
        Calculator code = setup.compiler().apply(reduce.reduction().code());
        return reduce.reduction().kind() == Reduction.Kind.SUBTRACTS
                ? new RingViews(words, reduce, code)
                : ReduceViews.of(words, reduce, code);
    }

    @Override
    public Operator framing(Framing framing) {
        return new FrameViews(words, framing, setup.compiler());
    }

    @Override
    public Operator hubs(Hubs hubs) {
        return new HubViews(words, hubs.join());
    }

    @Override
    public Operator expand(Expand expand) {
        throw stateless(expand);
    }

    @Override
    public Operator input(Node.Input input) {
        throw stateless(input);
    }

    @Override
    public Operator unit(Node.Unit unit) {
        throw stateless(unit);
    }

    @Override
    public Operator calc(Calc calc) {
        throw stateless(calc);
    }

    @Override
    public Operator finish(Finish finish) {
        throw stateless(finish);
    }

    @Override
    public Operator union(Node.Union union) {
        throw stateless(union);
    }

    private int feedOf(Node port) {
        return stage.feedOf(((Node.Input) port).index());
    }

    private static IllegalArgumentException stateless(Node node) {
        return new IllegalArgumentException("The circuit itself runs " + node.signature());
    }
}
