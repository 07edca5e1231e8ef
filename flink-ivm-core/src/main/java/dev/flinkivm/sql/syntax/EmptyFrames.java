package dev.flinkivm.sql.syntax;

import dev.flinkivm.sql.region.Plans;
import java.util.Optional;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlNode;
import org.apache.flink.table.planner.delegation.PlannerBase;

/**
 * Makes the aggregates of a frame nullable if that may have no rows, which Calcite overlooks.
 *
 * <pre>{@code
 * SUM(a) OVER (ORDER BY t ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING)
 * -- becomes
 * SUM(CASE WHEN TRUE THEN a END) OVER ...
 * }</pre>
 */
final class EmptyFrames implements Repair {
    private static final String NULL_OVER_NO_ROWS =
            "(?i)SUM|AVG|MIN|MAX|(FIRST|LAST)_VALUE|LISTAGG|ARRAY_AGG|VAR.*|STDDEV.*";

    /** The plan has lost the frames that {@link NamedWindows} puts back. */
    static Optional<Repair> of(RelNode plan, String text) {
        return NamedWindows.of(text).isPresent()
                        || Plans.hasExpression(
                                plan, call -> call instanceof RexOver over && isMistyped(over))
                ? Optional.of(new EmptyFrames())
                : Optional.empty();
    }

    private static boolean isMistyped(RexOver over) {
        return (over.getWindow().getLowerBound().isFollowing()
                        || over.getWindow().getUpperBound().isPreceding())
                && over.getOperands().stream()
                        .limit(1)
                        .anyMatch(operand -> !operand.getType().isNullable());
    }

    @Override
    public String cause() {
        return "A frame may have no rows here, but Flink types its aggregate of a NOT NULL column"
                + " as NOT NULL. Write the argument as CASE WHEN TRUE THEN ... END.";
    }

    @Override
    public SqlNode rewrite(SqlNode query, PlannerBase planner) {
        for (SqlCall over : SqlText.calls(query)) {
            if (over.getKind() == SqlKind.OVER
                    && over.operand(0) instanceof SqlCall call
                    && call.getOperator().getName().matches(NULL_OVER_NO_ROWS)) {
                call.setOperand(0, SqlText.nullable(call.operand(0)));
            }
        }
        return query;
    }
}
