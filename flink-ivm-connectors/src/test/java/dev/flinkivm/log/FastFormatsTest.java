package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.formats.StandIn;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.script.Script;
import dev.flinkivm.script.ScriptJob;
import dev.flinkivm.testing.Auction;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.WithBroker;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.util.InstantiationUtil;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The fast path for JSON and CSV inside Flink's own connectors. */
class FastFormatsTest extends WithBroker {
    private static final String OFF = "ivm.fast-formats=false";
    private static final String BOUNDED = "'scan.bounded.mode' = 'latest-offset'";
    private static final String FROM_START = "'scan.startup.mode' = 'earliest-offset'";

    /** Plain, converted by Flink, broken, and plain again. */
    private static final List<String> MESSAGES =
            List.of(
                    "{\"k\":1,\"note\":\"x\",\"n\":2,\"seen\":\"2024-01-31T13:45:00\"}",
                    "{\"k\":\"1\",\"n\":\" 3\",\"seen\":\"2024-01-31T13:46\"}",
                    "{\"k\":1,\"n\":",
                    "{\"n\":5,\"k\":2,\"seen\":\"2024-02-01T00:00:01\"}");

    private static final String COLUMNS = "t (k INT, note STRING, n INT, seen TIMESTAMP(0)";
    private static final String SUMS =
            "SELECT k, SUM(n), MAX(EXTRACT(MINUTE FROM seen)) FROM t GROUP BY k";

    @TempDir Path folder;

    private static boolean usesFastPath(String script, boolean stock, String... options)
            throws Exception {
        StreamGraph graph =
                new ScriptJob(Run.configuration(options), stock)
                        .plan(
                                Script.of("test.sql", script, Map.of()),
                                Run.collectingInto(Settings.Delivery.CHANGES, new ArrayList<>()))
                        .graph();
        int source = graph.getSourceIDs().iterator().next();
        byte[] operator =
                InstantiationUtil.serializeObject(graph.getStreamNode(source).getOperatorFactory());
        return new String(operator, ISO_8859_1).contains(StandIn.class.getPackageName());
    }

    private static void assertBothWays(String script, String... rows) throws Exception {
        assertThat(usesFastPath(script, false)).isTrue();
        assertThat(usesFastPath(script, false, OFF)).isFalse();
        assertThat(usesFastPath(script, false, "ivm.enabled=false")).isFalse();
        assertThat(usesFastPath(script, true)).isFalse();
        List<String> changes = Run.of(script).only();
        assertThat(changes).contains(rows).isEqualTo(Run.of(script, OFF).only());
    }

    private String inFiles(String options) throws Exception {
        Files.write(Files.createDirectories(folder.resolve("p=7")).resolve("part"), MESSAGES);
        return "CREATE TABLE "
                + COLUMNS
                + ", p INT, `file.name` STRING NOT NULL METADATA) PARTITIONED BY (p) WITH"
                + " ('connector' = 'filesystem', 'format' = 'json', 'path' = '"
                + folder
                + "', 'json.timestamp-format.standard' = 'ISO-8601'"
                + options
                + ");";
    }

    @Test
    void filesKeepTheirOptionsPartitionsAndMetadata() throws Exception {
        assertBothWays(
                inFiles(", 'json.ignore-parse-errors' = 'true'")
                        + "SELECT `file.name`, p, SUM(n), COUNT(seen) FROM t WHERE p = 7 GROUP BY"
                        + " `file.name`, p",
                "+U part,7,10,3");
    }

    @Test
    void aQueryWithoutAViewHasItToo() throws Exception {
        assertBothWays(
                inFiles(", 'json.ignore-parse-errors' = 'true'") + "SELECT n, p FROM t WHERE k = 1",
                "+I 2,7",
                "+I 3,7");
        assertBothWays(
                new Auction(folder).offers()
                        + "SELECT lot, SUM(price) FROM TABLE(TUMBLE(TABLE offers, DESCRIPTOR(ts),"
                        + " INTERVAL '1' MINUTE)) WHERE lot = 1 GROUP BY lot, window_start,"
                        + " window_end",
                "+I 1,13");
    }

    @Test
    void aLimitStopsShortOfABrokenMessageAsInFlink() throws Exception {
        String[] lines = new String[2000];
        Arrays.fill(lines, "{'k':1}");
        lines[lines.length - 1] = "{'k':";
        String table = new Auction(folder).file("t (k INT)", "json", lines);
        assertThat(Run.of(table + "SELECT k FROM t LIMIT 1").only()).containsExactly("+I 1");
    }

    @Test
    void aBrokenMessageFailsInFlinksWords() throws Exception {
        String script = inFiles("") + SUMS;
        assertThatThrownBy(() -> Run.of(script))
                .hasStackTraceContaining("Failed to deserialize JSON '" + MESSAGES.get(2));
    }

    @Test
    void aTopicKeepsItsWatermarkAndMetadata() throws Exception {
        broker.create("plain", 1);
        MESSAGES.forEach(message -> broker.send("plain", null, message));
        broker.flush();
        assertBothWays(
                broker.table(
                                COLUMNS + ", `offset` BIGINT METADATA, WATERMARK FOR seen AS seen)",
                                "kafka",
                                "plain",
                                FROM_START,
                                BOUNDED,
                                "'value.format' = 'json'",
                                "'value.json.timestamp-format.standard' = 'ISO-8601'",
                                "'value.json.ignore-parse-errors' = 'true'")
                        + SUMS.replace("SUM(n)", "SUM(n), MAX(`offset`)"),
                "+U 1,5,1,46",
                "+I 2,5,3,0");
    }

    @Test
    void keysAndTombstonesUpsert() throws Exception {
        broker.create("upserts", 1);
        broker.send("upserts", "{\"k\":1}", "{\"n\":2}");
        broker.send("upserts", "{\"k\":2}", "{\"n\":3}");
        broker.send("upserts", "{\"k\":1}", null);
        broker.flush();
        assertBothWays(
                broker.table(
                                "t (k INT PRIMARY KEY NOT ENFORCED, n INT)",
                                "upsert-kafka",
                                "upserts",
                                BOUNDED,
                                "'key.format' = 'json'",
                                "'value.format' = 'json'",
                                "'value.fields-include' = 'EXCEPT_KEY'")
                        + "SELECT n, SUM(k) FROM t GROUP BY n",
                "+I 3,2",
                "-D 2,1");
    }
}
