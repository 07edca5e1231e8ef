package dev.flinkivm.sql.expression;

import dev.flinkivm.plan.Extent;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/** A closed multiset of rows. Relations are shared by identity. */
@Internal
public sealed interface Relation {
    /** The selects that it is made of. */
    default List<Select> selects() {
        if (this instanceof Union union) {
            return union.branches;
        }
        if (this instanceof SetOperation operation) {
            return List.of(operation.left, operation.right);
        }
        if (this instanceof Rollup rollup) {
            return rollup.finest.selects();
        }
        if (this instanceof Ranked ranked) {
            return List.of(ranked.input);
        }
        if (this instanceof Framed framed) {
            return List.of(framed.input);
        }
        if (this instanceof Expanded expanded) {
            return List.of(expanded.input);
        }
        if (this instanceof Group group) {
            return List.of(group.input);
        }
        return this instanceof Flat flat ? List.of(flat.select) : List.of();
    }

    /** A table, or a part of the plan that Flink runs. */
    record Scan(RelNode leaf, @Nullable Clock clock) implements Relation {}

    /** Event time and watermark, over a leaf's columns. */
    record Clock(RexNode time, RexNode watermark) {}

    /**
     * UNION ALL.
     *
     * @param paddedKeys if it is the padded side of a left join on equalities alone, how many keys
     *     come before its last column; else 0
     * @param key columns that are known to identify a row
     * @param ranged whether it is an outer join on an inequality or an OR, whose pairs should not
     *     be stored
     */
    record Union(List<Select> branches, int paddedKeys, @Nullable List<Integer> key, boolean ranged)
            implements Relation {
        public Union(List<Select> branches) {
            this(branches, 0, null, false);
        }
    }

    /** The rows of a join along keys, which an aggregate reads as one table. */
    record Flat(Select select) implements Relation {}

    /**
     * EXCEPT if it subtracts, else INTERSECT.
     *
     * @param negation whether it is a NOT EXISTS across tables: the left side lists their join, and
     *     nothing reads it but to join on all its columns
     */
    record SetOperation(Select left, Select right, boolean subtract, boolean all, boolean negation)
            implements Relation {
        public SetOperation(Select left, Select right, boolean subtract, boolean all) {
            this(left, right, subtract, all, false);
        }
    }

    /** A group's aggregates by just some of its keys: those keys, then the calls. */
    record Rollup(Group finest, List<Integer> keys) implements Relation {}

    /**
     * The input's fields, of which the first ones are the partition; then the running aggregates,
     * or without any the row's place.
     *
     * @param peers for aggregates, whether the rows with equal fields count as one, whose
     *     aggregates include them all. For a rank, whether rows that tie may differ in other fields
     * @param pruned whether the input's tables have been cut to their best rows already
     * @param bounds what the aggregates of its rows meet
     */
    record Ranked(
            Select input,
            int partition,
            List<SortKey> order,
            Ranking.Places places,
            List<Call> calls,
            boolean peers,
            boolean pruned,
            List<SumBound> bounds)
            implements Relation {
        public Ranked(
                Select input,
                int partition,
                List<SortKey> order,
                Ranking.Places places,
                List<Call> calls,
                boolean peers,
                boolean pruned) {
            this(input, partition, order, places, calls, peers, pruned, List.of());
        }

        public Ranked with(Ranking.Places other) {
            return new Ranked(input, partition, order, other, calls, peers, pruned, bounds);
        }

        public Ranked within(List<SumBound> more) {
            return new Ranked(
                    input,
                    partition,
                    order,
                    places,
                    calls,
                    peers,
                    pruned,
                    Lists.concat(bounds, more));
        }

        /** The same order over a select that has these fields, and then the value of each key. */
        public Ranked over(Select rows, Ranking.Places wanted, boolean isPruned) {
            int width = input.fields.size();
            List<SortKey> keys =
                    Lists.range(order.size()).stream()
                            .map(i -> order.get(i).with(rows.fields.get(width + i)))
                            .toList();
            return new Ranked(rows, partition, keys, wanted, calls, peers, isPruned);
        }

        /** The input, with the value of each key after its fields. */
        public Select withKeys() {
            return input.with(
                    Lists.concat(input.fields, order.stream().map(SortKey::value).toList()));
        }
    }

    /**
     * The input's fields, of which the first ones are the partition; then each call over its frame.
     */
    record Framed(
            Select input,
            int partition,
            List<SortKey> order,
            List<Call> calls,
            List<Extent> extents)
            implements Relation {}

    /** The input's fields, and then the columns of a table function over the input. */
    record Expanded(Select input, RexCall function) implements Relation {}

    /** One expression of an ORDER BY. */
    record SortKey(RexNode value, boolean descending, boolean nullsFirst) {
        public SortKey with(RexNode other) {
            return new SortKey(other, descending, nullsFirst);
        }
    }

    /**
     * The input's fields, which are the keys, then the calls. A total has no keys and always one
     * row.
     */
    record Group(Select input, List<Call> calls, boolean total) implements Relation {}

    /** How one argument of a collection sorts. */
    record Direction(boolean descending, boolean nullsFirst) {}

    /** How a call is computed that is more than measures. */
    sealed interface Way {}

    /**
     * How a collection is listed.
     *
     * @param order for each argument after the element
     * @param keyed whether its last argument may have only one row in a group
     * @param first whether only its first element is read
     */
    record Listing(String separator, List<Direction> order, boolean keyed, boolean first)
            implements Way {}

    /**
     * By the function's own code.
     *
     * @param function a call on the columns of a row of these types
     * @param places for each argument, which of the function's it is, or -1 for a summary
     * @param summarises whether the result is a summary, and not the value
     */
    record Coded(
            AggregateCall function,
            List<RelDataType> types,
            List<Integer> places,
            boolean summarises)
            implements Way {
        public Coded over(List<Integer> others) {
            return new Coded(function, types, others, summarises);
        }
    }

    /** The first or last value of a frame that is not NULL. */
    record Pick(boolean last) implements Way {}

    /** The first argument, of the row that lies so many later as the second says. */
    record Neighbour(boolean skipsNulls) implements Way {}

    /** Each value of a frame counts once. */
    record Once() implements Way {}

    /**
     * An aggregate over expressions of its group's input.
     *
     * @param formula null for a percentile, and where the way is not by measures
     */
    record Call(
            @Nullable Formula formula,
            boolean greatest,
            List<RexNode> arguments,
            @Nullable RexNode filter,
            RelDataType type,
            String label,
            @Nullable Way way) {
        public Call(
                @Nullable Formula formula,
                boolean greatest,
                List<RexNode> arguments,
                @Nullable RexNode filter,
                RelDataType type,
                String label) {
            this(formula, greatest, arguments, filter, type, label, null);
        }

        /** Whether it is computed from a group's rows in order, and not from measures. */
        public boolean sorts() {
            return formula == null;
        }

        public boolean isZeroOverNoRows() {
            return formula != null && formula.isZeroOverNoRows();
        }

        public Call with(UnaryOperator<RexNode> mapping) {
            return new Call(
                    formula,
                    greatest,
                    arguments.stream().map(mapping).toList(),
                    filter == null ? null : mapping.apply(filter),
                    type,
                    label,
                    way);
        }

        public List<RexNode> expressions() {
            return filter == null ? arguments : Lists.concat(arguments, List.of(filter));
        }
    }
}
