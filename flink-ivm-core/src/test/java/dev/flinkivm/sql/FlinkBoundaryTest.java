package dev.flinkivm.sql;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Auction;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What Flink's operators hand to a view, and take from one. */
@Tag("job")
class FlinkBoundaryTest {
    private static final String STRATEGY = "table.optimizer.non-deterministic-update.strategy";

    @TempDir Path folder;

    private Auction auction;

    @BeforeEach
    void makeTables() {
        auction = new Auction(folder);
    }

    /** Its retractions carry another stamp than the rows that they retract. */
    private String orders(String more) throws IOException {
        return auction.file(
                "orders (id INT, lot INT, stamp INT" + more + ")",
                "debezium-json",
                "{'op':'c','after':{'id':1,'lot':1,'stamp':1}}",
                "{'op':'c','after':{'id':2,'lot':1,'stamp':2}}",
                "{'op':'u','before':{'id':1,'lot':1,'stamp':3},'after':{'id':1,'lot':2,'stamp':3}}",
                "{'op':'d','before':{'id':2,'lot':1,'stamp':4}}");
    }

    @Test
    void aRetractionFindsItsRowByKey() throws Exception {
        Run run =
                Run.of(
                        auction.lots()
                                + auction.offers()
                                + orders(", PRIMARY KEY (id) NOT ENFORCED")
                                + """
                                SELECT o.id, o.stamp, name FROM orders o JOIN lots ON lot = lots.id;
                                SELECT name, CHAR_LENGTH(tag || name) FROM (SELECT lot, UUID() AS tag FROM orders) JOIN lots ON lot = id;
                                SELECT name, r + lot * id < 9 FROM (SELECT lot, RAND() AS r, COUNT(*) FROM offers GROUP BY lot) JOIN lots ON lot = id;
                                SELECT SUM(price) FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY lot ORDER BY price DESC, CAST(ts AS STRING)) AS n FROM offers) WHERE n = 1
                                """,
                        "parallelism.default=2");
        assertThat(IntStream.range(0, 4).mapToObj(run::result))
                .containsExactly(
                        Multiset.of("1,3,two"),
                        Multiset.of("two,39"),
                        Multiset.of("one,true", "two,true"),
                        Multiset.of("12"));
    }

    /** Flink would take the sink, and append each better offer to the last. */
    @Test
    void aTopOneOverAJoinDoesNotFallToFlinkForASinkThatOnlyAppends() throws Exception {
        String script =
                auction.lots()
                        + auction.offers()
                        + auction.sink("name STRING, price INT")
                        + """
                        INSERT INTO sink SELECT name, price FROM (
                          SELECT name, price, ROW_NUMBER() OVER (PARTITION BY name ORDER BY price DESC, lot) AS n
                          FROM offers JOIN lots ON lot = id)
                        WHERE n <= 1
                        """;
        assertThat(Run.failure(() -> Run.of(script))).contains("doesn't support consuming update");
    }

    @Test
    void withoutAKeyWhatVariesIsRefusedUnlessItRanBefore() throws Exception {
        String script =
                auction.lots()
                        + orders("")
                        + "SELECT name, tag FROM (SELECT lot, UUID() AS tag FROM orders) JOIN lots"
                        + " ON lot = id";
        assertThat(Run.failure(() -> Run.explain(script))).contains("UUID", "PRIMARY KEY");
        assertThat(Run.explain(script, "ivm.layout.rule=3").get(0).warnings())
                .singleElement()
                .asString()
                .contains("UUID", "PRIMARY KEY");
        assertThat(
                        Run.failure(
                                () ->
                                        Run.explain(
                                                script,
                                                "ivm.layout.rule=3",
                                                STRATEGY + "=TRY_RESOLVE")))
                .contains("UUID", "TRY_RESOLVE");
    }

    @Test
    void aLookupThatHasChangedRetractsWhatWasStored() throws Exception {
        String script =
                auction.lots()
                        + auction.file(
                                "orders (id INT PRIMARY KEY NOT ENFORCED, lot INT, pt AS"
                                        + " PROCTIME())",
                                "debezium-json",
                                "{'op':'c','after':{'id':1,'lot':1}}",
                                "{'op':'c','after':{'id':2,'lot':2}}",
                                "{'op':'d','before':{'id':1,'lot':1}}")
                        + "CREATE TABLE drifting (id INT PRIMARY KEY NOT ENFORCED, version INT)"
                        + " WITH ('connector' = 'drifting');SELECT name, version FROM orders o LEFT"
                        + " JOIN drifting FOR SYSTEM_TIME AS OF o.pt AS d ON o.lot = d.id JOIN lots"
                        + " ON o.lot = lots.id";
        assertThat(Run.of(script).result(0)).isEqualTo(Multiset.of("two,2"));
        assertThat(Run.of(script.replace("LEFT JOIN", "JOIN")).result(0))
                .isEqualTo(Multiset.of("two,2"));
        assertThat(Run.of(script.replace("LEFT JOIN", "JOIN"), STRATEGY + "=TRY_RESOLVE").result(0))
                .isEqualTo(Multiset.of("two,2"));
    }

    @Test
    void aGroupThatFlinkForgetsAndSendsAgainCountsOnce() throws Exception {
        String script =
                """
                CREATE TABLE ticks (n INT) WITH ('connector' = 'datagen', 'number-of-rows' = '6', 'rows-per-second' = '4', 'fields.n.min' = '1', 'fields.n.max' = '1');
                SELECT COUNT(*) FROM (SELECT /*+ STATE_TTL('ticks' = '1ms') */ n, LAST_VALUE(n) AS v FROM ticks GROUP BY n) WHERE v > 0
                """;
        assertThat(Run.of(script).result(0)).isEqualTo(Multiset.of("1"));
    }

    @Test
    void aMiniBatchLeavesWindowsOfTimeAlone() throws Exception {
        Run run =
                Run.of(
                        auction.offers() + "SELECT SUM(price) FROM offers",
                        "table.exec.mini-batch.enabled=true",
                        "table.exec.mini-batch.allow-latency=1ms",
                        "table.exec.mini-batch.size=10",
                        "ivm.table.offers.window.time=1h");
        assertThat(run.result(0)).isEqualTo(Multiset.of("20"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"batch", "checkpoint"})
    void theEndOfInputDoesNotOvertakeRowsThatAreHeld(String emit) throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        List.of("+,t,1,2024-01-01 00:00:01", "+,t,1,2024-01-01 00:00:03"));
        Run run =
                Run.of(
                        Run.table(
                                        "t (k INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts)",
                                        log,
                                        "'insert-only' = 'true'")
                                + "SELECT a.k FROM t a JOIN t b ON a.k = b.k AND b.ts BETWEEN a.ts"
                                + " + INTERVAL '1' SECOND AND a.ts + INTERVAL '5' SECOND;SELECT"
                                + " SUM(k) OVER (ORDER BY ts RANGE BETWEEN INTERVAL '1' MINUTE"
                                + " PRECEDING AND CURRENT ROW) FROM t",
                        "ivm.emit=" + emit,
                        "ivm.emit.batch-delay=1h");
        assertThat(run.result(0)).isEqualTo(Multiset.of("1"));
        assertThat(run.result(1)).isEqualTo(Multiset.of("1", "2"));
    }

    @Test
    void aTopNByDescendingProcessingTimeKeepsTheNewestRows() throws Exception {
        Run run =
                Run.of(
                        auction.file(
                                        "t (k INT, v INT, pt AS PROCTIME())",
                                        "csv",
                                        "1,5",
                                        "1,9",
                                        "1,2",
                                        "1,7")
                                + "SELECT v FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER"
                                + " BY pt DESC) AS n FROM t) WHERE n <= 2");
        assertThat(run.result(0)).isEqualTo(Multiset.of("2", "7"));
    }

    @Test
    void groupingByAWindowsBoundsOnlyAppends() throws Exception {
        Run.of(
                auction.offers()
                        + auction.sink("n BIGINT")
                        + """
                        INSERT INTO sink SELECT MAX(n) FROM (
                          SELECT lot, COUNT(*) AS n, window_start AS s, window_end AS e
                          FROM TABLE(TUMBLE(TABLE offers, DESCRIPTOR(ts), INTERVAL '1' MINUTE)) GROUP BY lot, window_start, window_end)
                        GROUP BY s, e
                        """);
        assertThat(auction.committed()).containsExactlyInAnyOrder("2", "1");
    }

    @Test
    void anOverWindowByEventTimeRunsAboveAJoin() throws Exception {
        String query =
                "SELECT SUM(price) OVER (ORDER BY ts RANGE BETWEEN INTERVAL '1' MINUTE PRECEDING"
                        + " AND CURRENT ROW) FROM joined";
        String script =
                auction.lots()
                        + auction.offers()
                        + "CREATE VIEW joined AS SELECT ts, price, name FROM offers JOIN lots ON"
                        + " lot = id;"
                        + query;
        assertThat(Run.of(script).result(0)).isEqualTo(Multiset.of("5", "13", "16", "4"));
    }

    @Test
    void viewsShareOneReadOfTheFieldsAndRowsThatTheyNeed() throws Exception {
        String table =
                auction.file(
                        "events (kind INT, unread INT, bid ROW<price INT, who ROW<name STRING>>)",
                        "json",
                        "{'kind':1,'unread':'no number','bid':{'price':5,'who':{'name':'x'}}}",
                        "{'kind':2,'unread':'nor this','bid':{'price':7}}",
                        "{'kind':1}",
                        "{'kind':3,'bid':{'price':9}}");
        Run run =
                Run.of(
                        table
                                + "SELECT bid.who.name, COUNT(*) FROM events WHERE kind = 1 GROUP"
                                + " BY bid.who.name; SELECT SUM(bid.price) FROM events WHERE kind ="
                                + " 2");
        assertThat(run.result(0)).isEqualTo(Multiset.of("x,1", "NULL,1"));
        assertThat(run.result(1)).isEqualTo(Multiset.of("7"));
        assertThat(run.sources()).hasSize(2).allMatch(source -> source.changes() == 3);
    }

    @Test
    void aLoneJoinOfInsertsGetsNoViewOnlyBesideOtherOperators() throws Exception {
        String windows =
                "(SELECT lot, MAX(price) AS best FROM TABLE(TUMBLE(TABLE offers, DESCRIPTOR(ts),"
                        + " INTERVAL '1' MINUTE)) GROUP BY lot, window_start, window_end)";
        Run run =
                Run.of(
                        auction.lots()
                                + auction.offers()
                                + orders("")
                                + "SELECT name, best FROM lots JOIN "
                                + windows
                                + " ON lot = id;SELECT name, price FROM lots, offers WHERE lot = id"
                                + " AND price > 7 LIMIT 1;SELECT name, price FROM lots,"
                                + " offers WHERE lot = id AND price > 5;SELECT o.id, best FROM"
                                + " orders o JOIN "
                                + windows
                                + " w ON o.id = w.lot AND best > 9;"
                                + "SELECT COUNT(*) FROM lots JOIN "
                                + windows
                                + " ON lot = id");
        assertThat(run.queries())
                .allMatch(query -> query.compiled().flinkJoins() == 0)
                .map(
                        query ->
                                query.compiled()
                                        .timeOperators()
                                        .toString()
                                        .contains("join of inserts"))
                .containsExactly(true, true, false, false, false);
        assertThat(IntStream.range(0, 5).mapToObj(run::result))
                .containsExactly(
                        Multiset.of("one,8", "two,3", "two,4"),
                        Multiset.of("one,8"),
                        Multiset.of("one,8"),
                        new Multiset(),
                        Multiset.of("3"));
    }

    @Test
    void aTimeThatSeveralSetsSpellOutIsRightInEach() throws Exception {
        Run run =
                Run.of(
                        auction.file(
                                        "bids (who INT, lot INT, ts TIMESTAMP(3))",
                                        "csv",
                                        "1,1,2024-01-01 00:00:01",
                                        "2,1,2024-01-01 00:00:01",
                                        "0,5,2024-01-03 00:00:00",
                                        "2,2,2024-01-02 00:00:01",
                                        "3,3,2024-01-01 00:00:01")
                                + "SELECT DATE_FORMAT(ts, 'yyyy-MM-dd'), COUNT(*), COUNT(DISTINCT"
                                + " who), COUNT(DISTINCT lot) FROM bids WHERE who > 0 GROUP BY"
                                + " DATE_FORMAT(ts, 'yyyy-MM-dd')");
        assertThat(run.result(0)).isEqualTo(Multiset.of("2024-01-01,3,3,2", "2024-01-02,1,1,1"));
    }
}
