package dev.flinkivm.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.flink.table.functions.ScalarFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A new query is filled from retained rows while changes come and the job is killed. */
class RetainedFillTest {
    private static final String CHECKPOINTS = "execution.checkpointing.interval=100ms";

    @TempDir Path folder;

    /** True, and slowly. */
    public static final class Slow extends ScalarFunction {
        public boolean eval(Integer unused) throws InterruptedException {
            Thread.sleep(1);
            return true;
        }
    }

    @Test
    void aFillThatIsKilledHalfWayGoesOnExactlyOnce() throws Exception {
        int rows = 3000;
        Path log =
                Files.write(
                        folder.resolve("log"),
                        IntStream.range(0, rows).mapToObj(i -> "+,t," + i + ",0").toList());
        Path out = folder.resolve("out");
        String first =
                Run.table("t (id INT PRIMARY KEY NOT ENFORCED, v INT)", log, "'follow' = 'true'")
                        + "SELECT COUNT(*) FROM t;\n";
        String both =
                first
                        + Run.table("filled (id INT, v INT)", out)
                        + "CREATE FUNCTION slow AS '"
                        + Slow.class.getName()
                        + "'; INSERT INTO filled SELECT * FROM t WHERE slow(id)";
        String kept =
                "execution.checkpointing.externalized-checkpoint-retention=RETAIN_ON_CANCELLATION";
        String where = "execution.checkpointing.dir=" + folder.resolve("checkpoints").toUri();
        try (Cluster cluster = new Cluster()) {
            List<List<String>> counts = new ArrayList<>();
            Cluster.Job job = cluster.start(first, counts, "ivm.retain=true", CHECKPOINTS);
            job.await("the count", () -> counts.get(0).contains("+U " + rows));
            job.awaitCheckpoint();
            String saved = "execution.state-recovery.path=" + job.stopWithSavepoint(folder);
            Cluster.Job filling = cluster.start(both, counts, saved, CHECKPOINTS, kept, where);
            filling.await("a part of the fill", () -> Logs.sum(out).size() > 0);
            Logs.append(
                    log,
                    IntStream.range(0, 300)
                            .mapToObj(i -> (i % 2 == 0 ? "-,t," : "+,t,") + i + ",1")
                            .toList());
            filling.await("the live changes", () -> counts.get(1).contains("+U " + (rows - 150)));
            filling.awaitCheckpoint();
            String state = "execution.state-recovery.path=" + filling.kill();
            assertThat(Logs.sum(out).size()).isLessThan(rows - 150);

            Multiset expected =
                    Multiset.of(
                            IntStream.range(0, rows)
                                    .filter(i -> i >= 300 || i % 2 == 1)
                                    .mapToObj(i -> i + (i < 300 ? ",1" : ",0"))
                                    .toArray(String[]::new));
            Cluster.Job resumed = cluster.start(both, counts, state, CHECKPOINTS);
            resumed.await("the whole view", () -> Logs.sum(out).equals(expected));
            resumed.awaitCheckpoint();
            resumed.stopWithSavepoint(folder);
            assertThat(Logs.sum(out)).isEqualTo(expected);
        }
    }
}
