package dev.flinkivm.loader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.testing.CollectedRows;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.StatementSet;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** One task sends all changes of a sink's key, in order, and a row that stays is never deleted. */
class KeyedSinksIT {
    private static final int CUSTOMERS = 12;
    private static final int ORDERS = 40;
    private static final String TOTALS = "(SELECT cid, SUM(amount) AS total FROM o GROUP BY cid) x";

    /** The first column is the sink's key. No update of the log takes a key out of the result. */
    private static final List<String> QUERIES =
            List.of(
                    "SELECT c.id, region, total FROM c JOIN " + TOTALS + " ON x.cid = c.id",
                    "SELECT x.cid, region, total FROM c JOIN " + TOTALS + " ON x.cid = c.id",
                    "SELECT c.id, region, total FROM c LEFT JOIN " + TOTALS + " ON x.cid = c.id",
                    "SELECT id, region, 0 FROM c WHERE NOT EXISTS (SELECT 1 FROM o WHERE cid = c.id"
                            + " AND amount < 0)",
                    "SELECT id, region, 0 FROM c WHERE id IN (SELECT cid FROM o)",
                    "SELECT o.id, amount, region FROM o JOIN c ON cid = c.id",
                    "SELECT o.id, a.region, b.region FROM o LEFT JOIN c a ON cid = a.id LEFT JOIN c"
                            + " b ON amount = b.id",
                    "SELECT o.id, amount, total FROM o JOIN " + TOTALS + " ON x.cid = o.cid",
                    "SELECT cid, MAX(region), SUM(amount) FROM o JOIN c ON cid = c.id GROUP BY cid",
                    "SELECT id, cid, amount FROM (SELECT o.*, ROW_NUMBER() OVER (PARTITION BY"
                        + " region ORDER BY amount, o.id) AS n FROM o JOIN c ON cid = c.id) WHERE n"
                        + " <= 99",
                    "SELECT 1, SUM(amount), MAX(region) FROM o JOIN c ON cid = c.id");

    @TempDir Path folder;

    private final Map<Integer, String> customers = new TreeMap<>();
    private final Map<Integer, String> orders = new TreeMap<>();

    /** A customer's first order stays with it, and the others move. */
    private List<String> log(boolean deletes) {
        Random random = new Random(7);
        List<String> lines = new ArrayList<>();
        for (int step = 0; step < 3000; step++) {
            boolean customer =
                    step < CUSTOMERS || (step >= CUSTOMERS + ORDERS && random.nextInt(4) == 0);
            int id =
                    step < CUSTOMERS + ORDERS
                            ? step - (customer ? 0 : CUSTOMERS)
                            : random.nextInt(customer ? CUSTOMERS : ORDERS);
            String row =
                    customer
                            ? id + "," + random.nextInt(3)
                            : id
                                    + ","
                                    + (id < CUSTOMERS ? id : random.nextInt(CUSTOMERS))
                                    + ","
                                    + random.nextInt(20);
            Map<Integer, String> table = customer ? customers : orders;
            String name = customer ? "c," : "o,";
            boolean delete = deletes && random.nextInt(5) == 0;
            String before = delete ? table.remove(id) : table.put(id, row);
            lines.add("begin");
            lines.addAll(before == null ? List.of() : List.of("-," + name + before));
            lines.addAll(delete ? List.of() : List.of("+," + name + row));
            lines.add("commit");
        }
        return lines;
    }

    private String definitions(boolean keyed, boolean deletes) throws IOException {
        String log =
                " WITH ('connector' = 'update-log', 'path' = '"
                        + Files.write(folder.resolve("log"), log(deletes))
                        + "')";
        String key = keyed ? ", PRIMARY KEY (id) NOT ENFORCED)" : ")";
        return "CREATE TABLE c (id INT, region INT"
                + key
                + log
                + ";\nCREATE TABLE o (id INT, cid INT, amount INT"
                + key
                + log;
    }

    private Multiset recomputed(String query) throws Exception {
        try (Oracle oracle = new Oracle()) {
            oracle.execute(
                    "CREATE TABLE c (id INT, region INT); CREATE TABLE o (id INT, cid INT, amount"
                            + " INT)");
            customers.values().forEach(row -> oracle.execute("INSERT INTO c VALUES (" + row + ")"));
            orders.values().forEach(row -> oracle.execute("INSERT INTO o VALUES (" + row + ")"));
            return oracle.query(query);
        }
    }

    /** What a sink holds after some changes, each of which must fit what it held before. */
    private static Multiset applied(List<String> changes, String query) {
        Map<String, String> rows = new HashMap<>();
        Set<String> halfUpdated = new HashSet<>();
        for (String change : changes) {
            String row = change.substring(3);
            String key = row.split(",")[0];
            assertThat(halfUpdated.remove(key))
                    .as("%s in %s", change, query)
                    .isEqualTo(change.startsWith("+U"));
            assertThat(change.startsWith("+") ? rows.put(key, row) : rows.remove(key))
                    .as("%s in %s", change, query)
                    .isEqualTo(change.startsWith("+") ? null : row);
            halfUpdated.addAll(change.startsWith("-U") ? Set.of(key) : Set.of());
        }
        return Multiset.of(rows.values().toArray(String[]::new));
    }

    private static List<List<String>> run(
            TableEnvironment tables, List<String> queries, String more) throws Exception {
        StatementSet job = tables.createStatementSet();
        List<List<String>> changes = new ArrayList<>();
        for (String query : queries) {
            String sink = "sink" + changes.size();
            changes.add(new ArrayList<>());
            tables.executeSql(
                    "CREATE TABLE "
                            + sink
                            + " (k INT PRIMARY KEY NOT ENFORCED, a INT, b INT)"
                            + CollectedRows.options(changes.get(changes.size() - 1), "all")
                                    .replace(")", more + ")"));
            job.addInsertSql("INSERT INTO " + sink + " " + query);
        }
        assertThat(job.explain()).doesNotContain("upsertMaterialize", "expect no gain");
        job.execute().await();
        return changes;
    }

    private TableEnvironment tables(boolean keyed, boolean deletes, String options)
            throws IOException {
        TableEnvironment tables =
                TableEnvironment.create(
                        Run.configuration(("pipeline.max-parallelism=6 " + options).split(" ")));
        Tables.execute(tables, definitions(keyed, deletes));
        return tables;
    }

    @ParameterizedTest
    @CsvSource({
        "true, false, ivm.layout=staged parallelism.default=3",
        "false, false, ivm.layout=staged parallelism.default=2"
                + " table.exec.sink.upsert-materialize=NONE",
        "true, false, ivm.layout=fused parallelism.default=3",
        "true, true, ivm.layout=staged parallelism.default=3",
        "false, true, ivm.layout=fused parallelism.default=1"
    })
    void eachKeyGetsAnOrderlyChangelog(boolean keyed, boolean deletes, String options)
            throws Exception {
        List<List<String>> changes =
                run(tables(keyed, deletes, options), QUERIES, ", 'sink.parallelism' = '2'");
        for (int i = 0; i < QUERIES.size(); i++) {
            assertThat(applied(changes.get(i), QUERIES.get(i)))
                    .as(QUERIES.get(i))
                    .isEqualTo(recomputed(QUERIES.get(i)));
            assertThat(changes.get(i))
                    .as(QUERIES.get(i))
                    .noneMatch(change -> !deletes && change.startsWith("-D"));
        }
    }

    @Test
    void ofSeveralRowsWithOneKeyTheLatestIsShown() throws Exception {
        TableEnvironment tables = tables(true, false, "parallelism.default=2");
        Files.write(
                folder.resolve("log"),
                List.of(
                        "+,c,1,5",
                        "+,o,1,1,10",
                        "+,o,2,1,30",
                        "+,o,3,1,20",
                        "-,o,2",
                        "-,o,3",
                        "-,o,1"));
        assertThat(
                        run(
                                        tables,
                                        List.of(
                                                "SELECT cid, amount, region FROM o JOIN c ON cid ="
                                                        + " c.id"),
                                        "")
                                .get(0))
                .startsWith(
                        "+I 1,10,5",
                        "-U 1,10,5",
                        "+U 1,30,5",
                        "-U 1,30,5",
                        "+U 1,20,5",
                        "-U 1,20,5",
                        "+U 1,10,5",
                        "-D 1,10,5")
                .hasSize(8);
    }

    @Test
    void aStreamGetsEachKeysChangesInOrder() throws Exception {
        StreamExecutionEnvironment job =
                StreamExecutionEnvironment.getExecutionEnvironment(
                        Run.configuration("parallelism.default=3", "ivm.layout=staged"));
        StreamTableEnvironment tables = StreamTableEnvironment.create(job);
        Tables.execute(tables, definitions(true, false));
        String query = QUERIES.get(6);
        List<String> changes =
                tables.toChangelogStream(tables.sqlQuery(query))
                        .map(
                                row ->
                                        (row.getKind().shortString()
                                                        + " "
                                                        + row.getField(0)
                                                        + ","
                                                        + row.getField(1)
                                                        + ","
                                                        + row.getField(2))
                                                .replace("null", "NULL"))
                        .executeAndCollect(Integer.MAX_VALUE >> 10);
        assertThat(applied(changes, query)).isEqualTo(recomputed(query));
        assertThat(changes).noneMatch(change -> change.startsWith("-D"));
    }

    @Test
    void upsertsFromOneTaskKeepTheirOrderOnSeveral() throws Exception {
        StreamExecutionEnvironment job =
                StreamExecutionEnvironment.getExecutionEnvironment(
                        Run.configuration("parallelism.default=3"));
        StreamTableEnvironment tables = StreamTableEnvironment.create(job);
        Tables.execute(tables, definitions(true, false));
        List<Row> upserts =
                IntStream.range(0, 3000)
                        .mapToObj(step -> Row.ofKind(RowKind.UPDATE_AFTER, step % 10, step))
                        .toList();
        tables.createTemporaryView(
                "rates",
                tables.fromChangelogStream(
                        job.fromData(upserts, Types.ROW(Types.INT, Types.INT)),
                        Schema.newBuilder()
                                .column("f0", "INT NOT NULL")
                                .column("f1", "INT")
                                .primaryKey("f0")
                                .build(),
                        Release.BUILT.upsertsWithWholeDeletes()));
        assertThat(
                        Tables.sum(
                                tables.executeSql(
                                                "SELECT MIN(f1), COUNT(*) FROM rates JOIN c ON id ="
                                                        + " f0")
                                        .collect()))
                .isEqualTo(Multiset.of("2990,10"));
    }

    @Test
    void aMiniBatchProtectsTheSink() throws Exception {
        String options =
                "table.exec.mini-batch.enabled=true table.exec.mini-batch.size=100000"
                        + " table.exec.mini-batch.allow-latency=1h";
        String query = QUERIES.get(8);
        List<String> changes = run(tables(true, false, options), List.of(query), "").get(0);
        assertThat(applied(changes, query)).isEqualTo(recomputed(query));
        assertThat(changes).hasSize(CUSTOMERS);
    }
}
