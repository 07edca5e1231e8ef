package dev.flinkivm.testing;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;

/** DuckDB, which recomputes each query from the tables as they stand. */
public final class Oracle implements AutoCloseable {
    private final Connection connection;

    public Oracle() {
        try {
            connection = DriverManager.getConnection("jdbc:duckdb:");
        } catch (SQLException e) {
            throw new IllegalStateException(e);
        }
        execute("SET threads = 1; SET autoinstall_known_extensions = false");
        execute("CREATE MACRO percentile(x, p) AS quantile_cont(CAST(x AS DOUBLE), p)");
    }

    public void execute(String sql) {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        } catch (SQLException e) {
            throw new IllegalStateException(sql, e);
        }
    }

    public List<List<Object>> rows(String sql) {
        try (Statement statement = connection.createStatement();
                ResultSet result = statement.executeQuery(sql)) {
            return rows(result);
        } catch (SQLException e) {
            throw new IllegalStateException(sql, e);
        }
    }

    public static List<List<Object>> rows(ResultSet result) throws SQLException {
        List<List<Object>> rows = new ArrayList<>();
        while (result.next()) {
            List<Object> row = new ArrayList<>();
            for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) {
                row.add(result.getObject(i));
            }
            rows.add(row);
        }
        return rows;
    }

    /** A part of a query that Flink takes in one way, and {@link #query} in another. */
    public static String either(String flinks, String own) {
        return "/*<*/" + flinks + "/*|" + own + ">*/";
    }

    public Multiset query(String sql) {
        return Multiset.ofRows(rows(sql.replaceAll("/\\*<\\*/.*?/\\*\\|(.*?)>\\*/", "$1")));
    }

    @Override
    public void close() throws SQLException {
        connection.close();
    }
}
