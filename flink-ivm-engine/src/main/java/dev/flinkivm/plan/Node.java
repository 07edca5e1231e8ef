package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An operator over multisets of rows. A plan is a DAG of nodes, shared by identity.
 *
 * <p>A node states its own traits. Those that a result depends on have no default, so a new node
 * does not compile until it has answered them all.
 */
@Internal
public sealed interface Node extends Serializable
        permits Node.Input,
                Node.Unit,
                Node.Union,
                Node.SetOperation,
                RowMap,
                AtomJoin,
                KeyJoin,
                Sharding,
                Copies,
                Timing,
                Fold,
                Lasting,
                OneRow,
                Ranking,
                Framing,
                Hubs,
                SortedGroups {
    int width();

    List<Node> inputs();

    /** The same operator over other inputs. */
    Node over(List<Node> inputs);

    /** What it keeps, and so who must store its inputs. */
    State state();

    /** Whether an insert can take a row out of its result, or a delete put one in. */
    boolean replacesRows();

    /**
     * Columns that identify a row: none if there is at most one row, or null if they are not known.
     */
    @Nullable List<Integer> key();

    /** The column of an input that one of its own columns copies, or -1. */
    int copiedFrom(int column, int input);

    /** How its work may be shared among cells. */
    Splitting splitting();

    /** What the query calls one of its columns. */
    String columnName(int column, TableNames tables);

    /**
     * What it computes, without names. It is stored, and tells this node's state from any other.
     */
    String signature();

    /** What a stage is called that ends in it. */
    String title();

    <R> R accept(Visitor<R> visitor);

    /** Whatever must handle every kind of node. */
    interface Visitor<R> {
        R input(Input input);

        R unit(Unit unit);

        R calc(Calc calc);

        R finish(Finish finish);

        R union(Union union);

        R setOperation(SetOperation operation);

        R join(Join join);

        R bag(Bag bag);

        R rangeJoin(RangeJoin join);

        R keyJoin(KeyJoin join);

        R sharding(Sharding sharding);

        R copies(Copies copies);

        R timing(Timing timing);

        R fold(Fold fold);

        R lasting(Lasting lasting);

        R oneRow(OneRow oneRow);

        R ranking(Ranking ranking);

        R quantiles(Quantiles quantiles);

        R reduce(Reduce reduce);

        R framing(Framing framing);

        R expand(Expand expand);

        R hubs(Hubs hubs);
    }

    /** What a node keeps. */
    enum State {
        NONE,
        /** Views, which are rebuilt from the rows that its cell stores. */
        DERIVED,
        /** The rows of its inputs, which it stores itself. Each input is a port of its own. */
        ROWS,
        /** A summary that it stores itself, so that nobody need store its input. */
        SUMMARY
    }

    /** Names the columns of the query's tables. */
    interface TableNames {
        String of(int table, int column);
    }

    default boolean stateful() {
        return state() != State.NONE;
    }

    /**
     * If an input's rows replace those of their key, how many of its first columns that is; else 0.
     */
    default int upsertKey(int input) {
        return 0;
    }

    /** Whether the expiry of a row can put one into its result that no {@link Lasting} takes in. */
    default boolean fillsGaps() {
        return replacesRows();
    }

    /** Whether no two rows agree in these columns. A node may know more than its key says. */
    default boolean isUnique(List<Integer> columns) {
        List<Integer> key = key();
        return key != null && columns.containsAll(key);
    }

    /**
     * Whether the rows with given values in some columns can be found without listing all of a
     * join.
     */
    default boolean isSearchableBy(List<Integer> columns) {
        return true;
    }

    /** The first node from here down that does more than compute each row's columns. */
    default Node belowCalculations() {
        return this;
    }

    /** For each of some columns, the one of its first input that it copies, or -1. */
    default List<Integer> sources(List<Integer> columns) {
        return columns.stream().map(column -> column < 0 ? -1 : copiedFrom(column, 0)).toList();
    }

    /** This node and all below it, each once, inputs first. */
    default List<Node> bottomUp() {
        List<Node> order = new ArrayList<>();
        collect(this, Collections.newSetFromMap(new IdentityHashMap<>()), order);
        return order;
    }

    private static void collect(Node node, Set<Node> seen, List<Node> order) {
        if (seen.add(node)) {
            node.inputs().forEach(input -> collect(input, seen, order));
            order.add(node);
        }
    }

    /** Whether inserts only ever cause inserts, and deletes only deletes. */
    default boolean monotone() {
        return bottomUp().stream().noneMatch(Node::replacesRows);
    }

    /** A table of the query, or a port of a stage. The key, if any, is a declared one. */
    record Input(int index, @Override int width, @Override @Nullable List<Integer> key)
            implements Node {
        @Override
        public List<Node> inputs() {
            return List.of();
        }

        @Override
        public Node over(List<Node> inputs) {
            return this;
        }

        @Override
        public State state() {
            return State.NONE;
        }

        @Override
        public boolean replacesRows() {
            return false;
        }

        @Override
        public int copiedFrom(int column, int input) {
            return -1;
        }

        @Override
        public Splitting splitting() {
            return Splitting.onFirst(width, width);
        }

        @Override
        public String columnName(int column, TableNames tables) {
            return index < 0 ? "the result" : tables.of(index, column);
        }

        @Override
        public String title() {
            return "Rows";
        }

        @Override
        public String signature() {
            return "port " + index;
        }

        @Override
        public <R> R accept(Visitor<R> visitor) {
            return visitor.input(this);
        }
    }

    /** One row without columns; a {@link Calc} makes a constant of it. */
    record Unit() implements Node {
        @Override
        public int width() {
            return 0;
        }

        @Override
        public List<Node> inputs() {
            return List.of();
        }

        @Override
        public Node over(List<Node> inputs) {
            return this;
        }

        @Override
        public State state() {
            return State.NONE;
        }

        @Override
        public boolean replacesRows() {
            return false;
        }

        @Override
        public List<Integer> key() {
            return List.of();
        }

        @Override
        public int copiedFrom(int column, int input) {
            return -1;
        }

        @Override
        public Splitting splitting() {
            return Splitting.onFirst(0, 0);
        }

        @Override
        public String columnName(int column, TableNames tables) {
            throw new IndexOutOfBoundsException(column);
        }

        @Override
        public String title() {
            return "Rows";
        }

        @Override
        public String signature() {
            return "unit";
        }

        @Override
        public <R> R accept(Visitor<R> visitor) {
            return visitor.unit(this);
        }
    }

    /**
     * {@code UNION ALL}.
     *
     * @param key if any, it is unique over all branches
     * @param apartOn if any, columns whose values no two branches share
     */
    record Union(
            @Override List<Node> inputs,
            @Override int width,
            @Override @Nullable List<Integer> key,
            @Nullable List<Integer> apartOn)
            implements Node {
        public Union(List<Node> inputs, int width) {
            this(inputs, width, null, null);
        }

        @Override
        public Node over(List<Node> others) {
            return new Union(others, width, key, apartOn);
        }

        @Override
        public State state() {
            return State.NONE;
        }

        @Override
        public boolean replacesRows() {
            return false;
        }

        @Override
        public boolean isUnique(List<Integer> columns) {
            return Node.super.isUnique(columns)
                    || (apartOn != null
                            && columns.containsAll(apartOn)
                            && inputs.stream().allMatch(branch -> branch.isUnique(columns)));
        }

        @Override
        public boolean isSearchableBy(List<Integer> columns) {
            return inputs.stream().allMatch(input -> input.isSearchableBy(columns));
        }

        @Override
        public int copiedFrom(int column, int input) {
            return column;
        }

        @Override
        public Splitting splitting() {
            return Splitting.onFirst(width, width);
        }

        @Override
        public String columnName(int column, TableNames tables) {
            return inputs.get(0).columnName(column, tables);
        }

        @Override
        public String title() {
            return "Rows";
        }

        @Override
        public String signature() {
            return "union";
        }

        @Override
        public <R> R accept(Visitor<R> visitor) {
            return visitor.union(this);
        }
    }

    /** {@code EXCEPT} if it subtracts, else {@code INTERSECT}. */
    record SetOperation(Node left, Node right, boolean subtract, boolean all) implements Node {
        /** How often the result holds a row that the two sides hold so often. */
        public long copies(long inLeft, long inRight) {
            long l = all ? inLeft : Math.min(inLeft, 1);
            long r = all ? inRight : Math.min(inRight, 1);
            return subtract ? Math.max(l - r, 0) : Math.min(l, r);
        }

        @Override
        public int width() {
            return left.width();
        }

        @Override
        public List<Node> inputs() {
            return List.of(left, right);
        }

        @Override
        public Node over(List<Node> inputs) {
            return new SetOperation(inputs.get(0), inputs.get(1), subtract, all);
        }

        @Override
        public State state() {
            return State.DERIVED;
        }

        @Override
        public boolean replacesRows() {
            return subtract;
        }

        @Override
        public @Nullable List<Integer> key() {
            return all ? null : Lists.range(width());
        }

        @Override
        public int copiedFrom(int column, int input) {
            return column;
        }

        @Override
        public Splitting splitting() {
            return Splitting.onFirst(width(), width()).orderingKeys(true);
        }

        @Override
        public String columnName(int column, TableNames tables) {
            return left.columnName(column, tables);
        }

        @Override
        public String title() {
            return "Semijoins";
        }

        @Override
        public String signature() {
            return (subtract ? "except" : "intersect") + (all ? " all" : "");
        }

        @Override
        public <R> R accept(Visitor<R> visitor) {
            return visitor.setOperation(this);
        }
    }
}
