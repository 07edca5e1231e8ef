package dev.flinkivm.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The built jar, on a cluster of separate processes. */
class ClusterIT {
    @TempDir Path folder;

    @Test
    void survivesAKilledTaskManager() throws Exception {
        String query =
                "SELECT r.a, COUNT(*), MAX(t.d) FROM r JOIN s ON r.b = s.a LEFT JOIN t ON s.b = t.a"
                        + " JOIN k ON k.a = r.c GROUP BY r.a";
        List<RandomLog.Step> steps = new RandomLog(9, 900, 6).steps().subList(0, 600);
        Path log = Files.write(folder.resolve("log"), RandomLog.lines(steps.subList(0, 300)));
        Path out = folder.resolve("out");
        Path script =
                Files.writeString(
                        folder.resolve("job.sql"),
                        RandomLog.ddl(table -> log, "'follow' = 'true'")
                                + Run.table("o (a INT, n BIGINT, d STRING)", out)
                                + "INSERT INTO o "
                                + query);
        Map<String, String> options =
                Map.of(
                        "execution.checkpointing.interval",
                        "500ms",
                        "execution.checkpointing.dir",
                        folder.resolve("checkpoints").toUri().toString(),
                        "heartbeat.interval",
                        "500ms",
                        "heartbeat.timeout",
                        "20s",
                        "restart-strategy.type",
                        "fixed-delay",
                        "restart-strategy.fixed-delay.attempts",
                        "20",
                        "pipeline.max-parallelism",
                        "8");
        try (Processes cluster =
                        new Processes(folder, Processes.OurPlanner.NONE, options, Map.of());
                Oracle oracle = RandomLog.oracle(steps)) {
            cluster.session();
            Process doomed = cluster.taskManager();
            cluster.taskManager();
            cluster.submit(
                    List.of(
                            "-p",
                            "2",
                            Processes.JAR.toString(),
                            "run",
                            script.toString(),
                            "-Divm.layout=staged"));
            Cluster.await("a commit", () -> Logs.sum(out).size() > 0);
            Logs.append(log, RandomLog.lines(steps.subList(300, 450)));
            doomed.destroyForcibly().waitFor();
            cluster.taskManager();
            Logs.append(log, RandomLog.lines(steps.subList(450, 600)));
            Multiset expected = oracle.query(query);
            Cluster.await("the oracle's result", () -> Logs.sum(out).equals(expected));
            assertThat(cluster.logs()).contains("Restoring job", "RocksDB");
        }
    }

    @Test
    void theJarBundlesNothingOfTheRuntime() throws IOException {
        Set<String> bundled = classesIn(Processes.JAR);
        assertThat(bundled)
                .anyMatch(name -> name.endsWith("UpsertKafkaDynamicTableFactory.class"))
                .anyMatch(name -> name.endsWith("DebeziumJsonFormatFactory.class"))
                .anyMatch(name -> name.endsWith("CsvFormatFactory.class"));
        try (Stream<Path> jars = Files.list(Processes.JAR.resolveSibling("lib"))) {
            for (Path jar : jars.toList()) {
                assertThat(classesIn(jar).stream().filter(bundled::contains))
                        .as("%s", jar)
                        .isEmpty();
            }
        }
    }

    private static Set<String> classesIn(Path jar) throws IOException {
        try (JarFile file = new JarFile(jar.toFile())) {
            return file.stream()
                    .map(JarEntry::getName)
                    .filter(name -> name.endsWith(".class"))
                    .collect(Collectors.toSet());
        }
    }
}
