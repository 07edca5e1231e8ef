package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlIdentifier;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlSelect;
import org.apache.calcite.sql.SqlWindow;
import org.apache.flink.table.planner.delegation.PlannerBase;

/**
 * Writes out a window that builds on a named one, since Calcite drops its frame.
 *
 * <pre>{@code
 * SELECT SUM(a) OVER (w ROWS 1 PRECEDING) FROM r WINDOW w AS (ORDER BY t)
 * -- becomes
 * SELECT SUM(a) OVER (ORDER BY t ROWS 1 PRECEDING) FROM r WINDOW w AS (ORDER BY t)
 * }</pre>
 */
final class NamedWindows implements Repair {
    private static final Pattern BUILDS_ON =
            Pattern.compile("(?:OVER|AS) \\(`(?:[^`]|``)++` (?:ORDER|ROWS|RANGE)");

    static Optional<Repair> of(String text) {
        return BUILDS_ON.matcher(text).find() ? Optional.of(new NamedWindows()) : Optional.empty();
    }

    @Override
    public String cause() {
        return "Flink drops the frame of a window that builds on a named one. Write the window"
                + " out.";
    }

    @Override
    public SqlNode rewrite(SqlNode query, PlannerBase planner) {
        List<SqlCall> calls = new ArrayList<>(SqlText.calls(query));
        // An inner SELECT has its own names.
        Collections.reverse(calls);
        for (SqlCall call : calls) {
            if (call instanceof SqlSelect select) {
                SqlText.calls(select).stream()
                        .filter(SqlWindow.class::isInstance)
                        .forEach(window -> writeOut((SqlWindow) window, select));
            }
        }
        return query;
    }

    private static void writeOut(SqlWindow window, SqlSelect select) {
        SqlIdentifier name = window.getRefName();
        for (SqlNode declared : select.getWindowList()) {
            if (name != null
                    && declared instanceof SqlWindow base
                    && name.names.equals(requireNonNull(base.getDeclName()).names)) {
                writeOut(base, select);
                window.setPartitionList(base.getPartitionList());
                window.setOrderList(
                        window.getOrderList().isEmpty()
                                ? base.getOrderList()
                                : window.getOrderList());
                window.setOperand(1, null);
            }
        }
    }
}
