package dev.flinkivm.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.flinkivm.testing.Auction;
import dev.flinkivm.testing.Embedded;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.testing.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarOutputStream;
import org.apache.flink.FlinkVersion;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the command's own cluster does for batch jobs and for sinks. */
class EmbeddedFlinkTest {
    @TempDir Path folder;

    private Auction auction;

    @BeforeEach
    void makeTables() {
        auction = new Auction(folder);
    }

    @Test
    void batchModeRunsJoinsThatFlinkPlansAsItGoes() throws Exception {
        Run run =
                Embedded.run(
                        auction.lots()
                                + auction.offers()
                                + "WITH sums AS (SELECT lot, SUM(price) AS total FROM offers GROUP"
                                + " BY lot) SELECT name FROM sums a JOIN lots ON lot = id WHERE"
                                + " total > (SELECT AVG(total) FROM sums b WHERE b.lot <> a.lot)"
                                + " ORDER BY name LIMIT 5",
                        "execution.runtime-mode=batch",
                        "table.optimizer.join.broadcast-threshold=-1");
        assertThat(run.only()).containsExactly("+I one");
    }

    @Test
    void batchModeRunsAdaptiveJoins() throws Exception {
        Run run =
                Embedded.run(
                        """
                        CREATE TABLE n (a INT) WITH ('connector' = 'datagen', 'fields.a.kind' = 'sequence',
                          'fields.a.start' = '1', 'fields.a.end' = '9', 'number-of-rows' = '9');
                        SELECT COUNT(*) FROM n x JOIN n y ON x.a = y.a + 1
                        """,
                        "execution.runtime-mode=batch",
                        "table.exec.disabled-operators=SortMergeJoin");
        assertThat(run.only()).containsExactly("+I 8");
    }

    @Test
    void aRunWithStateCommitsItsLastFile() throws Exception {
        Path log = folder.resolve("log");
        String script =
                Run.table("t (k INT)", log, "'insert-only' = 'true'")
                        + auction.sink("k INT")
                        + "INSERT INTO sink SELECT a.k FROM t a JOIN t b ON a.k = b.k";
        for (int k = 1; k <= 2; k++) {
            Logs.append(log, List.of("+,t," + k));
            Embedded.resume(folder.resolve("state"), script);
            assertThat(auction.committed()).hasSize(k).contains(String.valueOf(k));
        }
    }

    @Test
    void twoExactlyOnceWritersOfOneFileAreRefused() throws Exception {
        String script =
                auction.lots()
                        + Run.table("out1 (id INT)", folder.resolve("out"))
                        + "INSERT INTO out1 SELECT id FROM lots; INSERT INTO out1 SELECT id + 2"
                        + " FROM lots";
        assertThat(Run.failure(() -> Embedded.run(script, "execution.checkpointing.interval=1h")))
                .contains("only writer");
    }

    @Test
    void anInsertKeepsItsConflictClause() throws Exception {
        assumeTrue(
                FlinkVersion.current().compareTo(FlinkVersion.v2_2) > 0,
                "Flink 2.3 has the clause");
        String script =
                auction.lots()
                        + auction.offers()
                        + Run.table(
                                "best (name STRING, price INT, PRIMARY KEY (name) NOT ENFORCED)",
                                folder.resolve("out"))
                        + "INSERT INTO best SELECT name, MAX(price) FROM offers JOIN lots ON lot ="
                        + " id GROUP BY name, price ON CONFLICT DO ";
        Embedded.run(script + "DEDUPLICATE");
        assertThat(Files.readAllLines(folder.resolve("out")))
                .anyMatch(line -> line.startsWith("+,best,one"));
        assertThatThrownBy(() -> Embedded.run(script + "ERROR"))
                .hasStackTraceContaining("ERROR")
                .hasStackTraceContaining("watermark");
    }

    @Test
    void aFunctionFromAnAddedJarRunsInAJoinsCondition() throws Exception {
        Path source =
                Files.writeString(
                        folder.resolve("Twice.java"),
                        "public class Twice extends org.apache.flink.table.functions.ScalarFunction"
                                + " { public Integer eval(Integer n) { return 2 * n; } }");
        assertThat(
                        javax.tools.ToolProvider.getSystemJavaCompiler()
                                .run(null, null, null, "-proc:none", source.toString()))
                .isZero();
        Path jar = folder.resolve("twice.jar");
        try (JarOutputStream out = new JarOutputStream(Files.newOutputStream(jar))) {
            out.putNextEntry(new JarEntry("Twice.class"));
            Files.copy(folder.resolve("Twice.class"), out);
        }
        Run run =
                Embedded.run(
                        "ADD JAR '"
                                + jar
                                + "'; CREATE TEMPORARY FUNCTION twice AS 'Twice';"
                                + auction.lots()
                                + "SELECT a.name, b.name FROM lots a JOIN lots b ON twice(a.id) ="
                                + " b.id");
        assertThat(run.only()).containsExactly("+I one,two");
    }

    @Test
    void aBrokerThatFlinksConnectorCannotReachIsNamed() throws Exception {
        String address = "127.0.0.1:" + Ports.free();
        String script =
                "CREATE TABLE t (id INT) WITH ('connector' = 'kafka', 'topic' = 't', 'format' ="
                        + " 'csv', 'scan.startup.mode' = 'earliest-offset',"
                        + " 'properties.bootstrap.servers' = '"
                        + address
                        + "', 'properties.request.timeout.ms' = '500',"
                        + " 'properties.default.api.timeout.ms' = '500'); SELECT * FROM t";
        assertThat(Run.failure(() -> Embedded.run(script)))
                .contains("Cannot reach Kafka at " + address);
    }
}
