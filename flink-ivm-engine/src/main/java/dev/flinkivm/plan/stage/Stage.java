package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Copies;
import dev.flinkivm.plan.Fold;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.Timing;
import dev.flinkivm.util.Internal;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The part of a plan that one keyed operator runs, once in each of its cells.
 *
 * @param root the plan, whose inputs are the ports
 * @param dimensions the names of the grid's dimensions; without any there is one cell
 * @param keyed whether it is spread by one key over all key groups, in place of a grid of fixed
 *     size
 * @param mergeable whether several of its cells give the same rows when they run as one; partial
 *     groups would not
 */
@Internal
public record Stage(
        Node root,
        List<Stage.Feed> feeds,
        List<String> dimensions,
        boolean keyed,
        boolean mergeable)
        implements Serializable {
    /** A table of the query, or an earlier stage. */
    public record Producer(boolean table, int index) implements Serializable {}

    /** Who stores a feed's rows. */
    public enum StoredBy {
        /** The cell's ledger, from which the views are rebuilt. */
        LEDGER,
        /** The operator that reads its one port. */
        OPERATOR,
        /** Nobody, since only durable folds read them. */
        NOBODY
    }

    /**
     * What one producer sends. A row travels and is stored once, however many ports take it.
     *
     * @param width the number of distinct columns of its ports
     * @param upsertKey if it sends upserts, how many of its one port's first columns are the key;
     *     else 0
     */
    public record Feed(
            Producer producer, List<Port> ports, int width, StoredBy storedBy, int upsertKey)
            implements Serializable {
        /** A row's ports are a mask in one word. */
        static final int MAX_PORTS = 60;
    }

    /**
     * One use of a feed.
     *
     * @param index the {@link Node.Input} that it supplies
     * @param projection what the producer computes for it
     * @param positions where each of the projection's columns lies in the feed's row
     * @param coordinates for each dimension, the columns that are hashed; with none, the row is
     *     copied along it
     */
    public record Port(
            int index,
            Projection projection,
            List<Integer> positions,
            List<List<Integer>> coordinates)
            implements Serializable {}

    public List<Port> ports() {
        return feeds.stream().flatMap(feed -> feed.ports().stream()).toList();
    }

    /** Whether a row may go to more than one cell, along a dimension that it lacks. */
    public boolean copiesRows() {
        return ports().stream()
                .anyMatch(port -> port.coordinates().stream().anyMatch(List::isEmpty));
    }

    /**
     * The durable fold that alone reads a feed, if one does. A sender may add its rows up first.
     */
    public @Nullable Fold combining(int feed) {
        List<Node> readers = readers(feed);
        return readers.size() == 1
                        && readers.get(0) instanceof Fold fold
                        && feeds.get(feed).storedBy == StoredBy.NOBODY
                ? fold
                : null;
    }

    /** Whether a feed's rows may repeat, and are only counted. */
    public boolean counts(int feed) {
        return readers(feed).stream()
                        .anyMatch(
                                node ->
                                        node instanceof Copies copies
                                                && isOf(feed, copies.wanted()))
                || (feeds.get(feed).storedBy == StoredBy.LEDGER
                        && root.bottomUp().stream()
                                .anyMatch(node -> isOf(feed, node) && node.key() == null));
    }

    /** Whether a feed's rows are stored where they know of the rows that point at them. */
    public boolean looksUp(int feed) {
        return root.bottomUp().stream()
                .filter(node -> node instanceof KeyJoin || node instanceof Copies)
                .flatMap(node -> node.inputs().stream().skip(1))
                .anyMatch(input -> isOf(feed, input));
    }

    private List<Node> readers(int feed) {
        return root.bottomUp().stream()
                .flatMap(
                        node ->
                                node.inputs().stream()
                                        .filter(input -> isOf(feed, input))
                                        .map(input -> node))
                .toList();
    }

    private boolean isOf(int feed, Node node) {
        return node instanceof Node.Input port && feedOf(port.index()) == feed;
    }

    /** The earlier stages that it reads. */
    public List<Integer> producerStages() {
        return feeds.stream()
                .map(Feed::producer)
                .filter(producer -> !producer.table)
                .map(Producer::index)
                .distinct()
                .toList();
    }

    /** Its joins, inputs first. */
    public List<Join> joins() {
        return root.bottomUp().stream()
                .filter(Join.class::isInstance)
                .map(Join.class::cast)
                .toList();
    }

    /** The nodes that keep something, inputs first. */
    public List<Node> operators() {
        return root.bottomUp().stream().filter(Node::stateful).toList();
    }

    public boolean stateful() {
        return root.bottomUp().stream().anyMatch(Node::stateful);
    }

    /** Its comparisons with the time. */
    public List<Timing> timings() {
        return root.bottomUp().stream()
                .filter(Timing.class::isInstance)
                .map(Timing.class::cast)
                .toList();
    }

    /** See {@link Node#fillsGaps}. */
    public boolean fillsGaps() {
        return root.bottomUp().stream().anyMatch(Node::fillsGaps);
    }

    /** Whether it has rows before any input: constants, or an aggregate without GROUP BY. */
    public boolean hasConstants() {
        return root.bottomUp().stream()
                .anyMatch(
                        node ->
                                node instanceof Node.Unit
                                        || (node instanceof Join join && join.total())
                                        || (node instanceof Fold fold && fold.join().total()));
    }

    /**
     * Whether its rows are each cell's parts of groups, or each cell's best, and so depend on the
     * grid.
     */
    public boolean sendsParts() {
        Node top = root.belowCalculations();
        Node groups = top instanceof Fold fold ? fold.join() : top;
        return (groups instanceof Join join && join.mode() == Join.Mode.PARTIAL)
                || top instanceof Hubs
                || (top instanceof Ranking ranking && ranking.places().local());
    }

    /** The number of the feed that has a port. */
    public int feedOf(int port) {
        for (int feed = 0; feed < feeds.size(); feed++) {
            if (feeds.get(feed).ports.stream().anyMatch(own -> own.index == port)) {
                return feed;
            }
        }
        throw new IllegalArgumentException("No port " + port);
    }
}
