package dev.flinkivm.log.kafka;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.WithBroker;
import dev.flinkivm.util.Lists;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Pipelines over a real broker. */
class KafkaTest extends WithBroker {

    @TempDir Path folder;

    /**
     * Table r goes to an update log, s as Debezium events to Flink's kafka connector, and k to its
     * upsert-kafka.
     */
    /**
     * Flink's connectors give a view only the columns read, so a delete must be of a row that is
     * there.
     */
    private final List<String> inS = new ArrayList<>();

    private void produce(List<RandomLog.Step> steps) {
        for (String line : RandomLog.lines(steps)) {
            boolean insert = line.startsWith("+");
            if (line.startsWith(",s,", 1)) {
                if (insert ? !inS.add(line.substring(1)) : !inS.remove(line.substring(1))) {
                    continue;
                }
                broker.send(
                        "s",
                        RandomLog.json(line),
                        "{\"op\":\""
                                + (insert ? "c\",\"after" : "d\",\"before")
                                + "\":"
                                + RandomLog.json(line)
                                + "}");
            } else if (line.startsWith(",k,", 1)) {
                broker.send("k", line.split(",")[2], insert ? RandomLog.json(line) : null);
            } else {
                broker.send("log", null, line);
            }
        }
        broker.flush();
    }

    @Test
    void aKilledJobCommitsExactlyTheOraclesResult() throws Exception {
        for (String topic : List.of("log", "s", "k", "latest", "changes")) {
            broker.create(topic, topic.length() == 1 ? 3 : 1);
        }
        String columns = " (a INT, b INT, c INT, d STRING";
        String groups =
                "SELECT k.a, COUNT(*), MIN(r.d) FROM r, s, k WHERE r.b = s.a AND s.b = k.a GROUP BY"
                        + " k.a";
        String rows = "SELECT r.a, s.c FROM r JOIN s ON r.b = s.a";
        String script =
                broker.table("r" + columns + ")", "update-log", "log")
                        + broker.table(
                                "s" + columns + ")",
                                "kafka",
                                "s",
                                "'format' = 'debezium-json', 'scan.startup.mode' ="
                                        + " 'earliest-offset'")
                        + broker.table(
                                "k" + columns + ", PRIMARY KEY (a) NOT ENFORCED)",
                                "upsert-kafka",
                                "k",
                                "'key.format' = 'csv', 'value.format' = 'json'")
                        + broker.table(
                                "upserts (a INT PRIMARY KEY NOT ENFORCED, n BIGINT, d STRING)",
                                "upsert-kafka",
                                "latest",
                                "'key.format' = 'csv', 'value.format' = 'csv',"
                                        + " 'value.csv.null-literal' = 'NULL',"
                                        + " 'value.csv.disable-quote-character' = 'true',"
                                        + " 'sink.delivery-guarantee' = 'exactly-once',"
                                        + " 'sink.transactional-id-prefix' = 'upserts',"
                                        + " 'properties.transaction.timeout.ms' = '60000'")
                        + broker.table("changes (a INT, c INT)", "update-log", "changes")
                        + "INSERT INTO upserts "
                        + groups
                        + "; INSERT INTO changes "
                        + rows;
        List<RandomLog.Step> steps = new RandomLog(5, 600, 6).steps().subList(0, 450);
        List<String> options =
                List.of(
                        "state.backend.type=rocksdb",
                        "parallelism.default=2",
                        "pipeline.max-parallelism=8",
                        "execution.checkpointing.interval=1s",
                        "execution.checkpointing.dir=" + folder.toUri(),
                        "execution.checkpointing.externalized-checkpoint-retention=RETAIN_ON_CANCELLATION",
                        "restart-strategy.type=none");
        try (Cluster cluster = new Cluster();
                Oracle oracle = RandomLog.oracle(steps)) {
            produce(steps.subList(0, 150));
            Cluster.Job first =
                    cluster.start(script, new ArrayList<>(), options.toArray(String[]::new));
            first.await("a commit", () -> !broker.read("changes").isEmpty());
            produce(steps.subList(150, 300));
            // Lets it write rows that no checkpoint covers.
            Thread.sleep(300);
            Cluster.Job second =
                    cluster.start(
                            script,
                            new ArrayList<>(),
                            Lists.concat(
                                            options,
                                            List.of(
                                                    "execution.state-recovery.path="
                                                            + first.kill()))
                                    .toArray(String[]::new));
            produce(steps.subList(300, 450));
            Supplier<List<Multiset>> committed =
                    () -> {
                        Map<String, String> latest = new HashMap<>();
                        broker.read("latest")
                                .forEach(
                                        record ->
                                                latest.compute(
                                                        record.key(),
                                                        (key, old) -> record.value()));
                        return List.of(
                                Multiset.of(latest.values().toArray(String[]::new)),
                                Logs.sum(
                                        broker.read("changes").stream()
                                                .flatMap(record -> record.value().lines())));
                    };
            List<Multiset> expected = List.of(oracle.query(groups), oracle.query(rows));
            second.await("the result", () -> committed.get().equals(expected));
            second.awaitCheckpoint();
            assertThat(committed.get()).isEqualTo(expected).allMatch(result -> result.size() > 0);
        }
    }

    @Test
    void aDeleteFindsItsKeyInTheMessageKeyOrNamesItsOffset() throws Exception {
        broker.create("cdc", 1);
        String source = ",\"source\":{\"table\":\"t\"}}";
        broker.send("cdc", "{\"id\":1}", "{\"op\":\"c\",\"after\":{\"id\":1}" + source);
        broker.send(
                "cdc",
                "{\"schema\":{},\"payload\":{\"id\":1}}",
                "{\"op\":\"d\",\"before\":null" + source);
        broker.send("cdc", "{\"id\":1}", null);
        broker.flush();
        String script =
                broker.table(
                                "t (id INT PRIMARY KEY NOT ENFORCED)",
                                "update-log",
                                "cdc",
                                "'format' = 'debezium-json', 'follow' = 'false'")
                        + "SELECT * FROM t";
        assertThat(Run.of(script).only()).containsExactly("+I 1", "-D 1");
        broker.send("cdc", null, "{\"op\":\"d\",\"before\":null" + source);
        broker.flush();
        assertThat(Run.failure(() -> Run.of(script)))
                .contains("partition cdc-0, offset 3", "REPLICA IDENTITY");
    }
}
