package dev.flinkivm.loader;

import static dev.flinkivm.loader.Tables.JOIN;
import static dev.flinkivm.loader.Tables.JOINED;
import static org.apache.flink.table.api.Expressions.$;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.Ivm;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.testing.Auction;
import dev.flinkivm.testing.CollectedRows;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.graph.StreamNode;
import org.apache.flink.table.api.CompiledPlan;
import org.apache.flink.table.api.StatementSet;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.api.internal.TableEnvironmentImpl;
import org.apache.flink.types.Row;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Programs that know nothing of flink-ivm, with the built jar in place of Flink's planner. */
class DropInIT {
    private static final String HEADING = "== Abstract Syntax Tree ==";

    @TempDir Path folder;
    private TableEnvironment tables;

    @BeforeEach
    void makeTables() throws IOException {
        tables = Tables.plain(folder);
    }

    private Multiset select(String sql) throws Exception {
        return Tables.sum(tables.executeSql(sql).collect());
    }

    /** Our operators leave their figures among a job's accumulators. */
    private static Set<String> views(TableResult result) throws Exception {
        return Statistics.from(
                        result.getJobClient()
                                .orElseThrow()
                                .getJobExecutionResult()
                                .get()
                                .getAllAccumulatorResults(),
                        Statistics.OfStage.class)
                .stream()
                .map(Statistics.OfStage::view)
                .collect(Collectors.toSet());
    }

    private String log(String name) {
        return " WITH ('connector' = 'update-log', 'path' = '" + folder.resolve(name) + "')";
    }

    @Test
    void selectsAndTheTableApiRunOnViews() throws Exception {
        TableResult sql = tables.executeSql(JOIN);
        assertThat(Tables.sum(sql.collect())).isEqualTo(JOINED);
        assertThat(views(sql)).containsExactly("query");
        TableResult api =
                tables.from("lots")
                        .join(tables.from("offers"), $("lot").isEqual($("id")))
                        .groupBy($("name"))
                        .select($("name"), $("price").count(), $("price").sum())
                        .execute();
        assertThat(Tables.sum(api.collect())).isEqualTo(JOINED);
        assertThat(views(api)).containsExactly("query");
        assertThat(tables.explainSql(JOIN))
                .startsWith("== flink-ivm ==\nquery: expect")
                .contains(HEADING)
                .doesNotContain("Join(joinType");
    }

    @Test
    void insertsStatementSetsAndCreateTableAsRunOnViews() throws Exception {
        String create = "CREATE TABLE a" + log("a") + " AS " + JOIN;

        assertThat(views(tables.executeSql(create))).containsExactly("into-a");
        Tables.execute(
                tables,
                "CREATE TABLE b (name STRING, n BIGINT, total INT)"
                        + log("b")
                        + ";\nCREATE TABLE c (name STRING, price INT)"
                        + log("c")
                        + ";\nCREATE TABLE d (id INT)"
                        + log("d"));
        StatementSet set =
                tables.createStatementSet()
                        .addInsertSql("INSERT INTO d SELECT id FROM lots")
                        .addInsertSql(
                                "INSERT INTO c (price) SELECT MAX(price) FROM offers GROUP BY lot")
                        .addInsertSql("INSERT INTO b " + JOIN);
        assertThat(views(set.execute())).containsExactlyInAnyOrder("into-b", "into-c");
        assertThat(List.of(Logs.sum(folder.resolve("a")), Logs.sum(folder.resolve("b"))))
                .containsOnly(JOINED);
        assertThat(Logs.sum(folder.resolve("c"))).isEqualTo(Multiset.of("NULL,8", "NULL,4"));
        assertThat(Logs.sum(folder.resolve("d"))).isEqualTo(Multiset.of("1", "2"));
    }

    @Test
    void aCorrectionRevisesItsWindowAndTheTimeMoves() throws Exception {
        String first = "{'id':1,'amount':10,'sold':'2025-03-01 10:05:00'}";
        Path events =
                Files.write(
                        folder.resolve("sales.json"),
                        Stream.of(
                                        "{'op':'c','after':" + first + "}",
                                        "{'op':'c','after':{'id':2,'amount':7,'sold':'2025-03-01"
                                                + " 12:30:00'}}",
                                        "{'op':'u','before':"
                                                + first
                                                + ",'after':"
                                                + first.replace(":10,", ":15,")
                                                + "}")
                                .map(line -> line.replace('\'', '"'))
                                .toList());
        tables.getConfig().set("table.exec.resource.default-parallelism", "3");
        tables.executeSql(
                "CREATE TABLE sales (id INT PRIMARY KEY NOT ENFORCED, amount INT, sold"
                    + " TIMESTAMP(3), WATERMARK FOR sold AS sold) WITH ('connector' = 'filesystem',"
                    + " 'format' = 'debezium-json', 'path' = '"
                        + events
                        + "')");
        assertThat(
                        select(
                                "SELECT HOUR(window_start), SUM(amount) FROM TABLE(TUMBLE(TABLE"
                                        + " sales, DESCRIPTOR(sold), INTERVAL '1' HOUR)) GROUP BY"
                                        + " window_start, window_end"))
                .isEqualTo(Multiset.of("10,15", "12,7"));
        tables.getConfig().set("ivm.now", "watermark");
        assertThat(select("SELECT id FROM sales WHERE sold > LOCALTIMESTAMP - INTERVAL '1' HOUR"))
                .isEqualTo(Multiset.of("2"));
    }

    @Test
    void streamsOfOneJobShareNoUid() throws Exception {
        StreamExecutionEnvironment job =
                StreamExecutionEnvironment.getExecutionEnvironment(Run.configuration());
        StreamTableEnvironment streams =
                Tables.withTables(StreamTableEnvironment.create(job), folder);
        DataStream<Row> own = job.fromData(Row.of(1), Row.of(1));
        streams.createTemporaryView("own", own);
        assertThat(
                        Tables.sum(
                                streams.executeSql("SELECT f0, COUNT(*) FROM own GROUP BY f0")
                                        .collect()))
                .isEqualTo(Multiset.of("1,2"));
        assertThat(own.getTransformation().getUid()).isNull();
        DataStream<Row> both =
                streams.toChangelogStream(streams.sqlQuery(JOIN))
                        .union(streams.toChangelogStream(streams.sqlQuery(JOIN)));
        streams.executeSql("CREATE TABLE b (name STRING, n BIGINT, total INT)" + log("b"));
        streams.createStatementSet().addInsertSql("INSERT INTO b " + JOIN).attachAsDataStream();
        assertThat(job.getStreamGraph(false).getStreamNodes())
                .map(StreamNode::getTransformationUID)
                .contains("ivm/stream/result", "ivm/stream-2/result", "ivm/into-b/result");
        assertThat(Tables.sum(both.executeAndCollect()))
                .isEqualTo(Multiset.of("one,2,13", "two,2,7", "one,2,13", "two,2,7"));
    }

    @Test
    void aTopOneDoesNotWriteTwoRowsToASinkOfInserts() {
        tables.executeSql(
                "CREATE TABLE best (lot INT, price INT)"
                        + CollectedRows.options(new ArrayList<>(), "inserts"));
        assertThatThrownBy(
                        () ->
                                tables.executeSql(
                                        "INSERT INTO best SELECT lot, price FROM (SELECT *,"
                                            + " ROW_NUMBER() OVER (PARTITION BY lot ORDER BY price"
                                            + " DESC) AS n FROM offers) WHERE n = 1"))
                .hasMessageContaining("doesn't support consuming update");
    }

    @Test
    void aWindowIsNeverIgnored() {
        tables.getConfig().set("ivm.enabled", "false").set("ivm.table.offers.window.rows", "2");
        assertThatThrownBy(() -> tables.executeSql(JOIN))
                .hasMessageContainingAll("offers has a window", "ivm.enabled is false");
    }

    @Test
    void pyFlinkFindsTheEnvironment() throws Exception {
        for (String option :
                List.of("ivm.enabled=true", "ivm.enabled=false", "execution.runtime-mode=batch")) {
            Object planner = ((TableEnvironmentImpl) Tables.plain(folder, option)).getPlanner();
            assertThat(planner.getClass().getMethod("getExecEnv").invoke(planner))
                    .isInstanceOf(StreamExecutionEnvironment.class);
            assertThat(planner.getClass()).isPublic();
        }
    }

    @Test
    void explainShowsWhatAViewReads() {
        String query =
                "SELECT name, UUID(), n FROM lots JOIN (SELECT lot, COUNT(*) AS n FROM offers WHERE"
                        + " price > 4 GROUP BY lot) ON lot = id";
        assertThat(tables.explainSql(query))
                .doesNotContain("anonymous_ivm")
                .contains(
                        "LogicalJoin(",
                        "+- IvmStage(view=[query]",
                        "lots, filter=[IS NOT NULL(id)]",
                        "where=[>(price, 4)]");
        tables.getConfig().set("ivm.retain", "true");
        assertThat(tables.explainSql(JOIN))
                .doesNotContain("anonymous_ivm")
                .contains("lots (read whole, for ivm.retain)");
    }

    @Test
    void aResultKeepsItsSchemaAndItsJavaClasses() {
        String query = "SELECT DISTINCT lot, lot, ts, ROW(lot, 'a'), 1 FROM offers WHERE price = 5";
        assertThat(tables.explainSql(query)).contains("flink-ivm runs");
        TableResult ours = tables.executeSql(query);
        tables.getConfig().set("ivm.enabled", "false");
        TableResult stock = tables.executeSql(query);
        assertThat(ours.getResolvedSchema()).isEqualTo(stock.getResolvedSchema());
        assertThat(ours.collect()).toIterable().containsExactly(stock.collect().next());
    }

    @Test
    void whatIsDisabledIsStockFlinksPlan() {
        String ours = tables.explainSql("SELECT name FROM lots");
        tables.getConfig().set("ivm.enabled", "false");
        assertThat(tables.explainSql("SELECT name FROM lots"))
                .startsWith(HEADING)
                .isEqualTo(ours.substring(ours.indexOf(HEADING)));
        assertThat(tables.explainSql(JOIN))
                .startsWith(HEADING)
                .contains("Join(joinType", "GroupAggregate(")
                .doesNotContain("ivm");
    }

    @Test
    void whatWeCannotTakeStaysFlinksWithItsReason() throws Exception {
        tables.executeSql(
                "CREATE TABLE b (name STRING, n BIGINT, total INT) WITH ('connector' ="
                        + " 'blackhole')");
        CompiledPlan compiled = tables.compilePlanSql("INSERT INTO b " + JOIN);
        assertThat(compiled.explain()).contains("a compiled plan", "Join(joinType");
        assertThat(views(compiled.execute())).isEmpty();
        tables = Tables.plain(folder, "execution.runtime-mode=batch");
        assertThat(tables.explainSql(JOIN))
                .contains("expect no gain", "batch mode", "Join(joinType");
        assertThat(select(JOIN)).isEqualTo(JOINED);
    }

    @Test
    void aQueryUnderATtlGetsAView() throws Exception {
        String hinted =
                "SELECT /*+ STATE_TTL('offers' = '1d') */ name FROM lots JOIN offers ON lot = id";
        assertThat(tables.explainSql(hinted))
                .contains("Kept: the rows of offers for 1 d", "Kept: the rows of lots for ever")
                .doesNotContain("Join(joinType");
        assertThatThrownBy(() -> tables.executeSql(hinted.replace("'offers'", "'offer'")))
                .hasMessageContainingAll("STATE_TTL", "offer");
        tables = Tables.plain(folder, "table.exec.state.ttl=1h");
        assertThat(tables.explainSql(JOIN))
                .contains("Kept: each group for 1 h")
                .doesNotContain("Join(joinType");
        assertThat(select(JOIN)).isEqualTo(JOINED);
    }

    @Test
    void aSinkThatTakesNoViewLeavesOnlyItsOwnInsertToFlink() throws Exception {
        Tables.execute(
                tables,
                new Auction(folder).sink("lot INT")
                        + "CREATE TABLE b (name STRING, n BIGINT, total INT)"
                        + log("b"));
        StatementSet set =
                tables.createStatementSet()
                        .addInsertSql(
                                "INSERT INTO sink SELECT lot FROM (SELECT lot, COUNT(*) AS n FROM"
                                        + " offers GROUP BY lot) WHERE n > 1 AND 1 = 0")
                        .addInsertSql("INSERT INTO b " + JOIN);
        assertThat(set.explain())
                .contains("into-sink: expect no gain", "Flink does not take a view here");
        assertThat(views(set.execute())).containsExactly("into-b");
        assertThat(Logs.sum(folder.resolve("b"))).isEqualTo(JOINED);
    }

    @Test
    void aSinkThatIsNotProtectedAgainstDisorderGetsNoViewThatCouldCauseIt() {
        tables.executeSql(
                "CREATE TABLE k (price INT PRIMARY KEY NOT ENFORCED, name STRING) WITH ('connector'"
                        + " = 'blackhole')");
        String insert = "INSERT INTO k SELECT %s, name FROM offers LEFT JOIN lots ON lot = id";
        tables.getConfig().set("table.exec.sink.upsert-materialize", "NONE");
        assertThat(tables.explainSql(insert.formatted("price"))).contains("IvmStage");
        assertThat(tables.explainSql(insert.formatted("price + RAND_INTEGER(1)")))
                .contains("upsert-materialize is NONE")
                .doesNotContain("IvmStage");
    }

    @Test
    void aSinkThatKeepsTheLastRowGetsThemInFlinksOrder() {
        tables.executeSql(
                "CREATE TABLE k (lot INT PRIMARY KEY NOT ENFORCED, price INT) WITH ('connector' ="
                        + " 'blackhole')");
        tables.getConfig().set("table.exec.sink.require-on-conflict", "false");
        String insert =
                "INSERT INTO k SELECT o.lot, o.price FROM offers o JOIN lots a ON o.lot = a.id";
        assertThat(tables.explainSql(insert)).doesNotContain("Join(joinType");
        assertThat(tables.explainSql(insert + " JOIN lots b ON a.name = b.name"))
                .contains("may reorder them", "Join(joinType");
    }

    @Test
    void aRandomSourceIsReadOnce() throws Exception {
        Tables.execute(
                tables,
                "CREATE TABLE dice (n INT) WITH ('connector' = 'datagen', 'number-of-rows' ="
                        + " '5');\n"
                        + "CREATE TABLE a (n INT)"
                        + log("a")
                        + ";\nCREATE TABLE b (n INT)"
                        + log("b"));
        StatementSet set =
                tables.createStatementSet()
                        .addInsertSql("INSERT INTO a SELECT DISTINCT n FROM dice");
        assertThat(set.explain()).contains("flink-ivm runs");
        assertThat(set.addInsertSql("INSERT INTO b SELECT n FROM dice").explain())
                .contains("dice twice");
        set.execute().await();
        assertThat(Logs.sum(folder.resolve("a")).counts())
                .isNotEmpty()
                .containsOnlyKeys(Logs.sum(folder.resolve("b")).counts().keySet());
    }

    @Test
    void ourOptionsAreNeverIgnored() {
        tables.getConfig().set("ivm.table.offers.window.rows", "1").set("ivm.enabled", "false");
        assertThatThrownBy(() -> tables.executeSql(JOIN))
                .hasMessageContaining("Table offers has a window");
        tables.getConfig().set("ivm.enabled", "true").set("ivm.enable", "false");
        assertThatThrownBy(() -> tables.executeSql(JOIN))
                .hasMessageContaining("Unknown option ivm.enable.");
    }

    @Test
    void certainAnswersAreGivenOrRefused() throws Exception {
        tables.getConfig().set("ivm.answers", "certain").set("ivm.table.offers.repair-key", "lot");
        assertThat(
                        Tables.sum(
                                tables.executeSql("SELECT name FROM lots JOIN offers ON lot = id")
                                        .collect()))
                .isEqualTo(Multiset.of("one", "two"));
        assertThatThrownBy(() -> tables.executeSql(JOIN))
                .hasMessageContaining("lies below an aggregate");
        tables.getConfig().set("ivm.enabled", "false");
        assertThatThrownBy(() -> tables.executeSql(JOIN))
                .hasMessageContaining("ivm.answers would be ignored");
    }

    @Test
    void aProgramsOwnViewKeepsItsName() throws Exception {
        StreamTableEnvironment streams =
                Tables.withTables(
                        StreamTableEnvironment.create(
                                StreamExecutionEnvironment.getExecutionEnvironment(
                                        Run.configuration())),
                        folder);
        TableResult result =
                Ivm.create(streams)
                        .maintain("mine", streams.sqlQuery(JOIN))
                        .groupBy($("n"))
                        .select($("total").sum())
                        .execute();
        assertThat(Tables.sum(result.collect())).isEqualTo(Multiset.of("20"));
        assertThat(views(result)).containsExactly("mine");
    }

    @Test
    void theJarHasNoClassThatAUsersJarMayHaveToo() throws Exception {
        try (JarFile jar =
                new JarFile(
                        new File(
                                IvmPlanner.class
                                        .getProtectionDomain()
                                        .getCodeSource()
                                        .getLocation()
                                        .toURI()))) {
            assertThat(jar.stream().map(JarEntry::getName).filter(name -> name.endsWith(".class")))
                    .isNotEmpty()
                    .allMatch(
                            name ->
                                    name.startsWith("dev/flinkivm/")
                                            || name.startsWith(
                                                    "org/apache/flink/table/planner/loader/"));
        }
    }
}
