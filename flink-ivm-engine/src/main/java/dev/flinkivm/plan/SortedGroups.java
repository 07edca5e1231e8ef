package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.List;

/** A node that keeps each group's rows in order, and has one row of results for each group. */
@Internal
public sealed interface SortedGroups extends Node permits Quantiles, Reduce {
    Node input();

    /** What its rows come from, for people. */
    String label();

    /** How many of the first columns, of the input and of the result, are the group's keys. */
    int keys();

    /** What the keys are called, and then the value that is aggregated. */
    List<String> names();

    @Override
    default List<Node> inputs() {
        return List.of(input());
    }

    @Override
    default State state() {
        return State.DERIVED;
    }

    @Override
    default boolean replacesRows() {
        return true;
    }

    @Override
    default List<Integer> key() {
        return Lists.range(keys());
    }

    @Override
    default int copiedFrom(int column, int input) {
        return column < keys() ? column : -1;
    }

    @Override
    default Splitting splitting() {
        return Splitting.onFirst(keys(), width()).orderingKeys(true);
    }

    @Override
    default String columnName(int column, TableNames tables) {
        return names().get(Math.min(column, keys()));
    }

    @Override
    default String title() {
        return "Order";
    }
}
