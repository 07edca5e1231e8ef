package dev.flinkivm.recovery;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.flink.table.functions.ScalarFunction;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tasks fail at random points, and the job is resumed at parallelism 1, 4 and 2 under another
 * storage. What it commits is the oracle's result.
 */
class FaultTest {
    private static final List<String> QUERIES =
            List.of(
                    "SELECT r.a, s.b, k.c FROM r, s, k WHERE r.b = s.a AND s.b = k.a AND"
                            + " survives(r.c) AND survives(r.a + k.c)",
                    "SELECT r.a, CAST(COUNT(*) AS INT), MAX(t.c) FROM r JOIN s ON r.b = s.a LEFT"
                            + " JOIN t ON s.b = t.a GROUP BY r.a",
                    "SELECT CAST(COUNT(*) AS INT), SUM(b), MIN(c) FROM t WHERE NOT EXISTS (SELECT 1"
                            + " FROM k WHERE k.a = t.a)");
    private static final AtomicInteger CALLS_TO_FAILURE = new AtomicInteger(-1);
    private static final AtomicInteger FAILURES = new AtomicInteger();
    @TempDir Path folder;

    /** True, unless it is time to fail. It runs both in the intake and in a stage. */
    public static final class Survives extends ScalarFunction {
        public boolean eval(Integer unused) {
            if (CALLS_TO_FAILURE.decrementAndGet() == 0) {
                FAILURES.incrementAndGet();
                throw new IllegalStateException("injected");
            }
            return true;
        }
    }

    @ParameterizedTest
    @CsvSource({
        "1, fused, false, change",
        "2, fused, true, batch",
        "3, staged, true, change",
        "4, staged, false, checkpoint"
    })
    void nothingIsLostOrRepeated(int seed, String layout, boolean unaligned, String emit)
            throws Exception {
        Random random = new Random(seed);
        List<RandomLog.Step> steps = new RandomLog(seed, 900, 8).steps().subList(0, 600);
        Path log = Files.createFile(folder.resolve("log"));
        String state = null;
        FAILURES.set(0);
        try (Cluster cluster = new Cluster()) {
            for (int phase = 0; phase < 3; phase++) {
                Cluster.Job job =
                        cluster.start(
                                script(log),
                                new ArrayList<>(),
                                Stream.of(
                                                "ivm.layout=" + layout,
                                                "ivm.emit=" + emit,
                                                "ivm.cells=6",
                                                "pipeline.max-parallelism=12",
                                                "parallelism.default="
                                                        + List.of(1, 4, 2).get(phase),
                                                "ivm.storage="
                                                        + List.of("memory", "rocksdb", "file")
                                                                .get(phase),
                                                "ivm.storage.cache-size=16kb",
                                                "state.backend.type="
                                                        + (seed % 2 == 1 ? "rocksdb" : "hashmap"),
                                                "execution.checkpointing.interval=50ms",
                                                "execution.checkpointing.unaligned.enabled="
                                                        + unaligned,
                                                "execution.checkpointing.dir="
                                                        + folder.resolve("checkpoints").toUri(),
                                                "execution.checkpointing.externalized-checkpoint-retention=RETAIN_ON_CANCELLATION",
                                                "restart-strategy.type=fixed-delay",
                                                "restart-strategy.fixed-delay.attempts=3",
                                                "restart-strategy.fixed-delay.delay=10ms",
                                                state == null
                                                        ? null
                                                        : "execution.state-recovery.path=" + state)
                                        .filter(Objects::nonNull)
                                        .toArray(String[]::new));
                job.awaitCheckpoint();
                int failures = FAILURES.get();
                CALLS_TO_FAILURE.set(10 + random.nextInt(40));
                for (int part = 0; part < 24; part++) {
                    // Parts end anywhere, also inside a transaction.
                    List<String> lines =
                            RandomLog.lines(steps.subList(phase * 200, phase * 200 + 200));
                    Logs.append(
                            log,
                            lines.subList(
                                    lines.size() * part / 24, lines.size() * (part + 1) / 24));
                    Thread.sleep(random.nextInt(30));
                }
                job.await("the failure", () -> FAILURES.get() > failures);
                job.awaitCheckpoint();
                if (phase == 2) {
                    awaitOracle(job, steps);
                }
                state = phase == 1 ? job.stopWithSavepoint(folder) : job.kill();
            }
        }
    }

    private void awaitOracle(Cluster.Job job, List<RandomLog.Step> steps) throws Exception {
        try (Oracle oracle = RandomLog.oracle(steps)) {
            oracle.execute("CREATE MACRO survives(x) AS true");
            for (int q = 0; q < QUERIES.size(); q++) {
                Multiset expected = oracle.query(QUERIES.get(q));
                Path out = folder.resolve("out" + q);
                job.await(
                        "query " + q + " to commit " + expected,
                        () -> Logs.sum(out).equals(expected));
                job.awaitCheckpoint();
                assertThat(Logs.sum(out)).isEqualTo(expected);
                assertThat(expected.size()).isPositive();
            }
        }
    }

    private String script(Path log) {
        return RandomLog.ddl(table -> log, "'follow' = 'true'")
                + "CREATE FUNCTION survives AS '"
                + Survives.class.getName()
                + "';\n"
                + IntStream.range(0, QUERIES.size())
                        .mapToObj(
                                q ->
                                        Run.table(
                                                        "out" + q + " (x INT, y INT, z INT)",
                                                        folder.resolve("out" + q))
                                                + "INSERT INTO out"
                                                + q
                                                + " "
                                                + QUERIES.get(q)
                                                + ";\n")
                        .collect(joining());
    }
}
