package dev.flinkivm.log.kafka;

import static dev.flinkivm.testing.Event.create;
import static dev.flinkivm.testing.Event.delete;
import static dev.flinkivm.testing.Event.truncate;
import static dev.flinkivm.testing.Event.update;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Event;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.WithBroker;
import dev.flinkivm.util.Lists;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What partitions, compaction and retention do to a log, over a real broker. */
class KafkaLogTest extends WithBroker {
    private static final String DEBEZIUM = "'format' = 'debezium-json'";
    private static final String BOUNDED = "'follow' = 'false'";
    private static final String KEYED = "t (id INT PRIMARY KEY NOT ENFORCED)";
    private static final String SELECT = "SELECT * FROM t";

    @TempDir Path folder;

    private static String id(int id) {
        return "{\"id\":" + id + "}";
    }

    private static void send(String topic, int partition, Object... messages) {
        Arrays.stream(messages)
                .forEach(message -> broker.send(topic, partition, null, message.toString()));
        broker.flush();
    }

    private static String log(String definition, String topics, String... options) {
        return broker.table(definition, "update-log", topics, options);
    }

    private String[] checkpointed(String savepoint) {
        return Stream.concat(
                        Stream.of(
                                "execution.checkpointing.interval=200ms",
                                "execution.checkpointing.dir=" + folder.toUri(),
                                "restart-strategy.type=none",
                                "execution.checkpointing.externalized-checkpoint-retention=RETAIN_ON_CANCELLATION"),
                        Stream.ofNullable(savepoint)
                                .map(path -> "execution.state-recovery.path=" + path))
                .toArray(String[]::new);
    }

    @Test
    void aTombstoneAloneDeletesItsKey() throws Exception {
        broker.create("compacted", 1);
        broker.send("compacted", id(1), create("t", id(1)).toString());
        broker.send("compacted", id(2), create("t", id(2)).toString());
        broker.send("compacted", id(1), null);
        broker.send("compacted", id(3), null);
        broker.flush();
        Run run =
                Run.of(
                        log(
                                        "t (id INT PRIMARY KEY NOT ENFORCED, o BIGINT METADATA FROM"
                                                + " 'offset', topic STRING METADATA, p INT METADATA"
                                                + " FROM 'partition')",
                                        "compacted",
                                        DEBEZIUM,
                                        BOUNDED)
                                + SELECT);
        assertThat(run.only())
                .containsExactly("+I 1,0,compacted,0", "+I 2,1,compacted,0", "-D 1,0,compacted,0");
        assertThat(
                        Run.failure(
                                () ->
                                        Run.of(
                                                log("t (id INT)", "compacted", DEBEZIUM, BOUNDED)
                                                        + SELECT)))
                .contains("offset 2", "tombstone", "PRIMARY KEY");
    }

    @Test
    void flattenedEventsAreRoutedByTheirTopic() throws Exception {
        broker.create("flat.public.t", 1);
        broker.create("flat.public.u", 1);
        List.of(1, 2).forEach(key -> broker.send("flat.public.t", id(key), id(key)));
        broker.send("flat.public.t", id(1), null);
        send("flat.public.u", 0, id(3));
        assertThat(
                        Run.of(
                                        log(KEYED, "flat.public.t;flat.public.u", DEBEZIUM, BOUNDED)
                                                + SELECT)
                                .result(0))
                .isEqualTo(Multiset.of("2"));
    }

    @Test
    void lostOffsetsAreNamed() throws Exception {
        broker.create("short", 1);
        send("short", 0, "+,t,1");
        String script = log(KEYED, "short") + SELECT;
        try (Cluster cluster = new Cluster()) {
            List<List<String>> changes = new ArrayList<>();
            Cluster.Job job = cluster.start(script, changes, checkpointed(null));
            job.await("the row", () -> !changes.get(0).isEmpty());
            String savepoint = job.stopWithSavepoint(folder);
            send("short", 0, "+,t,2", "+,t,3", "+,t,4");
            broker.deleteBefore("short", 0, 3);
            assertThat(
                            Run.failure(
                                    () ->
                                            cluster.start(
                                                            script,
                                                            new ArrayList<>(),
                                                            checkpointed(savepoint))
                                                    .finish()))
                    .contains("Offsets 1 to 2 of partition short-0");
        }
        assertThat(Run.failure(() -> Run.of(script))).contains("Offsets 0 to 2", "on-lost-offsets");
        assertThat(
                        Run.of(log(KEYED, "short", BOUNDED, "'on-lost-offsets' = 'warn'") + SELECT)
                                .only())
                .containsExactly("+I 4");
    }

    @Test
    void aPartitionThatIsBehindHoldsTheWatermarkBack() throws Exception {
        broker.create("timed", 3);
        for (int partition = 0; partition < 2; partition++) {
            for (int second = 0; second < 20_000; second++) {
                broker.send("timed", partition, null, "+,t," + Instant.ofEpochSecond(second));
            }
        }
        broker.flush();
        String table =
                log(
                        "t (ts TIMESTAMP(3), WATERMARK FOR ts AS ts - INTERVAL '1' SECOND)",
                        "timed",
                        BOUNDED,
                        "'insert-only' = 'true'");
        String tumble =
                "SELECT COUNT(*) FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts), INTERVAL '1000'"
                        + " SECOND(4))) GROUP BY window_start, window_end";
        String computed =
                table.replace(
                        "(ts TIMESTAMP(3),",
                        "(sent TIMESTAMP(3), ts AS sent + INTERVAL '0' DAY, pt AS PROCTIME(),");
        for (String ddl : List.of(table, computed)) {
            assertThat(
                            Run.of(
                                            ddl + tumble,
                                            "pipeline.auto-watermark-interval=1ms",
                                            "parallelism.default=2",
                                            "ivm.emit=checkpoint")
                                    .only())
                    .hasSize(20)
                    .containsOnly("+I 2000");
        }
        Run windowed = Run.of(table + "SELECT COUNT(*) FROM t", "ivm.table.t.window.time=10s");
        assertThat(windowed.sources().get(0).lateRows()).isZero();
        assertThat(windowed.result(0)).isEqualTo(Multiset.of("22"));
    }

    @Test
    void aSilentPartitionHoldsTheWatermarkBackUntilItIsIdle() throws Exception {
        broker.create("idle", 2);
        send("idle", 0, "+,t,2024-01-01 00:00:00");
        send("idle", 1, "+,t,2024-01-01 00:00:01", "+,t,2024-01-01 00:05:00");
        try (Cluster cluster = new Cluster()) {
            List<List<String>> changes = new ArrayList<>();
            Cluster.Job job =
                    cluster.start(
                            log(
                                            "t (ts TIMESTAMP(3), WATERMARK FOR ts AS ts)",
                                            "idle",
                                            "'insert-only' = 'true'")
                                    + "SELECT COUNT(*) FROM TABLE(TUMBLE(TABLE t, DESCRIPTOR(ts),"
                                    + " INTERVAL '1' MINUTE)) GROUP BY window_start, window_end",
                            changes,
                            "table.exec.source.idle-timeout=1s");
            job.await("the first window", () -> !changes.get(0).isEmpty());
            assertThat(changes.get(0)).containsExactly("+I 2");
        }
    }

    @Test
    void aTruncateRemovesTheEarlierRowsOfEveryPartitionAndNoLaterOne() throws Exception {
        broker.create("truncated", 3);
        send("truncated", 1, create("t", id(1)).at(1), create("t", id(4)).at(4));
        try (Cluster cluster = new Cluster()) {
            List<List<String>> changes = new ArrayList<>();
            Cluster.Job job = cluster.start(log(KEYED, "truncated", DEBEZIUM) + SELECT, changes);
            job.await("the first rows", () -> changes.get(0).size() == 2);
            send("truncated", 0, truncate("t").at(3));
            job.await("the truncate", () -> changes.get(0).size() > 2);
            send("truncated", 2, create("t", id(2)).at(2), create("t", id(5)).at(5));
            job.await("the last row", () -> changes.get(0).contains("+I 5"));
            assertThat(changes.get(0)).containsExactly("+I 1", "+I 4", "-D 1", "+I 5");
        }
        assertThat(Run.of(log("t (id INT)", "truncated", DEBEZIUM, BOUNDED) + SELECT).result(0))
                .isEqualTo(Multiset.of("4", "5"));
    }

    private static String money(int id, int amount) {
        return "{'id':" + id + ",'amount':" + amount + "}";
    }

    private static String accounts(String prefix, String... options) {
        String[] all =
                Lists.concat(
                                List.of(
                                        DEBEZIUM,
                                        "'debezium.transaction-topic' = '"
                                                + prefix
                                                + ".transaction'"),
                                List.of(options))
                        .toArray(String[]::new);
        return Stream.of("a", "b")
                        .map(
                                table ->
                                        log(
                                                table
                                                        + " (id INT PRIMARY KEY NOT ENFORCED,"
                                                        + " amount INT)",
                                                prefix + ".public." + table,
                                                all))
                        .collect(joining())
                + "SELECT SUM(amount), MAX(amount) FROM (SELECT * FROM a UNION ALL SELECT * FROM"
                + " b)";
    }

    private static void createBank(String prefix) throws Exception {
        broker.create(prefix + ".transaction", 1);
        broker.create(prefix + ".public.a", 2);
        broker.create(prefix + ".public.b", 1);
    }

    @Test
    void aTransactionIsOneStepAcrossTopicsAndRestores() throws Exception {
        createBank("bank");
        Event secondOfB = update("b", null, money(1, 70)).in(2, 2).at(4);
        send(
                "bank.public.a",
                0,
                create("a", money(1, 50)).in(1, 1).at(1),
                update("a", null, money(1, 30)).in(2, 1).at(3));
        send("bank.public.b", 0, create("b", money(1, 50)).in(1, 2).at(2));
        send(
                "bank.transaction",
                0,
                Event.end(1, "a=1", "b=1", "unread=5"),
                Event.end(2, "a=1", "b=1"));
        try (Cluster cluster = new Cluster()) {
            List<List<String>> changes = new ArrayList<>();
            Cluster.Job first = cluster.start(accounts("bank"), changes, checkpointed(null));
            first.await("the first transaction", () -> changes.get(0).contains("+U 100,50"));
            first.awaitCheckpoint();
            String checkpoint = first.kill();
            // Debezium restarts, and sends the first two transactions again.
            send(
                    "bank.public.b",
                    0,
                    create("b", money(1, 50)).in(1, 2).at(2),
                    secondOfB,
                    secondOfB);
            send(
                    "bank.public.a",
                    1,
                    create("a", money(2, 20)).in(3, 2).at(6),
                    update("a", null, money(2, 10)).in(3, 3).at(7));
            send(
                    "bank.public.a",
                    0,
                    create("a", money(1, 50)).in(1, 1).at(1),
                    delete("a", money(1, 0)).in(3, 1).at(5));
            send("bank.public.b", 0, update("b", null, money(1, 90)).in(3, 4).at(8));
            send(
                    "bank.transaction",
                    0,
                    Event.end(1, "a=1", "b=1"),
                    Event.end(2, "a=1", "b=1"),
                    Event.end(3, "a=3", "b=1"));
            List<List<String>> resumed = new ArrayList<>();
            Cluster.Job second = cluster.start(accounts("bank"), resumed, checkpointed(checkpoint));
            second.await("the last transaction", () -> resumed.get(0).contains("+U 100,90"));
            assertThat(changes.get(0)).last().isEqualTo("+U 100,50");
            assertThat(resumed.get(0))
                    .containsExactly("-U 100,50", "+U 100,70", "-U 100,70", "+U 100,90");
        }
    }

    @Test
    void aTransactionThatLacksEventsOrItsEndIsNamed() throws Exception {
        createBank("broken");
        send("broken.public.a", 0, create("a", money(1, 50)).in(7, 1));
        assertThat(Run.failure(() -> Run.of(accounts("broken", BOUNDED))))
                .contains("broken.public.a-0, offset 0", "has no END");
        send("broken.transaction", 0, Event.end(7, "a=1", "b=2"));
        assertThat(Run.failure(() -> Run.of(accounts("broken", BOUNDED))))
                .contains("lacks 2 event(s) of 'public.b'");
    }

    @Test
    void twoInsertsIntoOneTopicBothCommit() throws Exception {
        broker.create("twice", 1);
        Run.of(
                Run.table("t (id INT)", Files.writeString(folder.resolve("log"), "+,t,1\n"))
                        + log("sink (id INT)", "twice")
                        + "INSERT INTO sink SELECT id FROM t; INSERT INTO sink SELECT id + 1 FROM"
                        + " t",
                checkpointed(null));
        Cluster.await("both commits", () -> broker.read("twice").size() == 2);
        assertThat(broker.read("twice"))
                .extracting(ConsumerRecord::value)
                .containsExactlyInAnyOrder("+,sink,1", "+,sink,2");
    }

    @Test
    void aBrokerThatIsNotThereIsNamed() throws Exception {
        String address = "127.0.0.1:" + Ports.free();
        String script =
                broker.table("t (id INT)", "update-log", "t")
                                .replace(
                                        broker.address(),
                                        address
                                                + "', 'properties.request.timeout.ms' = '500',"
                                                + " 'properties.default.api.timeout.ms' = '500")
                        + SELECT;
        assertThatThrownBy(() -> Run.of(script))
                .hasStackTraceContaining("Cannot reach Kafka at " + address);
    }
}
