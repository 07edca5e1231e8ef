package dev.flinkivm.sql;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.FlinksSql;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The calls with OVER that DuckDB cannot be asked about. */
@Tag("job")
class OverTest {
    @TempDir Path folder;

    private String table(String... options) throws IOException {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        List.of(
                                "+,r,1,1,5",
                                "+,r,2,1,5",
                                "+,r,3,1,8",
                                "+,r,4,,7",
                                "+,r,5,1,9",
                                "-,r,5,1,9"));
        return Run.table("r (id INT, k INT, x INT)", log, options);
    }

    @Test
    void anyAggregateOfAWholePartitionRunsUnderDeletes() throws Exception {
        FlinksSql.assumeFunctionsOf("PERCENTILE()");
        Run run =
                Run.of(
                        table()
                                + """
                                SELECT id, PERCENTILE(x, 0.75) OVER (PARTITION BY k), PERCENTILE(x, 0.5) OVER () FROM r;
                                SELECT id, CHAR_LENGTH(LISTAGG(CAST(x AS STRING)) OVER (PARTITION BY k)),
                                  RANK() OVER (ORDER BY x) FROM r;
                                SELECT id, CARDINALITY(ARRAY_AGG(x) OVER (PARTITION BY (id - 2.5e0) * 0e0)) FROM r
                                """);
        assertThat(IntStream.range(0, 3).mapToObj(run::result))
                .containsExactly(
                        Multiset.of("1,6.5,6", "2,6.5,6", "3,6.5,6", "4,7,6"),
                        Multiset.of("1,5,1", "2,5,1", "3,5,4", "4,1,3"),
                        Multiset.of("1,4", "2,4", "3,4", "4,4"));
        assertThat(run.queries().get(0).compiled().flinkParts()).isEmpty();
        assertThat(run.flinkJoins()).isZero();
    }

    @Test
    void variancesAreThoseOfAGroup() throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        List.of(
                                "+,r,1,-2,1000000001,0.0001",
                                "+,r,2,2,1000000003,0.0003",
                                "+,r,3,2,,",
                                "+,r,4,40000,1000000003,-0.0001",
                                "+,r,5,40001,7,7",
                                "-,r,5,40001,7,7"));
        List<String> queries = new ArrayList<>();
        for (String function : List.of("VAR_POP", "VAR_SAMP", "STDDEV_POP", "STDDEV_SAMP")) {
            String calls =
                    Stream.of("x", "DISTINCT x", "f", "m", "DISTINCT m", "CAST(x AS BIGINT) * 1000")
                            .map(value -> function + "(" + value + ")%1$s")
                            .collect(joining(", "));
            queries.add(
                    "SELECT id, "
                            + calls.formatted(" OVER (ORDER BY id)")
                            + ", "
                            + function
                            + "(DISTINCT x) OVER () FROM r");
            queries.add(
                    "SELECT o.id, "
                            + calls.formatted("")
                            + ", (SELECT "
                            + function
                            + "(DISTINCT x) FROM r) FROM (SELECT id FROM r) o JOIN r ON r.id <="
                            + " o.id GROUP BY o.id");
        }
        Run run =
                Run.of(
                        Run.table("r (id INT, x INT, f DOUBLE, m DECIMAL(8, 4))", log)
                                + String.join(";\n", queries));
        for (int i = 0; i < queries.size(); i += 2) {
            assertThat(run.result(i)).as(queries.get(i)).isEqualTo(run.result(i + 1));
            assertThat(run.result(i).size()).isEqualTo(4);
        }
    }

    @Test
    void aTableWithDeletesMayBeOrderedAndJoinedByItsTimeAttribute() throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        List.of(
                                "+,r,1,2024-01-01 00:00:50",
                                "+,r,2,2024-01-01 00:00:00",
                                "+,r,4,2024-01-01 00:00:30",
                                "+,r,8,2024-01-01 00:01:45",
                                "-,r,4,2024-01-01 00:00:30"));
        Run run =
                Run.of(
                        Run.table("r (x INT, t TIMESTAMP(3), WATERMARK FOR t AS t)", log)
                                +
"""
SELECT x, SUM(x) OVER (ORDER BY t) FROM r;
SELECT a.x, SUM(b.x) FROM r a JOIN r b ON b.t BETWEEN a.t - INTERVAL '1' MINUTE AND a.t GROUP BY a.x
""");
        assertThat(run.result(0)).isEqualTo(Multiset.of("2,2", "1,3", "8,11"));
        assertThat(run.result(1)).isEqualTo(Multiset.of("2,2", "1,3", "8,9"));
    }

    @Test
    void aDistinctThatFlinkWouldIgnoreIsRefused() throws Exception {
        String script =
                table("'insert-only' = 'true'")
                        + "SELECT COUNT(DISTINCT x) OVER (ORDER BY id), MAX(RAND()) OVER (ORDER BY"
                        + " id) FROM r";
        assertThat(Run.failure(() -> Run.explain(script))).contains("ignores its DISTINCT");
    }
}
