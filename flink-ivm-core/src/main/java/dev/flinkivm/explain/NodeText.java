package dev.flinkivm.explain;

import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Copies;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Lasting;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.OneRow;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Quantiles;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.Sharding;
import dev.flinkivm.plan.Timing;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Adds what there is to say of each node to the explanation of its stage. */
final class NodeText implements Node.Visitor<NodeText.Text> {
    /**
     * One node in words.
     *
     * @param work what kind of work it does for the query, in the verdict's words
     * @param tree how it is drawn, if it is
     */
    record Text(@Nullable Work work, Explanation.@Nullable Join tree, List<String> notes) {
        static final Text NOTHING = new Text(null, null, List.of());

        Text(@Nullable Work work, Explanation.Join tree) {
            this(work, tree, List.of());
        }
    }

    /** The kinds of work, in the order in which the verdict lists them. */
    enum Work {
        JOINS("joins"),
        GROUPS("groups"),
        ORDER("order"),
        TESTS("tests for absence or presence");

        final String words;

        Work(String words) {
            this.words = words;
        }
    }

    private final List<Statistics.OfAtom> measured;

    /** Takes what a job has measured of the node's tables. */
    NodeText(List<Statistics.OfAtom> measured) {
        this.measured = measured;
    }

    @Override
    public Text input(Node.Input input) {
        return Text.NOTHING;
    }

    @Override
    public Text unit(Node.Unit unit) {
        return Text.NOTHING;
    }

    @Override
    public Text calc(Calc calc) {
        return Text.NOTHING;
    }

    @Override
    public Text finish(Finish finish) {
        return Text.NOTHING;
    }

    @Override
    public Text union(Node.Union union) {
        return Text.NOTHING;
    }

    @Override
    public Text setOperation(Node.SetOperation operation) {
        return new Text(
                Work.TESTS,
                null,
                List.of(
                        operation.subtract()
                                ? "A set difference, at two counts a row and O(1) a change. It also"
                                        + " finds the keys that outer joins and subqueries pad."
                                : "An intersection, at two counts a row and O(1) a change."));
    }

    @Override
    public Text join(Join join) {
        return new Text(join.atoms().size() > 1 ? Work.JOINS : null, JoinTrees.of(join, measured));
    }

    @Override
    public Text bag(Bag bag) {
        return new Text(Work.JOINS, JoinTrees.of(bag, measured));
    }

    @Override
    public Text rangeJoin(RangeJoin join) {
        return new Text(Work.JOINS, OrderTrees.of(join, measured));
    }

    @Override
    public Text keyJoin(KeyJoin join) {
        return new Text(Work.JOINS, KeyJoinTree.of(join, measured));
    }

    @Override
    public Text sharding(Sharding sharding) {
        KeyJoin.Member rows = sharding.rows();
        List<String> link = Projection.shown(Lists.pick(rows.columns(), sharding.link()));
        return table(
                rows,
                "Each row of "
                        + rows.name()
                        + " gets one of "
                        + sharding.shards()
                        + " shards, by "
                        + (link.isEmpty()
                                ? "its key."
                                : Lists.inWords(link) + " unless that is hot."));
    }

    @Override
    public Text copies(Copies copies) {
        return table(
                copies.table(),
                "A row of " + copies.table().name() + " is copied to each shard that names it.");
    }

    private Text table(KeyJoin.Member rows, String note) {
        return new Text(
                null,
                KeyJoinTree.of(
                        KeyJoin.latest(rows.name(), rows.input(), rows.columns(), rows.keyWidth()),
                        measured),
                List.of(note));
    }

    @Override
    public Text timing(Timing timing) {
        return table(timing.rows(), TimeText.of(timing));
    }

    @Override
    public Text fold(Fold fold) {
        return new Text(
                Work.GROUPS,
                JoinTrees.of(fold.join(), measured),
                fold.durable()
                        ? List.of(
                                "Only the groups of "
                                        + fold.join().atoms().get(0).label()
                                        + " are stored, not its rows.")
                        : List.of());
    }

    @Override
    public Text lasting(Lasting lasting) {
        return new Text(
                null, null, List.of("Each group keeps what expired rows have added to it."));
    }

    @Override
    public Text oneRow(OneRow oneRow) {
        return new Text(
                null,
                null,
                List.of(
                        "It sends all changes of a key from one task, in order. "
                                + (oneRow.keepsRows()
                                        ? "It stores the rows of each key, and shows the latest."
                                        : "It stores the keys, not the rows.")));
    }

    @Override
    public Text ranking(Ranking ranking) {
        return new Text(Work.ORDER, OrderTrees.of(ranking, measured));
    }

    @Override
    public Text quantiles(Quantiles quantiles) {
        return new Text(Work.GROUPS, OrderTrees.of(quantiles, measured));
    }

    @Override
    public Text reduce(Reduce reduce) {
        return new Text(Work.GROUPS, OrderTrees.of(reduce, measured));
    }

    @Override
    public Text framing(Framing framing) {
        return new Text(Work.ORDER, OrderTrees.of(framing, measured));
    }

    @Override
    public Text expand(Expand expand) {
        return Text.NOTHING;
    }

    @Override
    public Text hubs(Hubs hubs) {
        return new Text(Work.JOINS, JoinTrees.of(hubs, measured));
    }
}
