package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import java.util.List;
import java.util.Set;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlNodeList;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.parser.SqlParserPos;
import org.apache.calcite.sql.util.SqlShuttle;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.delegation.StreamPlanner;
import org.jspecify.annotations.Nullable;

/**
 * Parses statements as Flink does, and also those on which its parser trips over itself, or whose
 * order only a view heeds.
 */
@Internal
public final class Statements {
    private Statements() {}

    public static List<Operation> parse(PlannerBase planner, String sql) {
        try {
            return planner.getParser().parse(sql);
        } catch (ValidationException refusal) {

            if (!StatedOrders.mends(String.valueOf(refusal.getMessage()))
                    || !(planner instanceof StreamPlanner)
                    || !planner.getTableConfig().get(IvmOptions.ENABLED)) {
                throw refusal;
            }
            return planner.getParser()
                    .parse(
                            SqlText.of(
                                    requireNonNull(
                                            SqlText.parse(planner, sql)
                                                    .accept(new StatedOrders()))));
        } catch (NullPointerException | AssertionError fault) {
            SqlNode statement = SqlText.parse(planner, sql);
            try {
                return planner.getParser()
                        .parse(
                                SqlText.of(
                                        new OrderedArrays()
                                                .rewrite(
                                                        withoutListsInWindows(statement),
                                                        planner)));
            } catch (RuntimeException | AssertionError again) {
                throw new IvmException(
                        "Flink's parser fails on this statement, which is valid SQL as far as it"
                            + " can tell. It often helps to compute a subquery or an aggregate in a"
                            + " derived table of its own.",
                        fault);
            }
        }
    }

    /** Calcite overlooks an IN inside an aggregate inside OVER, so it becomes an OR. */
    private static SqlNode withoutListsInWindows(SqlNode statement) {
        return requireNonNull(
                statement.accept(
                        new SqlShuttle() {
                            private int depth;

                            @Override
                            public @Nullable SqlNode visit(SqlCall original) {
                                int step =
                                        original.isA(Set.of(SqlKind.OVER, SqlKind.WINDOW)) ? 1 : 0;
                                depth += step;
                                SqlCall call = (SqlCall) requireNonNull(super.visit(original));
                                depth -= step;
                                return depth > 0
                                                && call.isA(Set.of(SqlKind.IN, SqlKind.NOT_IN))
                                                && call.operand(1) instanceof SqlNodeList list
                                        ? anyOf(call, list)
                                        : call;
                            }
                        }));
    }

    private static SqlNode anyOf(SqlCall in, SqlNodeList values) {
        SqlParserPos place = in.getParserPosition();
        SqlNode any =
                values.stream()
                        .map(
                                value ->
                                        SqlStdOperatorTable.EQUALS.createCall(
                                                place, in.operand(0), value))
                        .reduce((a, b) -> SqlStdOperatorTable.OR.createCall(place, a, b))
                        .orElseThrow();
        return in.getKind() == SqlKind.IN ? any : SqlStdOperatorTable.NOT.createCall(place, any);
    }
}
