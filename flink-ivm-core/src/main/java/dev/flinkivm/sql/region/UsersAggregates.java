package dev.flinkivm.sql.region;

import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.python.PythonFunction;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlAggFunction;
import org.jspecify.annotations.Nullable;

/** Decides who runs the aggregate functions that users have written. */
@Internal
public final class UsersAggregates {
    private UsersAggregates() {}

    /**
     * Null for a function of Flink's own, and for one that a view cannot call again for the same
     * rows.
     */
    public static @Nullable AggregateFunction<?, ?> of(SqlAggFunction function) {
        return function instanceof BridgingSqlAggFunction bridge
                        && bridge.getDefinition() instanceof AggregateFunction<?, ?> own
                        && own.isDeterministic()
                        && !(own instanceof PythonFunction)
                ? own
                : null;
    }

    public static boolean merges(SqlAggFunction function) {
        return has(function, "merge");
    }

    private static boolean has(SqlAggFunction function, String method) {
        AggregateFunction<?, ?> own = of(function);
        return own != null
                && Arrays.stream(own.getClass().getMethods())
                        .anyMatch(each -> each.getName().equals(method));
    }

    /** Whether Flink would refuse a function over changing rows. */
    static boolean onlyAdds(SqlAggFunction function) {
        return of(function) != null && !has(function, "retract");
    }

    /**
     * Whether Flink is to keep an aggregate with such functions. It stores only an accumulator for
     * each group, and adds the rows in the order in which they come. But it needs each row of a
     * many-to-many join, and a {@code retract} for deletes.
     */
    static boolean suitFlink(Aggregate aggregate, Predicate<RelNode> changes) {
        List<AggregateCall> calls = aggregate.getAggCallList();
        List<SqlAggFunction> own =
                calls.stream()
                        .map(AggregateCall::getAggregation)
                        .filter(function -> of(function) != null)
                        .toList();
        return !Plans.isCorrelated(aggregate)
                && calls.stream().allMatch(call -> call.getCollation().getKeys().isEmpty())
                && !(Plans.multipliesRows(aggregate)
                        && own.stream().allMatch(UsersAggregates::merges))
                && !(own.stream().anyMatch(UsersAggregates::onlyAdds)
                        && changes.test(aggregate.getInput()));
    }
}
