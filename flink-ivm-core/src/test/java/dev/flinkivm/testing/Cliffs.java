package dev.flinkivm.testing;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Queries whose join is quadratic in its input while their result is not, each with changes of any
 * size.
 */
public final class Cliffs {
    private static final List<String> TABLES = List.of("a", "b", "c");

    /** A query over the tables a, b and c, each with the columns id, k, x and y. */
    public record Cliff(String name, String query, Changes changes) {
        /**
         * Writes a log with about this many rows in a table, and returns the script that reads it.
         */
        public String script(Path log, int rows) throws IOException {
            Files.write(log, changes.of(rows, new Random(rows)));
            return TABLES.stream()
                            .map(table -> Run.table(table + " (id INT, k INT, x INT, y INT)", log))
                            .collect(joining())
                    + query;
        }

        @Override
        public String toString() {
            return name;
        }
    }

    /** Makes the lines of a log. */
    public interface Changes {
        List<String> of(int rows, Random random);
    }

    /** One of each kind. */
    public static final List<Cliff> KINDS =
            List.of(
                    new Cliff(
                            "band",
                            "SELECT a.id, b.id AS other FROM a, b WHERE b.x BETWEEN a.x AND a.x +"
                                    + " 5",
                            Cliffs::shortSpans),
                    new Cliff(
                            "overlap",
                            "SELECT a.id, b.id AS other FROM a, b WHERE a.x < b.y AND b.x < a.y",
                            Cliffs::shortSpans),
                    new Cliff(
                            "count-less",
                            "SELECT COUNT(*) AS n FROM a, b WHERE a.x < b.x",
                            Cliffs::longSpans),
                    new Cliff(
                            "count-unequal",
                            "SELECT COUNT(*) AS n FROM a, b WHERE a.x <> b.x",
                            Cliffs::longSpans),
                    new Cliff(
                            "latest",
                            "SELECT p.id FROM a p WHERE NOT EXISTS (SELECT 1 FROM a q WHERE q.x >"
                                    + " p.x)",
                            Cliffs::rising),
                    new Cliff(
                            "above-average",
                            "SELECT id FROM a WHERE x > (SELECT AVG(CAST(x AS DOUBLE)) FROM b)",
                            Cliffs::longSpans),
                    new Cliff(
                            "order-rule",
                            "SELECT p.id, q.id AS other FROM a p, a q WHERE p.k = q.k AND p.x > q.x"
                                    + " AND p.y < q.y",
                            Cliffs::shortSpans),
                    new Cliff(
                            "top-pairs",
                            "SELECT a.id, b.id AS other, a.x + b.x AS score FROM a JOIN b ON a.k ="
                                    + " b.k ORDER BY score DESC, a.id, other LIMIT 10",
                            Cliffs::longSpans),
                    new Cliff(
                            "best-pair",
                            "SELECT a.k, MAX(a.x + b.x) AS score FROM a JOIN b ON a.k = b.k GROUP"
                                    + " BY a.k",
                            Cliffs::longSpans),
                    new Cliff(
                            "negation",
                            "SELECT COUNT(*) AS n FROM a, b WHERE a.k = b.k AND NOT EXISTS (SELECT"
                                    + " 1 FROM c WHERE c.k = a.k AND c.x = a.id AND c.y = b.id)",
                            Cliffs::somePairs),
                    new Cliff(
                            "median",
                            "SELECT a.k, PERCENTILE(a.x, 0.5) AS middle FROM a JOIN b ON a.k = b.k"
                                    + " GROUP BY a.k",
                            Cliffs::rightSideFirst),
                    new Cliff(
                            "hubs",
                            "SELECT COUNT(*) AS n FROM a p, a q, a r WHERE p.y = q.x AND q.y = r.x"
                                    + " AND r.y = p.x",
                            Cliffs::hubs),
                    new Cliff(
                            "funnel",
                            "SELECT DISTINCT a.x, c.y FROM a, b, c WHERE a.y = b.x AND b.y = c.x",
                            Cliffs::funnel));

    /** Other shapes of the same kinds. */
    public static final List<Cliff> VARIANTS =
            List.of(
                    new Cliff(
                            "left-band",
                            "SELECT a.id, b.id AS other FROM a LEFT JOIN b ON ABS(a.x - b.x) < 3",
                            Cliffs::shortSpans),
                    new Cliff(
                            "float-band",
                            "SELECT a.id, b.id AS other FROM a, b WHERE ABS(CAST(a.x AS DOUBLE) -"
                                    + " CAST(b.x AS DOUBLE)) < 2.5",
                            Cliffs::shortSpans),
                    new Cliff(
                            "time-band",
                            "WITH p AS (SELECT id, TIMESTAMPADD(MINUTE, x, TIMESTAMP '2024-01-01"
                                + " 00:00:00') AS t FROM a) SELECT p.id, q.id AS other FROM p, p q"
                                + " WHERE TIMESTAMPDIFF(MINUTE, p.t, q.t) BETWEEN 0 AND 5",
                            Cliffs::shortSpans),
                    new Cliff(
                            "negation-by-left-join",
                            "SELECT COUNT(*) FROM a JOIN b ON a.k = b.k LEFT JOIN c ON c.x = a.id"
                                    + " AND c.y = b.id WHERE c.x IS NULL",
                            Cliffs::somePairs),
                    new Cliff(
                            "band-in-a-join",
                            "SELECT a.id, c.x FROM a, b, c WHERE b.x BETWEEN a.x AND a.y AND c.id ="
                                    + " b.id",
                            Cliffs::shortSpans),
                    new Cliff(
                            "sum-between",
                            "SELECT a.k, AVG(b.y - a.id) FROM a, b WHERE b.x BETWEEN a.x AND a.y"
                                    + " GROUP BY a.k",
                            Cliffs::longSpans),
                    new Cliff(
                            "count-in-a-join",
                            "SELECT c.k, COUNT(*) FROM a, b, c WHERE CAST(a.x AS STRING) < CAST(b.x"
                                    + " AS STRING) AND c.id = b.id GROUP BY c.k",
                            Cliffs::longSpans),
                    new Cliff(
                            "count-left-join",
                            "SELECT a.k, COUNT(b.id) FROM a LEFT JOIN b ON a.x < b.x GROUP BY a.k",
                            Cliffs::longSpans),
                    new Cliff(
                            "rank-by-count",
                            "SELECT p.id, (SELECT COUNT(*) FROM a q WHERE q.x < p.x) FROM a p",
                            Cliffs::rising),
                    new Cliff(
                            "as-of",
                            "SELECT p.id, (SELECT MAX(q.x) FROM a q WHERE q.k = p.k AND q.x < p.x)"
                                    + " FROM a p",
                            Cliffs::rising),
                    new Cliff(
                            "as-of-in-any-order",
                            "SELECT id, (SELECT MAX(b.x) FROM b WHERE b.k = a.k AND b.x <= a.x)"
                                    + " FROM a",
                            Cliffs::longSpans),
                    new Cliff(
                            "best-so-far",
                            "SELECT a.id, MIN(b.y), MAX(b.id) FROM a, b WHERE b.x > a.x GROUP BY"
                                    + " a.id",
                            Cliffs::longSpans),
                    new Cliff(
                            "as-of-row",
                            "SELECT * FROM (SELECT a.id, b.y, ROW_NUMBER() OVER (PARTITION BY a.id"
                                + " ORDER BY b.x DESC) AS n FROM a, b WHERE b.k = a.k AND b.x <="
                                + " a.x) WHERE n = 1",
                            Cliffs::longSpans),
                    new Cliff(
                            "as-of-lateral",
                            "SELECT a.id, l.y FROM a LEFT JOIN LATERAL (SELECT b.x, b.y FROM b"
                                + " WHERE b.k = a.k AND b.x <= a.x ORDER BY b.x DESC LIMIT 1) l ON"
                                + " TRUE",
                            Cliffs::longSpans),
                    new Cliff(
                            "top-by-count",
                            "SELECT id FROM a p WHERE (SELECT COUNT(*) FROM a q WHERE q.x > p.x) <"
                                    + " 3",
                            Cliffs::longSpans),
                    new Cliff(
                            "second-value",
                            "SELECT id FROM a p WHERE 2 = (SELECT COUNT(DISTINCT q.x) FROM a q"
                                    + " WHERE q.k = p.k AND q.x >= p.x)",
                            Cliffs::longSpans),
                    new Cliff(
                            "exists-between",
                            "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE b.x BETWEEN a.x"
                                    + " AND a.y)",
                            Cliffs::longSpans),
                    new Cliff(
                            "exists-unequal",
                            "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND b.x"
                                    + " <> a.x)",
                            Cliffs::longSpans),
                    new Cliff(
                            "all",
                            "SELECT id FROM a WHERE x >= ALL (SELECT x FROM b)",
                            Cliffs::longSpans),
                    new Cliff(
                            "above-a-quotient",
                            "SELECT id FROM a WHERE x > (SELECT ROUND(SUM(x) / COUNT(*), 0) FROM"
                                    + " b)",
                            Cliffs::longSpans),
                    new Cliff(
                            "above-a-count",
                            "SELECT id FROM a WHERE x > (SELECT COUNT(*) FROM b WHERE b.k = a.k)",
                            Cliffs::longSpans),
                    new Cliff(
                            "distant",
                            "SELECT a.id, c.id AS other FROM a, b, c WHERE a.k = b.x AND b.y = c.k"
                                    + " AND a.x < c.x",
                            Cliffs::fewReach),
                    new Cliff(
                            "top-n",
                            "SELECT * FROM (SELECT a.k, a.id, c.id AS other, ROW_NUMBER() OVER"
                                + " (PARTITION BY a.k ORDER BY a.x + b.x - c.y) AS n FROM a, b, c"
                                + " WHERE a.k = b.k AND b.k = c.k) WHERE n <= 3",
                            Cliffs::longSpans),
                    new Cliff(
                            "rank",
                            "SELECT * FROM (SELECT id, RANK() OVER (ORDER BY x) AS n FROM a) WHERE"
                                    + " n <= 10",
                            Cliffs::longSpans),
                    new Cliff(
                            "over",
                            "SELECT id, MAX(x) OVER (PARTITION BY k), SUM(y) OVER (PARTITION BY id)"
                                    + " FROM a",
                            Cliffs::longSpans),
                    new Cliff(
                            "rollup",
                            "SELECT a.k, b.k, COUNT(*) FROM a, b GROUP BY ROLLUP (a.k, b.k)",
                            Cliffs::longSpans));

    private Cliffs() {}

    static String insert(String table, int id, int k, int x, int y) {
        return "+," + table + "," + id + "," + k + "," + x + "," + y;
    }

    static List<String> shortSpans(int rows, Random random) {
        return spans(rows, 12, random);
    }

    static List<String> longSpans(int rows, Random random) {
        return spans(rows, 10 * rows, random);
    }

    /** Five keys and spans from x to y. The rows come in random order, and then half of them go. */
    private static List<String> spans(int rows, int longest, Random random) {
        List<String> lines = new ArrayList<>();
        for (int i = 0; i < TABLES.size() * rows; i++) {
            int start = random.nextInt(10 * rows);
            lines.add(
                    insert(
                            TABLES.get(i / rows),
                            i % rows,
                            random.nextInt(5),
                            start,
                            start + 1 + random.nextInt(longest)));
        }
        return churned(lines, random);
    }

    static List<String> churned(List<String> inserts, Random random) {
        Collections.shuffle(inserts, random);
        List<String> deletes =
                new ArrayList<>(inserts.stream().map(line -> "-" + line.substring(1)).toList());
        Collections.shuffle(deletes, random);
        return Lists.concat(inserts, deletes.subList(0, deletes.size() / 2));
    }

    private static List<String> rising(int rows, Random random) {
        return IntStream.range(0, rows)
                .mapToObj(i -> insert("a", i, random.nextInt(5), i, i))
                .toList();
    }

    /** One key, and c names some pairs of a and b. */
    private static List<String> somePairs(int rows, Random random) {
        List<String> lines = new ArrayList<>();
        for (int i = 0; i < TABLES.size() * rows; i++) {
            lines.add(
                    insert(
                            TABLES.get(i / rows),
                            i % rows,
                            0,
                            random.nextInt(rows),
                            random.nextInt(rows)));
        }
        return churned(lines, random);
    }

    private static List<String> rightSideFirst(int rows, Random random) {
        List<String> all = longSpans(rows, random);
        return Lists.concat(
                all.stream().filter(line -> line.startsWith("+,b")).toList(),
                all.stream().filter(line -> line.startsWith(",a", 1)).toList());
    }

    /** Edges from x to y. One between two hubs comes and goes, and closes a few triangles. */
    private static List<String> hubs(int rows, Random random) {
        List<String> lines = new ArrayList<>();
        for (int i = 0; i < rows; i++) {
            lines.add(insert("a", i, 0, 1, 2 + i));
            lines.add(insert("a", i, 0, rows + i - 3, 0));
        }
        for (int i = 0; i < rows; i++) {
            String edge = insert("a", random.nextInt(rows), 0, 0, 1);
            lines.add(edge);
            lines.add("-" + edge.substring(1));
        }
        lines.add(insert("a", 0, 0, 0, 1));
        return lines;
    }

    /**
     * A path of edges from x to y. The values at its ends grow in number with the size, and many
     * ways lie between them.
     */
    private static List<String> funnel(int rows, Random random) {
        int middle = (int) Math.sqrt(rows);
        int ends = Math.max(2, (int) Math.sqrt(middle));
        List<String> lines = new ArrayList<>();
        for (int i = 0; i < ends * middle; i++) {
            lines.add(insert("a", i, 0, i % ends, i / ends));
            lines.add(insert("c", i, 0, i / ends, i % ends));
        }
        for (int i = 0; i < rows; i++) {
            lines.add(insert("b", i, 0, random.nextInt(middle), random.nextInt(middle)));
        }
        return lines;
    }

    /**
     * The table b links the keys of a and c, and only the lowest few rows of a are below the
     * highest few of c.
     */
    private static List<String> fewReach(int rows, Random random) {
        List<String> lines = new ArrayList<>();
        for (int i = 0; i < rows; i++) {
            lines.add(insert("a", i, random.nextInt(5), rows - 10 + i, 0));
            lines.add(insert("c", i, random.nextInt(5), i, 0));
        }
        IntStream.range(0, 10).forEach(i -> lines.add(insert("b", i, 0, i % 5, i / 2)));
        return churned(lines, random);
    }
}
