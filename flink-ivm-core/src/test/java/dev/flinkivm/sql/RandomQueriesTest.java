package dev.flinkivm.sql;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.sql.expression.PlannerRelease;
import dev.flinkivm.testing.ComposedQueries;
import dev.flinkivm.testing.EveryChange;
import dev.flinkivm.testing.IdiomQueries;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.OrderQueries;
import dev.flinkivm.testing.OwnFunctions;
import dev.flinkivm.testing.QuerySamples;
import dev.flinkivm.testing.RandomLog;
import dev.flinkivm.testing.Run;
import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.flink.annotation.Internal;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Random queries and changes, through SQL on a MiniCluster, against DuckDB. {@code
 * -Divm.seeds=FROM-TO} tries more.
 */
@Internal
@Tag("job")
class RandomQueriesTest {
    private static final int QUERIES = 25;
    @TempDir Path folder;

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#seeds")
    void oneCellEmitsExactlyTheDeltaOfEveryChange(int seed) throws Exception {
        RandomLog log = new RandomLog(seed, 50, 3);
        String ddl = write(log);
        checkEveryChange(log, ddl, QuerySamples.valid(seed, QUERIES, ddl));
    }

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#seeds")
    void aTtlChangesNoResultUntilItIsOver(int seed) throws Exception {
        RandomLog log = new RandomLog(seed, 100, 3);
        String ddl = write(log);
        List<String> queries =
                Lists.concat(
                        QuerySamples.valid(seed, QUERIES, ddl),
                        List.of(
                                "SELECT r.a, g.n, k.d FROM r LEFT JOIN (SELECT b, COUNT(*) AS n,"
                                    + " MAX(c) AS c FROM s GROUP BY b) g ON g.b = r.b LEFT JOIN k"
                                    + " ON k.a = g.c",
                                "SELECT g.b, g.n, k.d FROM (SELECT s.b, SUM(t.c) AS n FROM s JOIN t"
                                        + " ON s.a = t.a GROUP BY s.b) g JOIN k ON k.a = g.b",
                                "SELECT k.d, SUM(l.c) FROM r JOIN k ON k.a = r.a LEFT JOIN (SELECT"
                                    + " * FROM (SELECT b, c, ROW_NUMBER() OVER (PARTITION BY b"
                                    + " ORDER BY c) AS n FROM t WHERE c >= 0) AS o WHERE n = 1) l"
                                    + " ON l.b = k.b GROUP BY k.d"));
        Run run =
                Run.of(
                        ddl + String.join(";\n", queries),
                        "table.exec.state.ttl=1d",
                        "pipeline.max-parallelism=4",
                        "parallelism.default=" + (1 + seed / 2 % 2));
        try (Oracle oracle = RandomLog.oracle(log.steps())) {
            for (int q = 0; q < queries.size(); q++) {
                assertThat(run.result(q))
                        .as(queries.get(q))
                        .isEqualTo(oracle.query(queries.get(q)));
            }
        }
    }

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#seeds")
    void soDoTheQueriesThatNeedOrder(int seed) throws Exception {
        RandomLog log = new RandomLog(seed, 60, 3 + seed % 2);
        String ddl = write(log);
        checkEveryChange(
                log, ddl, QuerySamples.valid(new OrderQueries(seed), 2 * OrderQueries.KINDS, ddl));
    }

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#seeds")
    void soDoTheIdiomsOfRanksAndLatestRows(int seed) throws Exception {
        RandomLog log = new RandomLog(seed, 80, 3 + seed % 4);
        String ddl = write(log);
        checkEveryChange(
                log, ddl, QuerySamples.valid(new IdiomQueries(seed), 2 * IdiomQueries.KINDS, ddl));
    }

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#seeds")
    void soDoFramesOwnAggregatesAndTheirKinWithinEachOther(int seed) throws Exception {
        RandomLog log = new RandomLog(seed, 70, 3 + seed % 3);
        String ddl = write(log);
        checkEveryChange(
                log,
                ddl,
                Stream.generate(new ComposedQueries(seed))
                        .limit(2 * ComposedQueries.KINDS)
                        .toList());
    }

    @Test
    void finalRowsAreListedFromTheViews() throws Exception {
        RandomLog log = new RandomLog(0, 80, 4);
        String ddl = write(log);
        List<String> queries = QuerySamples.valid(new OrderQueries(0), 2 * OrderQueries.KINDS, ddl);
        Run run = Run.of(Settings.Delivery.FINAL, ddl + String.join(";\n", queries));
        try (Oracle oracle = RandomLog.oracle(log.steps())) {
            for (int q = 0; q < queries.size(); q++) {
                assertThat(run.result(q))
                        .as(queries.get(q))
                        .isEqualTo(oracle.query(queries.get(q)));
            }
        }
    }

    @Test
    void rewritesForOrderCombine() throws Exception {
        RandomLog log = new RandomLog(41, 100, 4);
        checkEveryChange(
                log,
                write(log),
                Files.readAllLines(Path.of("src/test/resources/order-in-combination.sql")));
    }

    @Test
    void aRowIsNotInRowsThatDifferFromItBesideTheirNulls() throws Exception {
        RandomLog log = new RandomLog(41, 150, 4);
        String query =
                "SELECT x.a, y.a, COUNT(*) FROM r x JOIN s y ON x.b = y.b WHERE %s GROUP BY x.a,"
                        + " y.a";
        try (Oracle oracle = RandomLog.oracle(log.steps())) {
            // DuckDB takes any NULL on the right for a possible match.
            Multiset expected =
                    oracle.query(
                            query.formatted(
                                    "NOT EXISTS (SELECT 1 FROM t WHERE t.a > 2 AND (t.a = x.c AND"
                                            + " t.c = y.c) IS NOT FALSE)"));
            assertThat(
                            Run.of(
                                            write(log)
                                                    + query.formatted(
                                                            "(x.c, y.c) NOT IN (SELECT a, c FROM t"
                                                                    + " WHERE a > 2)"))
                                    .result(0))
                    .isEqualTo(expected)
                    .isNotEqualTo(new Multiset());
        }
    }

    @Test
    void aSubquerysDomainMayHoldANegation() throws Exception {
        RandomLog log = new RandomLog(41, 120, 4);
        checkEveryChange(
                log,
                write(log),
                List.of(
                        "SELECT j.d FROM r LEFT JOIN k ON r.b = k.a AND k.b > 0 JOIN k j ON r.a ="
                            + " j.a WHERE r.c < (SELECT COUNT(*) FROM (SELECT x.a, CAST(SUM(x.c) AS"
                            + " INT) AS b FROM r x WHERE x.b = k.b AND j.a IS NULL GROUP BY x.a) y"
                            + " WHERE y.a = r.a AND r.a IS NOT NULL AND (k.b * r.a) NOT IN (SELECT"
                            + " z.a FROM k z))"));
    }

    @Test
    void aGroupsKeyMayBeSummedBeforeItIsSent() throws Exception {
        RandomLog log = new RandomLog(14, 60, 4);
        String query =
                "SELECT r.a + r.b, r.a, COUNT(DISTINCT r.a) FROM r JOIN s ON s.b = r.a GROUP BY r.a"
                        + " + r.b, r.a";
        try (Oracle oracle = RandomLog.oracle(log.steps())) {
            assertThat(Run.of(write(log) + query, "ivm.layout=staged").result(0))
                    .isEqualTo(oracle.query(query))
                    .isNotEqualTo(new Multiset());
        }
    }

    @Test
    void cyclesThroughOneTableShareItsRows() throws Exception {
        RandomLog log = new RandomLog(1, 240, 2);
        checkEveryChange(
                log,
                write(log),
                List.of(
                        "SELECT x.a, y.a, z.a FROM r x, r y, r z WHERE x.b = y.a AND y.b = z.a AND"
                                + " z.b = x.a",
                        "SELECT x.a, COUNT(*) FROM s x, s y, s z WHERE x.b = y.a AND y.b = z.b AND"
                                + " z.a = x.a GROUP BY x.a",
                        "SELECT x.a, t.c FROM r x, r y, t WHERE x.b = y.a AND y.b = t.a AND t.b ="
                                + " x.a",
                        "SELECT COUNT(*) FROM t w, t x, t y, t z WHERE w.b = x.a AND x.b = y.a AND"
                                + " y.b = z.a AND z.b = w.a"));
    }

    private String write(RandomLog log) throws IOException {
        Path file = Files.write(folder.resolve("log"), RandomLog.lines(log.steps()));
        return OwnFunctions.DDL + RandomLog.ddl(table -> file);
    }

    private static void checkEveryChange(RandomLog log, String ddl, List<String> queries)
            throws Exception {
        EveryChange.check(log, ddl, queries, (oracle, q) -> oracle.query(queries.get(q)));
    }

    static Stream<Arguments> runtimes() {
        List<Arguments> all = new ArrayList<>();
        int shift = QuerySamples.seeds().min().orElseThrow();
        for (String layout : List.of("fused", "staged")) {
            for (boolean onDisk : new boolean[] {false, true}) {
                for (int parallelism : new int[] {1, 3}) {
                    String disk = layout.equals("fused") == (parallelism == 1) ? "file" : "rocksdb";
                    all.add(
                            Arguments.of(
                                    1000 * shift + all.size(),
                                    layout,
                                    onDisk ? disk : "memory",
                                    parallelism,
                                    List.of("change", "batch", "checkpoint")
                                            .get((all.size() + shift) % 3),
                                    onDisk == (parallelism == 1) ? "1d" : "0"));
                }
            }
        }
        return all.stream();
    }

    @ParameterizedTest
    @MethodSource("runtimes")
    void everyRuntimeEndsOnTheSameResult(
            int seed, String layout, String storage, int parallelism, String emit, String ttl)
            throws Exception {
        List<RandomLog.Step> steps = new RandomLog(seed, 120, 4).steps().subList(0, 100);
        Path file = Files.write(folder.resolve("log"), RandomLog.lines(steps));
        Path copy = Files.copy(file, folder.resolve("copy"));
        String ddl =
                OwnFunctions.DDL
                        + RandomLog.ddl(
                                table -> parallelism > 1 && table.equals("s") ? copy : file);
        List<String> queries =
                Lists.concatAll(
                        QuerySamples.valid(seed, 10, ddl),
                        Stream.generate(new ComposedQueries(seed))
                                .limit(ComposedQueries.KINDS)
                                .toList(),
                        QuerySamples.valid(new IdiomQueries(seed), IdiomQueries.KINDS, ddl),
                        QuerySamples.valid(new OrderQueries(seed), OrderQueries.KINDS, ddl));
        Run run =
                Run.of(
                        ddl + String.join(";\n", queries),
                        "ivm.layout=" + layout,
                        "ivm.storage=" + storage,
                        "ivm.storage.cache-size=16kb",
                        "parallelism.default=" + parallelism,
                        "ivm.cells=" + (parallelism == 1 ? 1 : 12),
                        "ivm.emit=" + emit,
                        "table.exec.state.ttl=" + ttl,
                        "ivm.emit.batch-size=7",
                        "pipeline.max-parallelism=8",
                        "pipeline.object-reuse=" + (seed % 2 == 0));
        try (Oracle oracle = RandomLog.oracle(steps)) {
            for (int q = 0; q < queries.size(); q++) {
                Multiset expected = oracle.query(queries.get(q));
                assertThat(run.result(q)).as(queries.get(q)).isEqualTo(expected);
                if (emit.equals("checkpoint")) {
                    assertThat(run.changes().get(q))
                            .as("no passing state in %s", queries.get(q))
                            .hasSize(expected.size());
                }
            }
        }
    }

    @Test
    void aSubqueryInASubquerysSelectListReadsTheRowThatItNames() throws Exception {
        RandomLog log = new RandomLog(2, 70, 4);
        String ddl = write(log);
        List<String> clear = new ArrayList<>();
        List<String> alike = new ArrayList<>();
        for (String column : List.of("w.c", "x.c")) {
            String rows =
                    "(SELECT w.b, (SELECT MAX(z.a) FROM t z WHERE z.b = %s) AS c FROM r w) y"
                            .formatted(column);
            String outer = "SELECT x.a, (SELECT MAX(y.c) FROM " + rows;
            clear.add(outer + " WHERE x.b = y.b) FROM r x");
            clear.add(outer + ") FROM (SELECT a, b AS p, c, d FROM r) x");
            clear.add("SELECT x.a FROM r x WHERE x.b IN (SELECT y.c FROM " + rows + ")");
            (PlannerRelease.BUILT.projectionsDeclareVariables() ? clear : alike)
                    .add(outer + ") FROM r x");
        }
        checkEveryChange(log, ddl, clear);
        for (String query : alike) {
            assertThatThrownBy(() -> Run.of(ddl + query))
                    .hasMessageContaining("which column c a subquery means");
        }
    }

    @Test
    void theTotalOfARollupIsNullOverNoRows() throws Exception {
        RandomLog log = new RandomLog(1, 60, 3);
        String totals =
                "SELECT SUM(a) AS m, MAX(a + 1) AS x, SUM(a) FILTER (WHERE b > 0) AS f FROM k WHERE"
                        + " c > 1 AND d <> 'é''s' GROUP BY ROLLUP (b)";
        List<String> queries =
                List.of(
                        "SELECT COUNT(m), COUNT(x + 1), COUNT(*), SUM(f) FROM %s q",
                        "SELECT m IS NULL, COALESCE(x, 7) FROM %s q",
                        "SELECT a FROM r WHERE a NOT IN (SELECT m FROM %s q)",
                        "SELECT 1 FROM %s q WHERE m IS NOT NULL");
        EveryChange.check(
                log,
                write(log) + "CREATE VIEW v AS " + totals + ";",
                Stream.of("v", "(" + totals + ")")
                        .flatMap(from -> queries.stream().map(query -> query.formatted(from)))
                        .toList(),
                (oracle, q) ->
                        oracle.query(
                                queries.get(q % queries.size()).formatted("(" + totals + ")")));
    }
}
