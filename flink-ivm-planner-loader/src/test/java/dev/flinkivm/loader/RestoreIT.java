package dev.flinkivm.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.CollectedRows;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.Warnings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.flink.api.common.JobExecutionResult;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.StatementSet;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Savepoints of jobs that the planner jar has planned. */
class RestoreIT {
    private static final String COUNTS = "INSERT INTO counts SELECT k, COUNT(*) FROM t GROUP BY k";
    private static final String PAIRS =
            "INSERT INTO pairs SELECT a.v, b.v FROM t a JOIN t b ON a.k = b.k AND a.v < b.v";

    @TempDir Path folder;

    private TableEnvironment tables(String... options) {
        TableEnvironment tables = TableEnvironment.create(Run.configuration(options));
        Tables.execute(
                tables,
                Run.table("t (k INT, v INT)", folder.resolve("t"), "'follow' = 'true'")
                        + Run.table("counts (k INT, n BIGINT)", folder.resolve("counts"))
                        + Run.table("pairs (a INT, b INT)", folder.resolve("pairs")));
        return tables;
    }

    private static JobClient start(TableEnvironment tables, String... inserts) {
        StatementSet set = tables.createStatementSet();
        List.of(inserts).forEach(set::addInsertSql);
        return set.execute().getJobClient().orElseThrow();
    }

    private String stopAt(JobClient job, String... counts) throws Exception {
        return stopWhen(job, () -> Logs.sum(folder.resolve("counts")).equals(Multiset.of(counts)));
    }

    private String stopWhen(JobClient job, Callable<Boolean> reached) throws Exception {
        CompletableFuture<JobExecutionResult> result = job.getJobExecutionResult();
        Cluster.await("the counts", () -> result.getNow(null) == null && reached.call());
        // Flink refuses while a task starts or ends. Its answer may be lost as the cluster closes.
        Path target = Files.createTempDirectory(folder, "savepoints");
        Cluster.await(
                "a savepoint",
                () -> {
                    CompletableFuture<Boolean> taken =
                            job.stopWithSavepoint(
                                            false,
                                            target.toUri().toString(),
                                            SavepointFormatType.CANONICAL)
                                    .handle((path, failure) -> path != null);
                    return taken.applyToEither(result.thenApply(ended -> true), done -> done)
                                    .get(1, TimeUnit.MINUTES)
                            || result.getNow(null) != null;
                });
        try (Stream<Path> written =
                Files.find(target, 2, (file, attributes) -> file.endsWith("_metadata"))) {
            return "execution.state-recovery.path=" + written.findAny().orElseThrow().toUri();
        }
    }

    @Test
    void stateFollowsTheSinkWhateverCameBefore() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1", "+,t,1,2"));
        String restore = stopAt(start(tables(), COUNTS, PAIRS), "1,2");
        Logs.append(folder.resolve("t"), List.of("-,t,1,1", "+,t,1,3", "+,t,1,4"));
        TableEnvironment tables = tables(restore);
        tables.explainSql(COUNTS);
        tables.explainSql("SELECT DISTINCT v FROM t");
        stopAt(start(tables, PAIRS, COUNTS), "1,3");
        assertThat(Logs.sum(folder.resolve("pairs"))).isEqualTo(Multiset.of("2,3", "2,4", "3,4"));
        assertThatThrownBy(() -> start(tables(restore, "ivm.enabled=false"), COUNTS, PAIRS))
                .hasMessageContaining("written by flink-ivm's operators")
                .hasMessageContaining("ivm.enabled is false");
    }

    @Test
    void whatCannotUseTheStateIsRefusedAtSubmission() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        String restore = stopAt(start(tables(), COUNTS), "1,1");
        assertThatThrownBy(
                        () -> start(tables(restore), COUNTS.replace("GROUP", "WHERE k > 0 GROUP")))
                .hasMessageContainingAll(
                        "into-counts was written with another query",
                        "their filters",
                        "ivm.retain");
        assertThatThrownBy(() -> tables(restore).compilePlanSql(COUNTS).execute())
                .hasMessageContaining("submit the query itself")
                .hasMessageNotContaining("allowNonRestoredState");
    }

    @Test
    void aSinksKeyKeepsItsRowsThroughARescaling() throws Exception {
        List<String> changes = new CopyOnWriteArrayList<>();
        String sink =
                "CREATE TABLE latest (k INT PRIMARY KEY NOT ENFORCED, v INT)"
                        + CollectedRows.options(changes, "all");
        String insert =
                "INSERT INTO latest SELECT a.k, a.v FROM t a JOIN t b ON a.v = b.v AND b.k = 0"
                        + " WHERE a.k > 0";
        List<List<String>> steps =
                List.of(
                        List.of(
                                "+,t,0,7", "+,t,0,8", "+,t,0,9", "+,t,1,8", "+,t,1,9", "+,t,1,7",
                                "+,t,2,7"),
                        List.of("-,t,1,7"),
                        List.of("-,t,0,9", "-,t,2,7"));
        List<List<String>> results =
                List.of(List.of("1,7", "2,7"), List.of("1,9", "2,7"), List.of("1,8"));
        String restore = "ivm.enabled=true";
        for (int i = 0; i < steps.size(); i++) {
            Logs.append(folder.resolve("t"), steps.get(i));
            TableEnvironment tables =
                    tables(restore, "ivm.cells=1", "parallelism.default=" + (1 + i));
            Tables.execute(tables, sink);
            Multiset expected = Multiset.of(results.get(i).toArray(String[]::new));
            restore = stopWhen(start(tables, insert), () -> Multiset.sum(changes).equals(expected));
        }
    }

    @Test
    void aChangedQuerySendsItsDifferenceByTheSinksKey() throws Exception {
        List<String> changes = new CopyOnWriteArrayList<>();
        String sink =
                "CREATE TABLE latest (k INT PRIMARY KEY NOT ENFORCED, v INT)"
                        + CollectedRows.options(changes, "all");
        String insert =
                "INSERT INTO latest SELECT a.k, a.v + %d FROM t a JOIN t b ON a.v = b.v AND b.k = 0"
                        + " WHERE a.k > 0";
        Logs.append(folder.resolve("t"), List.of("+,t,0,7", "+,t,1,7", "+,t,2,7"));
        String restore = "ivm.retain=true";
        for (int more : List.of(0, 1)) {
            TableEnvironment tables = tables(restore, "parallelism.default=2");
            Tables.execute(tables, sink);
            Multiset expected = Multiset.of("1," + (7 + more), "2," + (7 + more));
            restore =
                    stopWhen(
                            start(tables, insert.formatted(more)),
                            () -> Multiset.sum(changes).equals(expected));
        }
        assertThat(changes).hasSize(6).noneMatch(change -> change.startsWith("-D"));
    }

    @Test
    void aRetainingJobChangesAddsAndDropsStatements() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1", "+,t,1,2", "+,t,2,7"));
        String restore = stopAt(start(tables("ivm.retain=true"), COUNTS), "1,2", "2,1");

        String sums = "INSERT INTO counts SELECT k, SUM(v) FROM t WHERE v < 5 GROUP BY k";
        JobClient changed =
                start(tables(restore, "execution.checkpointing.interval=100ms"), PAIRS, sums);
        Cluster.await(
                "the new view", () -> Logs.sum(folder.resolve("pairs")).equals(Multiset.of("1,2")));
        String both = stopAt(changed, "1,3");

        Logs.append(folder.resolve("t"), List.of("+,t,1,4"));
        stopAt(start(tables(both), sums), "1,7");
        assertThat(Logs.sum(folder.resolve("pairs"))).isEqualTo(Multiset.of("1,2"));
        assertThatThrownBy(() -> start(tables(both, "ivm.enabled=false"), sums))
                .hasMessageContaining("written by flink-ivm's operators");
    }

    @Test
    void stockFlinksStateIsNeverDroppedInSilence() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        String restore = stopAt(start(tables("ivm.enabled=false"), COUNTS), "1,1");
        assertThatThrownBy(
                        () ->
                                start(
                                        tables(
                                                restore,
                                                "execution.state-recovery.ignore-unclaimed-state=true"),
                                        COUNTS))
                .hasMessageContaining("SET 'ivm.enabled' = 'false'");
        Logs.append(folder.resolve("t"), List.of("+,t,1,2"));
        stopAt(start(tables(restore, "ivm.enabled=false"), COUNTS), "1,2");
    }

    /** The released planner jar gave a query under a TTL stock Flink's plan. */
    @Test
    void aJobThatFlinkRanUnderATtlStaysOnItsOperators() throws Exception {
        String ttl = "table.exec.state.ttl=1h";
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        String restore = stopAt(start(tables(ttl, "ivm.enabled=false"), COUNTS), "1,1");
        for (String count : List.of("1,2", "1,3")) {
            Logs.append(folder.resolve("t"), List.of("+,t,1,2"));
            try (Warnings warnings = new Warnings()) {
                JobClient job = start(tables(ttl, restore), COUNTS);
                assertThat(warnings.text())
                        .contains("into-counts has a state TTL", "without state");
                restore = stopAt(job, count);
            }
        }
    }

    @Test
    void aViewUnderATtlRestoresAndForgets() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        String restore = stopAt(start(tables("table.exec.state.ttl=1h"), COUNTS), "1,1");
        Logs.append(folder.resolve("t"), List.of("+,t,1,2"));
        stopAt(start(tables("table.exec.state.ttl=1h", restore), COUNTS), "1,2");

        Files.delete(folder.resolve("counts"));
        JobClient job = start(tables("table.exec.state.ttl=300ms"), COUNTS);
        Cluster.await(
                "the count", () -> Logs.sum(folder.resolve("counts")).equals(Multiset.of("1,2")));
        Thread.sleep(3000);
        Logs.append(folder.resolve("t"), List.of("+,t,1,3"));
        stopAt(job, "1,2", "1,1");
    }

    @Test
    void aJobGoesOnOnceItsOnlyViewHasFinished() throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        Logs.append(folder.resolve("ended"), List.of("+,ended,5,6"));
        String ended =
                Run.table("ended (a INT, b INT)", folder.resolve("ended"))
                        + "CREATE TABLE more (k INT, n BIGINT) WITH ('connector' = 'filesystem',"
                        + " 'format' = 'csv', 'source.monitor-interval' = '100ms', 'path' = '"
                        + Files.createDirectory(folder.resolve("more"))
                        + "')";
        List<String> rows = new ArrayList<>();
        String[] inserts = {
            "INSERT INTO pairs SELECT DISTINCT a, b FROM ended",
            "INSERT INTO counts SELECT * FROM more"
        };
        TableEnvironment first = tables("execution.checkpointing.interval=100ms");
        Tables.execute(first, ended);
        JobClient job = start(first, inserts);
        Cluster.await(
                "the view's end",
                () ->
                        job.getAccumulators().get().keySet().stream()
                                .anyMatch(name -> name.contains("into-pairs/stage")));
        String restore = stopAt(job, addFile(rows));
        for (List<String> statements : List.of(List.of(inserts), List.of(inserts[1]))) {
            TableEnvironment next =
                    tables(restore, "execution.state-recovery.ignore-unclaimed-state=true");
            Tables.execute(next, ended);
            restore = stopAt(start(next, statements.toArray(String[]::new)), addFile(rows));
        }
        assertThat(Logs.sum(folder.resolve("counts"))).isEqualTo(Multiset.of("0,1", "1,1", "2,1"));
    }

    /** Puts one more row where the job looks for files, and returns all so far. */
    private String[] addFile(List<String> rows) throws IOException {
        String row = rows.size() + ",1";
        Files.move(
                Files.writeString(folder.resolve("next"), row),
                folder.resolve("more").resolve(row));
        rows.add(row);
        return rows.toArray(String[]::new);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aStreamWithoutViewsDoesNotClaimTheStateOfTheNext(boolean retains) throws Exception {
        Logs.append(folder.resolve("t"), List.of("+,t,1,1"));
        String restore = "pipeline.name=first";
        for (String count : List.of("1,1", "1,2")) {
            StreamExecutionEnvironment job =
                    StreamExecutionEnvironment.getExecutionEnvironment(
                            Run.configuration(restore, "ivm.retain=" + retains));
            StreamTableEnvironment streams = StreamTableEnvironment.create(job);
            Tables.execute(
                    streams,
                    Run.table("t (k INT, v INT)", folder.resolve("t"), "'follow' = 'true'")
                            + Run.table("counts (k INT, n BIGINT)", folder.resolve("counts")));
            streams.toDataStream(streams.sqlQuery("SELECT 1"));
            DataStream<Row> counts =
                    streams.toChangelogStream(
                            streams.sqlQuery("SELECT k, COUNT(*) FROM t GROUP BY k"));
            streams.createStatementSet()
                    .addInsert("counts", streams.fromChangelogStream(counts))
                    .attachAsDataStream();
            restore = stopAt(job.executeAsync(), count);
            Logs.append(folder.resolve("t"), List.of("+,t,1,2"));
        }
    }

    /** Each job of windows goes on with the operators that it started with. */
    @ParameterizedTest
    @ValueSource(strings = {"ivm.enabled=true", "ivm.enabled=false", "ivm.layout.rule=3"})
    void windowsStayWhoseTheyWere(String first) throws Exception {
        String table =
                "CREATE TABLE ticks (k INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts) WITH"
                    + " ('connector' = 'filesystem', 'format' = 'csv', 'source.monitor-interval' ="
                    + " '20ms', 'path' = '"
                        + Files.createDirectory(folder.resolve("ticks"))
                        + "')";
        String insert =
                "INSERT INTO counts SELECT k, COUNT(*) FROM TABLE(TUMBLE(TABLE ticks,"
                    + " DESCRIPTOR(ts), INTERVAL '1' HOUR)) GROUP BY k, window_start, window_end";
        tick("1,2025-01-01 00:10:00", "2,2025-01-01 01:10:00");
        TableEnvironment tables = tables(first);
        tables.executeSql(table);
        String restore = stopAt(start(tables, insert), "1,1");
        tick("2,2025-01-01 01:20:00", "3,2025-01-01 02:10:00");
        tables = tables(restore);
        tables.executeSql(table);
        assertThat(tables.explainSql(insert))
                .contains(
                        first.equals("ivm.enabled=true")
                                ? "flink-ivm runs: the aggregate by TUMBLE"
                                : "Flink runs: a window aggregate");
        stopAt(start(tables, insert), "1,1", "2,2");
    }

    private void tick(String... rows) throws Exception {
        Path file = Files.write(Files.createTempFile(folder, "ticks", ".csv"), List.of(rows));
        Files.move(file, folder.resolve("ticks").resolve(file.getFileName()));
    }
}
