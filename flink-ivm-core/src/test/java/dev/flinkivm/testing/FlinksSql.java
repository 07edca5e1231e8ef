package dev.flinkivm.testing;

import dev.flinkivm.runtime.source.Release;

/** The SQL that this build's Flink takes. */
public final class FlinksSql {
    /** Flink 1.20 has no PERCENTILE, and refuses a chain of USING in a view or an INSERT. */
    public static final boolean IS_FLINK_2 = !Release.BUILT.tested().contains("1.20");

    private FlinksSql() {}

    public static boolean hasFunctionsOf(String sql) {
        return IS_FLINK_2 || !sql.contains("PERCENTILE(");
    }

    /** Skips a test unless Flink has the functions in its SQL. */
    public static void assumeFunctionsOf(String sql) {
        org.junit.jupiter.api.Assumptions.assumeTrue(hasFunctionsOf(sql));
    }
}
