package dev.flinkivm.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.ComposedQueries;
import dev.flinkivm.testing.Embedded;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.OrderQueries;
import dev.flinkivm.testing.OwnFunctions;
import dev.flinkivm.testing.QuerySamples;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import dev.flinkivm.util.Lists;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The queries that need order go on from their state, under another parallelism and storage, as if
 * they had never stopped.
 */
class OrderRestoreTest {
    @TempDir Path folder;

    @ParameterizedTest
    @CsvSource({"21, fused", "22, staged"})
    void resumesAsIfNeverStopped(int seed, String layout) throws Exception {
        List<RandomLog.Step> steps = new RandomLog(seed, 150, 4).steps().subList(0, 130);
        Path log = Files.write(folder.resolve("log"), RandomLog.lines(steps.subList(0, 70)));
        String ddl = OwnFunctions.DDL + RandomLog.ddl(table -> log);
        List<String> queries =
                Lists.concat(
                        QuerySamples.valid(new OrderQueries(seed), OrderQueries.KINDS, ddl),
                        Stream.generate(new ComposedQueries(seed))
                                .limit(ComposedQueries.KINDS)
                                .toList());
        String script = ddl + String.join(";\n", queries);
        Path state = folder.resolve("state");
        Embedded.resume(
                state, script, "ivm.layout=" + layout, "ivm.cells=3", "pipeline.max-parallelism=4");
        Logs.append(log, RandomLog.lines(steps.subList(70, 130)));
        Run run =
                Embedded.resume(
                        state,
                        script,
                        "ivm.layout=" + layout,
                        "ivm.cells=3",
                        "pipeline.max-parallelism=4",
                        "parallelism.default=2",
                        "ivm.storage=file");
        try (Oracle before = RandomLog.oracle(steps.subList(0, 70));
                Oracle after = RandomLog.oracle(steps)) {
            for (int q = 0; q < queries.size(); q++) {
                assertThat(run.result(q))
                        .as(queries.get(q))
                        .isEqualTo(after.query(queries.get(q)).minus(before.query(queries.get(q))));
            }
        }
    }

    /** A restore rebuilds the sums, and must find the very bits that it has to take back. */
    @ParameterizedTest
    @ValueSource(strings = {"fused", "staged"})
    void sumsThatRoundAreRetractedAsTheyWereSent(String layout) throws Exception {
        List<String> rows =
                new Random(1)
                        .doubles(600)
                        .mapToObj(x -> ",r," + (int) (x * 1e6) % 3 + "," + x * x * 1e6)
                        .toList();
        Path log = Files.write(folder.resolve("log"), rows.stream().map(row -> "+" + row).toList());
        String script =
                OwnFunctions.DDL
                        + Run.table("r (k INT, x DOUBLE)", log)
                        + """
                        SELECT a.k, reals(a.x, b.x) FROM r a JOIN r b ON a.k = b.k GROUP BY a.k;
                        SELECT x, reals(x) OVER (ORDER BY x ROWS 40 PRECEDING) FROM r
                        """;
        Run first = Embedded.resume(folder.resolve("state"), script, "ivm.layout=" + layout);
        Logs.append(log, rows.stream().map(row -> "-" + row).toList());
        Run second = Embedded.resume(folder.resolve("state"), script, "ivm.layout=" + layout);
        for (int q = 0; q < 2; q++) {
            assertThat(first.result(q).size()).isEqualTo(q == 0 ? 3 : 600);
            assertThat(Multiset.sum(Lists.concat(first.changes().get(q), second.changes().get(q))))
                    .isEqualTo(new Multiset());
        }
    }

    /** Its groups are in Flink's operators, which a view in their place would lose. */
    @Test
    void aQueryThatHadNoViewStaysWithFlink() throws Exception {
        Path rows = Files.createDirectory(folder.resolve("rows"));
        Files.writeString(rows.resolve("a"), "1\n");
        String script =
                "CREATE TABLE t (x INT) WITH ('connector' = 'filesystem', 'format' = 'csv',"
                        + " 'source.monitor-interval' = '50ms', 'path' = '"
                        + rows
                        + "'); SELECT x, COUNT(*) FROM t GROUP BY ROLLUP (x)";
        try (Cluster cluster = new Cluster()) {
            List<List<String>> before = new ArrayList<>();
            Cluster.Job first = cluster.start(script, before, "ivm.layout.rule=2");
            first.await("the first row", () -> before.get(0).size() == 2);
            String savepoint = first.stopWithSavepoint(folder);
            Files.move(Files.writeString(folder.resolve("b"), "1\n"), rows.resolve("b"));
            List<List<String>> after = new ArrayList<>();
            Cluster.Job second =
                    cluster.start(script, after, "execution.state-recovery.path=" + savepoint);
            second.await("the second row", () -> after.get(0).size() == 4);
            second.kill();
            assertThat(Multiset.sum(after.get(0)))
                    .isEqualTo(Multiset.of("1,2", "NULL,2").minus(Multiset.of("1,1", "NULL,1")));
        }
    }
}
