package dev.flinkivm.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import java.io.File;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.util.FileUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The job manager of an application fails over, under high availability with a real ZooKeeper. */
class FailoverIT {
    private static final String QUERY =
            "SELECT r.a, COUNT(*), MAX(k.d) FROM r JOIN k ON k.a = r.b JOIN s ON s.c < r.c GROUP BY"
                    + " r.a";

    @TempDir Path folder;
    private final List<RandomLog.Step> steps = new RandomLog(9, 600, 6).steps();
    private int written;

    /**
     * The second job manager runs main again, which then finds no state to learn the plans from.
     */
    @Test
    void aJobKeepsThePlansOfAnEarlierReleaseWithNoOptionSet() throws Exception {
        String script =
                RandomLog.ddl(table -> folder.resolve("log"), "'follow' = 'true'")
                        + Run.table("o (a INT, n BIGINT, d STRING)", folder.resolve("out"))
                        + "INSERT INTO o "
                        + QUERY;
        String savepoint;
        Multiset first = feed(100);
        try (Cluster earlier = new Cluster()) {
            Cluster.Job job =
                    earlier.start(
                            script,
                            new ArrayList<>(),
                            "ivm.layout.rule=1",
                            "execution.checkpointing.interval=200ms");
            job.await("the first result", () -> Logs.sum(folder.resolve("out")).equals(first));
            savepoint = job.stopWithSavepoint(folder);
        }

        int port = Ports.free();
        Map<String, String> options =
                Map.of(
                        "high-availability.type",
                        "zookeeper",
                        "high-availability.zookeeper.quorum",
                        "localhost:" + port,
                        "high-availability.zookeeper.client.session-timeout",
                        "4s",
                        "high-availability.storageDir",
                        folder.resolve("ha").toUri().toString(),
                        "execution.state-recovery.path",
                        savepoint,
                        "execution.checkpointing.interval",
                        "500ms",
                        "execution.checkpointing.dir",
                        folder.resolve("checkpoints").toUri().toString());
        String[] main = {"run", Files.writeString(folder.resolve("job.sql"), script).toString()};
        try (Processes cluster =
                new Processes(
                        folder, Processes.OurPlanner.NONE, options, Map.of(), Processes.JAR)) {
            cluster.zooKeeper(port);
            Process doomed = cluster.application(main);
            cluster.taskManager();
            awaitResult(cluster, feed(250));
            FileUtils.deleteDirectory(new File(URI.create(savepoint)));
            feed(300);
            doomed.destroyForcibly().waitFor();

            cluster.application(main);
            awaitResult(cluster, feed(400));
            assertThat(cluster.logs()).containsPattern("Restoring job \\w+ from Checkpoint");
        }
    }

    /** Writes the log up to a step, and returns the query's result there. */
    private Multiset feed(int upTo) throws Exception {
        Logs.append(folder.resolve("log"), RandomLog.lines(steps.subList(written, upTo)));
        written = upTo;
        try (Oracle oracle = RandomLog.oracle(steps.subList(0, upTo))) {
            return oracle.query(QUERY);
        }
    }

    private void awaitResult(Processes cluster, Multiset expected) throws Exception {
        assertThat(expected).isNotEqualTo(Logs.sum(folder.resolve("out")));
        try {
            Cluster.await(
                    "the oracle's result", () -> Logs.sum(folder.resolve("out")).equals(expected));
        } catch (AssertionError timedOut) {
            throw new AssertionError(cluster.logs(), timedOut);
        }
    }
}
