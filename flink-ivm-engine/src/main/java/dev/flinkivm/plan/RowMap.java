package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.util.List;

/** A node that works on each row alone. */
@Internal
public sealed interface RowMap extends Node permits Calc, Finish, Expand {
    Node input();

    /** Whether some row may stop the job. */
    boolean mayFail();

    @Override
    default List<Node> inputs() {
        return List.of(input());
    }

    @Override
    default State state() {
        return State.NONE;
    }

    @Override
    default boolean replacesRows() {
        return false;
    }

    @Override
    default Splitting splitting() {
        return Splitting.ofAnyShare(width(), column -> copiedFrom(column, 0));
    }

    @Override
    default boolean isSearchableBy(List<Integer> columns) {
        return input().isSearchableBy(sources(columns));
    }

    @Override
    default Node belowCalculations() {
        return input().belowCalculations();
    }

    @Override
    default String title() {
        return "Rows";
    }
}
