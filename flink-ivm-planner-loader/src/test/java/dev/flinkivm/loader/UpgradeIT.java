package dev.flinkivm.loader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.CollectedRows;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import dev.flinkivm.util.Lists;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.bridge.java.StreamStatementSet;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A savepoint from Flink 1.20 opens on this build's Flink. The 1.20 build writes the stored ones
 * with {@code -Divm.writeSavepoints=true}.
 */
class UpgradeIT {
    /** A log's uid has its path as written, so that must be the same for every run. */
    private static final Path LOG = Path.of("target/upgrade.log");

    private static final Path TICKS = Path.of("target/upgrade-ticks.log");

    private static final List<String> QUERIES =
            List.of(
                    "SELECT r.a, s.b FROM r, s, t WHERE r.b = s.a AND s.b = t.a AND r.c > 0",
                    "SELECT k.a, SUM(r.c * s.c) FROM k, r, s WHERE k.a = r.a AND r.b = s.a AND s.d"
                            + " IN ('x', 'another long string') GROUP BY k.a",
                    "SELECT r.a, CASE WHEN k.b BETWEEN 1 AND 2 THEN k.b END FROM r LEFT JOIN k ON"
                            + " r.b = k.a",
                    "SELECT a, b FROM r WHERE NOT EXISTS (SELECT * FROM s WHERE s.a = r.b AND s.c <"
                            + " r.c)");

    private static final String HOURS =
            "SELECT 1, COUNT(*) FROM TABLE(TUMBLE(TABLE ticks, DESCRIPTOR(ts), INTERVAL '1' HOUR))"
                    + " GROUP BY window_start, window_end";

    private final List<RandomLog.Step> steps = new RandomLog(7, 180, 4).steps();

    @TempDir Path folder;

    /** A retaining job changes its first query on the way. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aJobGoesOnAsIfNeverStopped(boolean retains) throws Exception {
        Path stored =
                Path.of("src/test/resources/flink-1.20", retains ? "retaining" : "plain")
                        .toAbsolutePath();
        Files.write(LOG, RandomLog.lines(steps.subList(0, 70)));
        Files.write(TICKS, List.of("+,ticks,2025-01-01 00:10:00", "+,ticks,2025-01-01 01:10:00"));
        if (Boolean.getBoolean("ivm.writeSavepoints")) {
            Path written = run(QUERIES, answers(QUERIES, 70), "1,1", "ivm.retain=" + retains);
            Files.copy(
                    written.resolve("_metadata"),
                    Files.createDirectories(stored).resolve("_metadata"),
                    StandardCopyOption.REPLACE_EXISTING);
        }
        Logs.append(LOG, RandomLog.lines(steps.subList(70, 140)));
        Logs.append(TICKS, List.of("+,ticks,2025-01-01 01:20:00", "+,ticks,2025-01-01 02:10:00"));
        List<String> queries =
                QUERIES.stream()
                        .map(query -> retains ? query.replace("r.c > 0", "r.c < 3") : query)
                        .toList();
        List<Multiset> before = answers(QUERIES, 70);
        List<Multiset> after = answers(queries, 140);
        List<Multiset> changes =
                Lists.range(queries.size()).stream()
                        .map(q -> after.get(q).minus(before.get(q)))
                        .toList();
        assertThat(changes).allMatch(change -> change.size() > 0);
        run(
                queries,
                changes,
                "1,2",
                "ivm.retain=" + retains,
                "parallelism.default=2",
                "execution.state-recovery.path=" + stored.toUri());
    }

    private List<Multiset> answers(List<String> queries, int count) throws Exception {
        List<Multiset> answers = new ArrayList<>();
        try (Oracle oracle = RandomLog.oracle(steps.subList(0, count))) {
            for (String query : queries) {
                answers.add(oracle.query(query));
            }
        }
        return answers;
    }

    /** Runs until the changes add up to what is expected, and returns a savepoint. */
    private Path run(List<String> queries, List<Multiset> expected, String hour, String... options)
            throws Exception {
        Configuration configuration = Run.configuration(options);
        configuration.setString("pipeline.max-parallelism", "4");
        configuration.setString("execution.checkpointing.interval", "200ms");
        StreamExecutionEnvironment environment =
                StreamExecutionEnvironment.getExecutionEnvironment(configuration);
        StreamTableEnvironment tables = StreamTableEnvironment.create(environment);
        String follow = "'follow' = 'true'";
        Tables.execute(
                tables,
                RandomLog.ddl(table -> LOG, follow)
                        + Run.table(
                                "ticks (ts TIMESTAMP(3), WATERMARK FOR ts AS ts)",
                                TICKS,
                                follow,
                                "'insert-only' = 'true'"));
        StreamStatementSet inserts = tables.createStatementSet();
        List<List<String>> changes = new ArrayList<>();
        for (String query : Lists.concat(queries, List.of(HOURS))) {
            String sink = "sink" + changes.size();
            changes.add(new CopyOnWriteArrayList<>());
            tables.executeSql(
                    "CREATE TABLE "
                            + sink
                            + " (a BIGINT, b BIGINT)"
                            + CollectedRows.options(changes.get(changes.size() - 1), "all"));
            inserts.addInsertSql("INSERT INTO " + sink + " " + query);
        }
        inserts.attachAsDataStream();
        List<Multiset> all = Lists.concat(expected, List.of(Multiset.of(hour)));
        try (Cluster cluster = new Cluster()) {
            Cluster.Job job = cluster.start(environment.getStreamGraph());
            job.await(
                    "the results", () -> changes.stream().map(Multiset::sum).toList().equals(all));
            job.awaitCheckpoint();
            return Path.of(URI.create(job.stopWithSavepoint(folder)));
        }
    }
}
