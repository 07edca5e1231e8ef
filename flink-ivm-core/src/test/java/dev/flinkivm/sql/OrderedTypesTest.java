package dev.flinkivm.sql;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.script.ScriptJob;
import dev.flinkivm.testing.FlinksSql;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Inequalities on every ordered type mean what Flink's generated code makes of them. The second
 * layout rule runs that code on each pair.
 */
@Tag("job")
class OrderedTypesTest {
    private static final Map<String, List<String>> VALUES =
            new TreeMap<>(
                    Map.ofEntries(
                            Map.entry(
                                    "i INT",
                                    List.of(
                                            "0",
                                            "-1",
                                            "3",
                                            "16777217",
                                            "2147483647",
                                            "-2147483648")),
                            Map.entry(
                                    "l BIGINT",
                                    List.of(
                                            "0",
                                            "3",
                                            "9007199254740993",
                                            "9223372036854775807",
                                            "-9223372036854775808")),
                            Map.entry(
                                    "f FLOAT",
                                    List.of("0", "-0.0", "0.1", "16777216", "NaN", "Infinity")),
                            Map.entry(
                                    "d DOUBLE",
                                    List.of(
                                            "0",
                                            "-0.0",
                                            "0.1",
                                            "3",
                                            "16777217",
                                            "9007199254740992",
                                            "1e-300",
                                            "-1e300",
                                            "NaN",
                                            "Infinity",
                                            "-Infinity")),
                            Map.entry(
                                    "m DECIMAL(5, 2)",
                                    List.of("0", "0.10", "3", "-2.99", "999.99")),
                            Map.entry(
                                    "w DECIMAL(30, 5)",
                                    List.of(
                                            "0",
                                            "0.09999",
                                            "3",
                                            "-1234567890123456789012345.5",
                                            "1234567890123456789012345.5")),
                            Map.entry(
                                    "s STRING",
                                    List.of(
                                            "a",
                                            "ab",
                                            "B",
                                            "é",
                                            "\uFFFD",
                                            "\uD83D\uDE00",
                                            "abcdefg",
                                            "abcdefgh",
                                            "abcdefghi",
                                            "abcdefgé")),
                            Map.entry("b BOOLEAN", List.of("true", "false")),
                            Map.entry("y DATE", List.of("1969-12-31", "2024-01-01", "2024-01-02")),
                            Map.entry("h TIME", List.of("00:00:00", "23:59:59")),
                            Map.entry(
                                    "t TIMESTAMP(3)",
                                    List.of(
                                            "1969-12-31 23:59:59.999",
                                            "2024-01-01 00:00:00",
                                            "2024-01-01 00:00:01",
                                            "2024-01-02 00:00:00")),
                            Map.entry(
                                    "n TIMESTAMP(9)",
                                    List.of(
                                            "2024-01-01 00:00:00",
                                            "2024-01-01 00:00:00.000000001",
                                            "2024-01-01 00:00:01",
                                            "9999-01-01 00:00:00"))));

    private static final List<String> CONDITIONS =
            List.of(
                    "p.i < q.l",
                    "p.i <= q.f",
                    "p.l > q.d",
                    "p.f >= q.d",
                    "p.d < q.d",
                    "p.d <> q.d",
                    "p.f <> q.i",
                    "p.m < q.w",
                    "p.m >= q.l",
                    "p.m < q.d",
                    "p.f >= q.w",
                    "p.s < q.s",
                    "p.s <> q.s",
                    "CAST(p.s AS BYTES) >= CAST(q.s AS BYTES)",
                    "p.b < q.b",
                    "p.y <= q.y",
                    "p.h > q.h",
                    "p.t < q.n",
                    "CAST(p.y AS TIMESTAMP(0)) < q.t",
                    "CAST(p.t AS TIMESTAMP_LTZ(3)) > CAST(q.n AS TIMESTAMP_LTZ(9))",
                    "q.t BETWEEN p.t - INTERVAL '1' SECOND AND p.t + INTERVAL '1' DAY",
                    "q.n BETWEEN p.t AND TIMESTAMPADD(SECOND, 1, p.t)",
                    "q.i BETWEEN p.i AND p.i + 5",
                    "q.d BETWEEN p.d AND p.f",
                    "ABS(p.m - q.w) <= 3",
                    "ABS(p.d - q.d) < 2.95",
                    "0.1 >= ABS(p.f - q.d)",
                    "ABS(p.f - q.f) <= 0",
                    "TIMESTAMPDIFF(SECOND, p.t, q.t) BETWEEN 0 AND 1",
                    "ABS(TIMESTAMPDIFF(HOUR, p.t, q.n)) < 24",
                    "TIMESTAMPDIFF(DAY, p.y, q.t) > 0.5",
                    "TIMESTAMPDIFF(MINUTE, q.y, p.y) = -1440",
                    "p.s < q.s AND p.d >= q.d");

    @TempDir Path folder;

    private String table(String name, int rows) throws IOException {
        Random random = new Random(name.hashCode());
        List<String> inserts =
                IntStream.range(0, rows)
                        .mapToObj(
                                id ->
                                        ","
                                                + name
                                                + ","
                                                + id
                                                + ","
                                                + id % 3
                                                + VALUES.values().stream()
                                                        .map(
                                                                values ->
                                                                        ","
                                                                                + (random.nextInt(8)
                                                                                                == 0
                                                                                        ? ""
                                                                                        : values
                                                                                                .get(
                                                                                                        random
                                                                                                                .nextInt(
                                                                                                                        values
                                                                                                                                .size()))))
                                                        .collect(joining()))
                        .toList();
        Path log = folder.resolve("log");
        Files.write(
                log,
                Stream.concat(
                                inserts.stream().map(row -> "+" + row),
                                inserts.stream().limit(rows / 4).map(row -> "-" + row))
                        .toList(),
                StandardOpenOption.CREATE,
                StandardOpenOption.APPEND);
        return Run.table(
                name + " (id INT, k INT, " + String.join(", ", VALUES.keySet()) + ")", log);
    }

    private List<ScriptJob.Query> assertSameUnderBothRules(List<String> queries) throws Exception {
        String script = table("p", 40) + table("q", 30) + String.join(";\n", queries);
        Run ours = Run.of(script);
        Run flinks = Run.of(script, "ivm.layout.rule=2");
        for (int i = 0; i < queries.size(); i++) {
            assertThat(ours.result(i)).as(queries.get(i)).isEqualTo(flinks.result(i));
            assertThat(ours.result(i).size()).as(queries.get(i)).isPositive();
        }
        return ours.queries();
    }

    private static boolean has(ScriptJob.Query query, Class<?> node) {
        return query.compiled().views().get(0).plan().uncut().bottomUp().stream()
                .anyMatch(node::isInstance);
    }

    @Test
    void pairsCountsAndMatches() throws Exception {
        List<String> queries = new ArrayList<>();
        for (String condition : CONDITIONS) {
            queries.add("SELECT p.id, q.id FROM p, q WHERE " + condition);
            queries.add(
                    queries.size() % 4 == 1
                            ? "SELECT p.k, COUNT(*), SUM(q.m) FROM p, q WHERE "
                                    + condition
                                    + " GROUP BY p.k"
                            : "SELECT id FROM p WHERE NOT EXISTS (SELECT 1 FROM q WHERE q.k = p.k"
                                    + " AND "
                                    + condition
                                    + ")");
        }
        assertThat(
                        assertSameUnderBothRules(queries).stream()
                                .filter(query -> !has(query, RangeJoin.class))
                                .map(ScriptJob.Query::sql))
                .isEmpty();
    }

    @Test
    void allHoldsOnlyWhereEachComparisonDoes() throws Exception {
        List<String> queries = new ArrayList<>();
        for (String condition : List.of("p.d > q.d", "p.f <= q.i", "p.i >= q.f", "p.m < q.d")) {
            String[] parts = condition.split(" ", -1);
            String rows = " FROM q WHERE q.id = p.id";
            String all = parts[0] + parts[1] + " ALL (SELECT " + parts[2] + rows + ")";
            String value =
                    "(SELECT MIN(CASE WHEN "
                            + condition
                            + " THEN 2 WHEN ("
                            + parts[0]
                            + " IS NULL OR "
                            + parts[2]
                            + " IS NULL) THEN 1 ELSE 0 END)"
                            + rows
                            + ")";
            queries.add("SELECT id FROM p WHERE " + all);
            queries.add("SELECT id FROM p WHERE COALESCE(" + value + ", 2) = 2");
            queries.add("SELECT id, " + all + " FROM p");
            queries.add("SELECT id, NULLIF(COALESCE(" + value + ", 2), 1) = 2 FROM p");
        }
        Run run = Run.of(table("p", 80) + table("q", 70) + String.join(";\n", queries));
        for (int i = 0; i < queries.size(); i += 2) {
            assertThat(run.result(i))
                    .as(queries.get(i))
                    .isEqualTo(run.result(i + 1))
                    .isNotEqualTo(new Multiset());
        }
    }

    @Test
    void boundedCountsAndExtremesUnderOneInequality() throws Exception {
        List<String> queries = new ArrayList<>();
        for (String condition :
                List.of(
                        "p.d < q.d",
                        "p.f >= q.d",
                        "p.m < q.d",
                        "p.f >= q.w",
                        "p.s < q.s",
                        "p.t < q.n")) {
            String rows = " FROM q WHERE q.k = p.k AND " + condition + ")";
            queries.add("SELECT id FROM p WHERE (SELECT COUNT(*)" + rows + " < 3");
            queries.add(
                    "SELECT id, (SELECT MAX("
                            + condition.substring(condition.length() - 3)
                            + ")"
                            + rows
                            + " FROM p");
        }
        assertSameUnderBothRules(queries);
    }

    @Test
    void aBandHasEveryPairOfItsCondition() throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        List.of(
                                "+,r,1,0.1,0.1,1950-01-01 00:00:00",
                                "+,r,2,123456.7,123456.7,2024-01-01 00:00:00",
                                "+,r,3,,,9999-12-31 00:00:00"));
        String pairs = "SELECT a.id, b.id FROM r a, r b WHERE ";
        Run run =
                Run.of(
                        Run.table("r (id INT, f FLOAT, d DOUBLE, t TIMESTAMP(3))", log)
                                + pairs
                                + "ABS(a.f - b.d) < 0.001;"
                                + pairs
                                + "TIMESTAMPDIFF(SECOND, a.t, b.t) < 0;"
                                + pairs
                                + "0.5 < TIMESTAMPDIFF(MINUTE, b.t, a.t);"
                                + pairs
                                + "ABS(TIMESTAMPDIFF(MINUTE, a.t, b.t)) < 9");
        assertThat(IntStream.range(0, 4).mapToObj(run::result))
                .containsExactly(
                        Multiset.of("1,1", "2,2"),
                        Multiset.of("2,1", "3,1", "3,2"),
                        Multiset.of("2,1", "3,1", "3,2"),
                        Multiset.of("1,1", "2,2", "3,3"));
    }

    @Test
    void extremesOrdersAndPercentiles() throws Exception {
        FlinksSql.assumeFunctionsOf("PERCENTILE()");
        String join = " FROM p JOIN q ON p.k = q.k";
        List<ScriptJob.Query> queries =
                assertSameUnderBothRules(
                        List.of(
                                "SELECT p.id, MAX(p.d + q.d), MIN(p.d - q.d), MIN(p.f + q.f),"
                                        + " MAX(p.m - q.w), MIN(CAST(p.i AS BIGINT) + q.i)"
                                        + join
                                        + " GROUP BY p.id",
                                "SELECT p.s, q.w + p.m AS total, p.id, q.id"
                                        + join
                                        + " ORDER BY total DESC, p.s, p.id, q.id LIMIT 7",
                                "SELECT p.n, q.s, q.b, p.id, q.id"
                                        + join
                                        + " ORDER BY p.n DESC, q.s DESC NULLS FIRST, q.b, p.id,"
                                        + " q.id LIMIT 30",
                                "SELECT * FROM (SELECT p.k, p.id, q.id AS other, ROW_NUMBER() OVER"
                                    + " (PARTITION BY p.k ORDER BY p.s, q.t DESC, p.id, q.id) AS"
                                    + " place"
                                        + join
                                        + ") WHERE place <= 9",
                                "SELECT p.k, PERCENTILE(p.m, 0.3), PERCENTILE(q.m, ARRAY[0.1,"
                                    + " 0.5]), PERCENTILE(p.l, 0.5, q.id - 15) FILTER (WHERE p.b)"
                                        + join
                                        + " GROUP BY p.k"));
        assertThat(queries).allMatch(query -> query.compiled().flinkParts().isEmpty());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SELECT MAX(p.i + q.i) FROM p, q",
                "SELECT p.id FROM p, q ORDER BY p.i + q.i DESC LIMIT 1"
            })
    void aBestSumThatOverflowsIsAnError(String query) throws Exception {
        String script = table("p", 40) + table("q", 30) + query;
        assertThat(Run.failure(() -> Run.of(script)))
                .contains("p.i + q.i", "overflows INT", "wider type");
    }

    @Test
    void aDivisionByAnAggregateIsNullWhileThatIsZero() throws Exception {
        Path log = Files.write(folder.resolve("log"), List.of("+,t,1,0", "+,t,2,0", "+,t,1,4"));
        Run run =
                Run.of(
                        Run.table("t (k INT, x INT)", log)
                                + "SELECT k, 8 / SUM(x) FROM t GROUP BY k; SELECT k, x / SUM(x)"
                                + " OVER (PARTITION BY k) FROM t; SELECT k, COUNT(x) / COUNT(*)"
                                + " FROM t GROUP BY ROLLUP (k)");
        assertThat(IntStream.range(0, 3).mapToObj(run::result))
                .containsExactly(
                        Multiset.of("1,2", "2,NULL"),
                        Multiset.of("1,0", "1,1", "2,NULL"),
                        Multiset.of("1,1", "2,1", "NULL,1"));
    }
}
