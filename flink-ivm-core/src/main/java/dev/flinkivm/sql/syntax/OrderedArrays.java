package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.sql.region.Plans;
import java.util.Optional;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.util.SqlShuttle;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.jspecify.annotations.Nullable;

/**
 * Flink's validator types an ARRAY_AGG with an ORDER BY as NOT NULL, even with a FILTER. Its plan
 * does not, so the two clash, or an expression on the array takes NULL for a value.
 *
 * <pre>{@code
 * ARRAY_AGG(a ORDER BY b) FILTER (WHERE c)
 * -- becomes
 * CASE WHEN TRUE THEN ARRAY_AGG(a ORDER BY b) FILTER (WHERE c) END
 * }</pre>
 */
final class OrderedArrays extends SqlShuttle implements Repair {
    static Optional<Repair> of(RelNode plan) {
        return Plans.contains(
                        plan,
                        node ->
                                node instanceof Aggregate aggregate
                                        && aggregate.getAggCallList().stream()
                                                .anyMatch(
                                                        call ->
                                                                call.getAggregation().getKind()
                                                                                == SqlKind.ARRAY_AGG
                                                                        && call.hasFilter()
                                                                        && !call.getCollation()
                                                                                .getKeys()
                                                                                .isEmpty()))
                ? Optional.of(new OrderedArrays())
                : Optional.empty();
    }

    @Override
    public String cause() {
        return "Flink types an ARRAY_AGG with an ORDER BY and a FILTER as NOT NULL. Write it as"
                + " CASE WHEN TRUE THEN ... END.";
    }

    @Override
    public SqlNode rewrite(SqlNode query, PlannerBase planner) {
        return requireNonNull(query.accept(this));
    }

    @Override
    public @Nullable SqlNode visit(SqlCall call) {
        boolean applies =
                call.getKind() == SqlKind.FILTER
                        && call.operand(0) instanceof SqlCall array
                        && array.getKind() == SqlKind.ARRAY_AGG
                        && array.operandCount() > 1;
        return applies ? SqlText.nullable(call) : super.visit(call);
    }
}
