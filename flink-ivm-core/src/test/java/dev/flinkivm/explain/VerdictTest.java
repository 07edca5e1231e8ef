package dev.flinkivm.explain;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.script.Script;
import dev.flinkivm.script.ScriptJob;
import dev.flinkivm.testing.FlinksSql;
import dev.flinkivm.testing.Run;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class VerdictTest {
    private static final Path LOG = Path.of("log");
    private static final String TABLES =
            Run.table("g (src INT, dst INT)", LOG)
                    + Run.table("visits (page INT, seen TIMESTAMP(3))", LOG)
                    + Run.table("regions (id INT PRIMARY KEY NOT ENFORCED, name STRING)", LOG)
                    + Run.table("customers (id INT PRIMARY KEY NOT ENFORCED, region INT)", LOG)
                    + Run.table("orders (id INT, customer INT, total INT, note STRING)", LOG)
                    + Run.table("clicks (customer INT, millis INT)", LOG, "'insert-only' = 'true'");

    private static String explain(String query, String... options) {
        return TextFormat.render(Run.explain(TABLES + query, options));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            quoteCharacter = '"',
            textBlock =
"""
                    SELECT COUNT(*) FROM g a, g b WHERE a.dst = b.src | a large | If a.dst or b.src is unique, declare it as its table's PRIMARY KEY
                    SELECT * FROM g a, g b, g c WHERE a.dst = b.src AND b.dst = c.src | a large | share a value of a.dst, or of b.dst
                    SELECT a.src FROM g a, g b, g c WHERE a.dst = b.src AND b.dst = c.src AND c.dst = a.src | a large | the rows of each cycle
                    SELECT * FROM g a, g b WHERE a.dst = b.src | a small | none is stored
                    SELECT region, SUM(total) FROM orders JOIN customers c ON customer = c.id GROUP BY region | a small | the rows of orders (customer, total)
                    SELECT customer, MAX(millis) FROM clicks GROUP BY customer | a small | Stored: a row for each group
                    SELECT DISTINCT a.src, b.dst FROM g a, g b WHERE a.dst = b.src | a small | lacks a.dst
                    SELECT COUNT(*) FROM g a, g b WHERE a.src = b.src AND a.dst * b.dst > 9 | a small | > 9 makes it quadratic in the rows that share a value of a.src
                    SELECT COUNT(*) FROM orders, g WHERE total < src | a large | every pair of rows for orders.total < g.src
                    SELECT COUNT(*) FROM orders, g WHERE total < src AND id = dst | a large | If few rows share a value of orders.id, there may be no gain
                    SELECT COUNT(*) FROM orders, g WHERE total < src AND id > dst | a large | The aggregate may visit each pair that meets
                    SELECT id FROM orders, g WHERE total < src AND id * dst > 9 | a large | is worked out for each pair that meets orders.total < g.src
                    SELECT MAX(total + dst) FROM orders, g WHERE id < src | a large | visits and stores each pair of orders.total and g.dst
                    SELECT id, COUNT(*) FROM orders, g WHERE total < src GROUP BY id | a large | A change visits each orders.id that it matches
                    SELECT id FROM orders, g WHERE id < src ORDER BY total + dst LIMIT 3 | a large | ranks and stores each pair that meets orders.id < g.src
                    SELECT PERCENTILE(total, 0.5) FROM orders JOIN g ON id = src | a large | visits each value of
                    SELECT a.page FROM visits a, visits b WHERE TIMESTAMPDIFF(MINUTE, a.seen, b.seen) <= 5 | a large | TIMESTAMPDIFF(MINUTE, a.seen, b.seen) <= 5 is worked out for each pair that meets b.seen <= (a.seen + INTERVAL '6' MINUTE)
                    SELECT MAX(total * src) FROM orders, g | no | orders.total * g.src is computed for each joined row
                    SELECT id FROM orders JOIN g ON id = src ORDER BY total + dst LIMIT 3 | a large | for ORDER BY (orders.total + g.dst)
                    SELECT id FROM orders JOIN g ON id = src ORDER BY total * dst LIMIT 3 | a small | ranks every joined row
                    SELECT COUNT(*) FROM orders, g WHERE total * src > 9 OR id * dst > 9 OR id * src > 9 AND total / dst > 0 | no | makes it quadratic in the rows of its tables
                    SELECT id FROM orders, g WHERE total = src OR id = dst | a large | This joins on each side of it
                    SELECT LAG(dst) OVER (ORDER BY total) FROM orders JOIN g ON id = src | a small | sorts and stores each joined row of orders and g
                    SELECT ARRAY_AGG(dst ORDER BY total) FROM orders JOIN g ON id = src | a small | may visit and store each joined row of orders and g
                    SELECT src, ARRAY_AGG(total) FROM orders JOIN g ON id = src GROUP BY src | a large | Flink would store or walk every joined row
                    SELECT id FROM orders WHERE total > (SELECT AVG(total) FROM orders) | a large | flink-ivm runs: the joins and groups of orders
                    SELECT MAX(a.src) FROM g a, g b WHERE a.dst = b.src AND NOT EXISTS (SELECT 1 FROM g c WHERE c.src = a.src AND c.dst = b.dst) | a large | lists and stores each joined
                    SELECT COUNT(*) FROM g a, g b, g c, g d WHERE a.dst = b.src AND b.dst = c.src AND c.dst = d.src AND d.dst = a.src | a large | walks the paths
                    SELECT 1 | no | Flink runs: everything
""")
    void opensWithWhatToExpect(String query, String gain, String says) {
        FlinksSql.assumeFunctionsOf(query);
        String text = explain(query);
        assertThat(text.substring(0, text.indexOf("\n\n")))
                .startsWith("query-1: expect " + gain + " gain\n")
                .contains(says);
    }

    @ParameterizedTest
    @ValueSource(strings = {"fused", "staged"})
    void usesTheQuerysOwnNamesAndShowsItsFilters(String layout) {
        String text =
                explain(
"""
SELECT name, SUM(total), COUNT(DISTINCT note) FROM orders o JOIN customers c ON o.customer = c.id
JOIN regions r ON c.region = r.id LEFT JOIN clicks ON clicks.customer = c.id
WHERE total BETWEEN 1 AND 9 AND name IN ('it''s', 'né') AND note IS NOT NULL AND note NOT LIKE 'x%'
AND NOT EXISTS (SELECT * FROM g WHERE src = o.id AND dst > 2)
GROUP BY name HAVING SUM(total) > 5
""",
                        "ivm.layout=" + layout);
        assertThat(text)
                .contains(
                        "SUM(orders.total)",
                        "Filter: orders.total >= 1",
                        "regions.name = 'it''s'",
                        "'né'",
                        "Filter: orders.note IS NOT NULL",
                        "'x%'",
                        "Filter: g.dst > 2",
                        "Filter: SUM(orders.total) > 5")
                .doesNotContainPattern(
                        "of annotation|\\+\\d|column \\d|key of |spread of|\\$|UTF-16|Sarg|g.src IS"
                                + " NOT NULL");
    }

    @Test
    void equalColumnsGoByTheNameThatIsSelected() {
        assertThat(
                        explain(
                                "SELECT b.src, COUNT(*) FROM g a, g b WHERE a.dst = b.src GROUP BY"
                                        + " b.src"))
                .contains(
                        "Annotations(g) by b.src",
                        "groups by (b.src)",
                        "g a (a.dst)",
                        "joins on (a.dst = b.src)");
    }

    @Test
    void anAliasIsUsedOnlyWhereItIsSure() {
        assertThat(
                        explain(
                                "SELECT x.src FROM g x WHERE EXISTS (SELECT * FROM g y WHERE y.src"
                                        + " = x.dst AND y.dst = 1)"))
                .contains("Filter: y.dst = 1", "g x (");
        assertThat(
                        explain(
                                "WITH w AS (SELECT * FROM g y WHERE dst = 1) SELECT x.src FROM g x"
                                        + " JOIN w ON w.src = x.dst"))
                .contains("Filter: g#2.dst = 1");
    }

    @Test
    void noFilterShowsAValueFromTheEnvironment() {
        Script script =
                Script.of(
                        "s",
                        TABLES + "SELECT DISTINCT id FROM orders WHERE note = '${TOKEN}'",
                        Map.of("TOKEN", "it's secret"));
        ScriptJob job =
                new ScriptJob(Run.configuration(), false)
                        .plan(
                                script,
                                Run.collectingInto(Settings.Delivery.CHANGES, new ArrayList<>()));
        assertThat(TextFormat.render(job.explain(Map.of())))
                .contains("Filter: orders.note = '${TOKEN}'")
                .doesNotContain("secret");
    }
}
