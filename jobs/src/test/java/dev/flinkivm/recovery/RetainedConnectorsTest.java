package dev.flinkivm.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.Ivm;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Embedded;
import dev.flinkivm.testing.Event;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.WithBroker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.util.function.ThrowingRunnable;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Queries change over retained rows that come through Flink's own connectors, a DataStream, and
 * Debezium's events.
 */
class RetainedConnectorsTest extends WithBroker {
    private static final String RETAIN = "ivm.retain=true";
    private static final String CHECKPOINTS = "execution.checkpointing.interval=100ms";
    private static final String JSON = "'key.format' = 'json', 'value.format' = 'json'";

    @TempDir Path folder;

    private String restore(Cluster.Job job) throws Exception {
        job.awaitCheckpoint();
        return "execution.state-recovery.path=" + job.stopWithSavepoint(folder);
    }

    private static void order(String topic, int id, Integer customer, int amount) {
        broker.send(
                topic,
                "{\"id\":" + id + "}",
                customer == null
                        ? null
                        : "{\"id\":%d,\"customer\":%d,\"amount\":%d}"
                                .formatted(id, customer, amount));
    }

    @Test
    void anUpsertSinkEndsWithTheNewResultOnceKafkaHasLostTheHistory() throws Exception {
        broker.create("orders", 2);
        broker.create("totals", 1);
        IntStream.range(0, 40).forEach(id -> order("orders", id, id % 4, id));
        order("orders", 39, null, 0);
        order("orders", 38, 2, 1);
        Path names = Files.write(folder.resolve("names"), List.of("0,a", "1,b", "2,c", "3,d"));
        String insert =
                broker.table(
                                "orders (id INT PRIMARY KEY NOT ENFORCED, customer INT, amount"
                                        + " INT)",
                                "upsert-kafka",
                                "orders",
                                JSON)
                        + "CREATE TABLE names (id INT, name STRING) WITH ('connector' ="
                        + " 'filesystem', 'format' = 'csv', 'path' = '"
                        + names
                        + "');\n"
                        + broker.table(
                                "totals (name STRING PRIMARY KEY NOT ENFORCED, n BIGINT)",
                                "upsert-kafka",
                                "totals",
                                "'key.format' = 'raw', 'value.format' = 'csv'")
                        + "INSERT INTO totals SELECT name, %s FROM orders o JOIN names n ON"
                        + " o.customer = n.id WHERE %s GROUP BY name";
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first =
                    cluster.start(
                            insert.formatted("COUNT(*)", "TRUE"),
                            new ArrayList<>(),
                            RETAIN,
                            CHECKPOINTS);
            first.await(
                    "the counts",
                    () -> broker.latest("totals").equals(List.of("a,10", "b,10", "c,10", "d,9")));
            String state = restore(first);
            broker.deleteBefore("orders", 0, -1);
            broker.deleteBefore("orders", 1, -1);
            int written = broker.read("totals").size();

            String changed = insert.formatted("SUM(1)", "amount > 1 AND customer < 3");
            Cluster.Job second =
                    cluster.start(
                            changed,
                            new ArrayList<>(),
                            state,
                            CHECKPOINTS,
                            "parallelism.default=2");
            second.await(
                    "the difference",
                    () -> broker.latest("totals").equals(List.of("a,9", "b,9", "c,9")));
            state = restore(second);
            assertThat(broker.read("totals")).hasSize(written + 4);

            order("orders", 4, null, 0);
            Cluster.Job third =
                    cluster.start(
                            changed,
                            new ArrayList<>(),
                            state,
                            CHECKPOINTS,
                            "parallelism.default=3");
            third.await(
                    "the live change",
                    () -> broker.latest("totals").equals(List.of("a,8", "b,9", "c,9")));
            restore(third);
            assertThat(broker.read("totals")).hasSize(written + 5);
        }
    }

    private Cluster.Job inserting(Cluster cluster, String query, String... options)
            throws Exception {
        StreamExecutionEnvironment environment =
                StreamExecutionEnvironment.getExecutionEnvironment(
                        Run.configuration(options).set(PipelineOptions.MAX_PARALLELISM, 120));
        StreamTableEnvironment tables = StreamTableEnvironment.create(environment);
        tables.executeSql(
                broker.table(
                        "sales (id INT PRIMARY KEY NOT ENFORCED, customer INT, amount INT)",
                        "upsert-kafka",
                        "sales",
                        JSON));
        tables.executeSql(
                broker.table(
                        "best (customer INT PRIMARY KEY NOT ENFORCED, amount INT)",
                        "upsert-kafka",
                        "best",
                        "'key.format' = 'csv', 'value.format' = 'csv'"));
        Ivm.create(tables).insertInto("best", tables.sqlQuery(query));
        return cluster.start(environment.getStreamGraph());
    }

    /** The former rows share the sink's key, and buckets do not divide into these key groups. */
    @Test
    void aProgramsUpsertSinkKeepsTheRowThatBothQueriesHave() throws Exception {
        broker.create("sales", 1);
        broker.create("best", 1);
        IntStream.range(0, 3000).forEach(id -> order("sales", id, id % 2, id));
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first =
                    inserting(
                            cluster,
                            "SELECT customer, amount FROM sales",
                            RETAIN,
                            CHECKPOINTS,
                            Run.ANY_KEY);
            first.await("all rows", () -> broker.read("best").size() == 3000);
            String changed = "SELECT customer, MAX(amount) FROM sales GROUP BY customer";
            Cluster.Job second =
                    inserting(cluster, changed, restore(first), CHECKPOINTS, Run.ANY_KEY);
            order("sales", 3000, 2, 7);
            second.await("a live change", () -> broker.latest("best").contains("2,7"));
            String state = restore(second);
            assertThat(broker.latest("best")).containsExactly("0,2998", "1,2999", "2,7");

            IntStream.range(2, 3001).forEach(id -> order("sales", id, null, 0));
            Cluster.Job third = inserting(cluster, changed, state, CHECKPOINTS, Run.ANY_KEY);
            third.await("the deletes", () -> broker.latest("best").equals(List.of("0,0", "1,1")));
            third.kill();
        }
    }

    private String files(String table, String columns) throws IOException {
        return "CREATE TABLE "
                + table
                + " ("
                + columns
                + ") WITH ('connector' = 'filesystem', 'format' = 'json', 'source.monitor-interval'"
                + " = '50ms', 'path' = '"
                + Files.createDirectories(folder.resolve(table))
                + "');\n";
    }

    /** Adds a file, which is gone again once it has been read. */
    private Path addFile(String table, String json) throws IOException {
        Path file =
                Files.createDirectories(folder.resolve(table))
                        .resolve(UUID.randomUUID().toString());
        return Files.move(Files.writeString(folder.resolve("next"), Event.json(json)), file);
    }

    @Test
    void aTableStaysRetainedWhileNoQueryReadsIt() throws Exception {
        String tables = files("a", "x INT") + files("b", "x INT, inside ROW<y STRING, z INT>");
        List<Path> read =
                new ArrayList<>(
                        List.of(
                                addFile("a", "{'x':1}"),
                                addFile("b", "{'x':1,'inside':{'y':'one','z':5}}\n{'x':1}")));
        List<List<String>> changes = new ArrayList<>();
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first =
                    cluster.start(
                            tables + "SELECT a.x FROM a JOIN b ON a.x = b.x",
                            changes,
                            RETAIN,
                            CHECKPOINTS);
            first.await("the join", () -> changes.get(0).size() == 2);
            String state = restore(first);

            Cluster.Job second =
                    cluster.start(tables + "SELECT x FROM a", changes, state, CHECKPOINTS);
            second.await("the difference", () -> changes.get(1).equals(List.of("-D 1")));
            state = restore(second);
            for (Path file : read) {
                Files.delete(file);
            }

            Cluster.Job third =
                    cluster.start(
                            tables + "SELECT x FROM a; SELECT x, b.inside.y FROM b",
                            changes,
                            state,
                            CHECKPOINTS);
            third.await("the new view", () -> changes.get(3).size() == 2);
            restore(third);
            assertThat(changes.get(2)).isEmpty();
            assertThat(changes.get(3)).containsExactlyInAnyOrder("+I 1,one", "+I 1,NULL");
        }
    }

    /**
     * The rows of one time win by their arrival, as in Flink, and the files are gone when the query
     * changes.
     */
    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aDeduplicationByEventTimeIsRetained(int tasks) throws Exception {
        String tables =
                files("names", "id INT, name STRING")
                        + files(
                                "events",
                                "id INT, x INT, y INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts")
                        + "SELECT name, %s FROM (SELECT id, %s AS v, ROW_NUMBER() OVER (PARTITION"
                        + " BY id ORDER BY ts DESC) AS n FROM events WHERE id > 0) e JOIN names ON"
                        + " names.id = e.id WHERE n = 1 GROUP BY name";
        String event = "{'id':%d,'x':%d,'y':%d,'ts':'2025-01-01 00:00:0%d'}\n";
        List<Path> read =
                List.of(
                        addFile("names", "{'id':1,'name':'a'}\n{'id':2,'name':'a'}"),
                        addFile(
                                "events",
                                event.formatted(1, 9, 90, 5)
                                        + event.formatted(1, 2, 20, 5)
                                        + event.formatted(1, 7, 70, 4)
                                        + event.formatted(2, 1, 10, 5)
                                        + event.formatted(2, 3, 30, 5)));
        List<List<String>> changes = new ArrayList<>();
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first =
                    cluster.start(tables.formatted("SUM(v)", "x"), changes, RETAIN, CHECKPOINTS);
            first.await("the sum", () -> Multiset.sum(changes.get(0)).equals(Multiset.of("a,5")));
            String state = restore(first);
            for (Path file : read) {
                Files.delete(file);
            }
            Cluster.Job second =
                    cluster.start(
                            tables.formatted("MAX(v)", "y"),
                            changes,
                            state,
                            CHECKPOINTS,
                            "parallelism.default=" + tasks);
            second.await(
                    "the difference",
                    () ->
                            Multiset.sum(changes.get(1))
                                    .equals(Multiset.of("a,30").minus(Multiset.of("a,5"))));
            addFile("events", event.formatted(1, 0, 99, 3) + event.formatted(2, 0, 1, 6));
            second.await(
                    "a later row",
                    () ->
                            Multiset.sum(changes.get(1))
                                    .equals(Multiset.of("a,20").minus(Multiset.of("a,5"))));
            second.await(
                    "the former state's tasks to finish",
                    () ->
                            second.running().stream()
                                    .noneMatch(task -> task.startsWith("Former state")));
            state = restore(second);
            Cluster.Job back =
                    cluster.start(tables.formatted("SUM(v)", "x"), changes, state, CHECKPOINTS);
            back.await(
                    "the first query",
                    () ->
                            Multiset.sum(changes.get(2))
                                    .equals(Multiset.of("a,2").minus(Multiset.of("a,20"))));
        }
    }

    @Test
    void aSinkWithoutDeletesTakesMoreRowsButNoFewer() throws Exception {
        broker.create("appended", 1);
        addFile("a", "{'x':1}\n{'x':2}\n{'x':3}");
        String insert =
                files("a", "x INT")
                        + broker.table("appended (x INT)", "kafka", "appended", "'format' = 'csv'")
                        + "INSERT INTO appended SELECT x FROM a WHERE x > ";
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first = cluster.start(insert + 2, new ArrayList<>(), RETAIN, CHECKPOINTS);
            first.await("a row", () -> broker.read("appended").size() == 1);
            Cluster.Job second =
                    cluster.start(insert + 1, new ArrayList<>(), restore(first), CHECKPOINTS);
            second.await("one more", () -> broker.read("appended").size() == 2);
            String state = restore(second);
            assertThat(broker.read("appended"))
                    .map(ConsumerRecord::value)
                    .containsExactly("3", "2");
            assertThat(
                            Run.failure(
                                    () ->
                                            cluster.start(insert + 2, new ArrayList<>(), state)
                                                    .finish()))
                    .contains("into-appended", "takes no deletes");
        }
    }

    @Test
    void debeziumsLeftOutValuesAndTruncatesAreApplied() throws Exception {
        String unchanged = "'story':'__debezium_unavailable_value'";
        Path log = folder.resolve("events");
        Consumer<List<Event>> append =
                events ->
                        ThrowingRunnable.unchecked(
                                        () ->
                                                Logs.append(
                                                        log,
                                                        events.stream()
                                                                .map(Event::toString)
                                                                .toList()))
                                .run();
        String tables =
                Run.table(
                                "t (id INT PRIMARY KEY NOT ENFORCED, n INT, story STRING)",
                                log,
                                "'format' = 'debezium-json'")
                        + Run.table(
                                "parts (id INT PRIMARY KEY NOT ENFORCED)",
                                log,
                                "'format' = 'debezium-json'",
                                "'table-name' = 'part_*'")
                        + Run.table("notes (body STRING)", log, "'format' = 'debezium-json'")
                        + "SELECT COUNT(*) FROM t;";
        append.accept(
                List.of(
                        Event.create("t", "{'id':9,'n':0,'story':'gone'}"),
                        Event.truncate("t"),
                        Event.create("t", "{'id':1,'n':0,'story':'a long story'}"),
                        Event.create("t", "{'id':2,'n':0,'story':'another'}"),
                        Event.update("t", null, "{'id':1,'n':1," + unchanged + "}"),
                        Event.create("part_a", "{'id':1}"),
                        Event.create("part_b", "{'id':2}"),
                        Event.truncate("part_a"),
                        Event.create("notes", "{'body':'[1, 2]'}"),
                        Event.create("notes", "{'body':'[3]'}"),
                        Event.delete("notes", "{'body':'[1,2]'}"),
                        Event.delete("t", "{'id':2}").at(50)));
        Embedded.resume(folder.resolve("state"), tables, RETAIN);
        append.accept(List.of(Event.create("t", "{'id':3,'n':2," + unchanged + "}").at(50)));

        Run run =
                Embedded.resume(
                        folder.resolve("state"),
                        tables + "SELECT * FROM t; SELECT * FROM parts; SELECT * FROM notes");
        assertThat(run.result(1)).isEqualTo(Multiset.of("1,1,a long story", "3,2,another"));
        assertThat(run.result(2)).isEqualTo(Multiset.of("2"));
        assertThat(run.result(3)).isEqualTo(Multiset.of("[3]"));
    }

    private static final List<String> COLLECTED = new CopyOnWriteArrayList<>();

    private Cluster.Job program(Cluster cluster, String query, String... options) throws Exception {
        StreamExecutionEnvironment environment =
                StreamExecutionEnvironment.getExecutionEnvironment(Run.configuration(options));
        StreamTableEnvironment tables = StreamTableEnvironment.create(environment);
        FileSource<String> lines =
                FileSource.forRecordStreamFormat(
                                new TextLineInputFormat(),
                                new org.apache.flink.core.fs.Path(folder.resolve("lines").toUri()))
                        .monitorContinuously(Duration.ofMillis(50))
                        .build();
        tables.createTemporaryView(
                "words",
                tables.fromDataStream(
                                environment
                                        .fromSource(
                                                lines, WatermarkStrategy.noWatermarks(), "lines")
                                        .uid("lines"))
                        .as("word"));
        Ivm ivm = Ivm.create(tables);
        assertThat(ivm.explain(tables.sqlQuery("SELECT DISTINCT word FROM words"))).isNotEmpty();
        tables.toChangelogStream(ivm.maintain("counts", tables.sqlQuery(query)))
                .map(row -> COLLECTED.add(row.toString()))
                .sinkTo(new DiscardingSink<>());
        return cluster.start(environment.getStreamGraph());
    }

    @Test
    void aProgramChangesItsViewOverAStream() throws Exception {
        Path read = addFile("lines", "a\nb\na\n");
        try (Cluster cluster = new Cluster()) {
            Cluster.Job first =
                    program(
                            cluster,
                            "SELECT word, COUNT(*) AS n FROM words GROUP BY word",
                            RETAIN,
                            CHECKPOINTS);
            first.await("the counts", () -> COLLECTED.contains("+U[a, 2]"));
            String state = restore(first);
            Files.delete(read);
            COLLECTED.clear();

            Cluster.Job second =
                    program(
                            cluster,
                            "SELECT x.word, COUNT(*) AS n FROM words x JOIN words y ON x.word ="
                                    + " y.word GROUP BY x.word",
                            state,
                            CHECKPOINTS);
            second.await("the difference", () -> COLLECTED.size() >= 2);
            second.await(
                    "the former state's tasks to finish",
                    () ->
                            second.running().stream()
                                    .noneMatch(task -> task.startsWith("Former state")));
            restore(second);
            assertThat(COLLECTED).containsExactly("-U[a, 2]", "+U[a, 4]");
        }
    }
}
