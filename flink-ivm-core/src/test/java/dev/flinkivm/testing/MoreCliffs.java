package dev.flinkivm.testing;

import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * The {@link Cliffs} of frames, bounds, ORs, users' functions and hubs. They need {@link
 * OwnFunctions}.
 */
public final class MoreCliffs {
    public static final List<Cliffs.Cliff> ALL =
            List.of(
                    spans(
                            "previous",
                            "SELECT id, x - LAG(x) OVER w, LEAD(y, 3, 0) OVER w FROM a WINDOW w AS"
                                    + " (PARTITION BY k ORDER BY x, id)"),
                    spans(
                            "moving",
                            "SELECT id, SUM(y) OVER (ORDER BY x, id ROWS BETWEEN 2 PRECEDING AND 1"
                                    + " FOLLOWING), MAX(y) OVER (PARTITION BY k ORDER BY x RANGE"
                                    + " BETWEEN 100 PRECEDING AND 100 FOLLOWING) FROM a"),
                    spans(
                            "ends",
                            "SELECT id, FIRST_VALUE(k / 9) OVER (ORDER BY x), LAST_VALUE(NULLIF(k,"
                                + " 1)) OVER (ORDER BY x), MAX(k) OVER (ORDER BY x ROWS BETWEEN 1"
                                + " FOLLOWING AND UNBOUNDED FOLLOWING) FROM a"),
                    spans(
                            "all-but-the-first",
                            "SELECT id FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY k ORDER BY"
                                    + " x, id) AS n FROM a) WHERE n > 1"),
                    spans(
                            "many-places",
                            "SELECT id FROM (SELECT id, RANK() OVER (ORDER BY x) AS n FROM a) WHERE"
                                    + " n BETWEEN 100 AND 1000000"),
                    spans(
                            "budget",
                            "SELECT id FROM (SELECT id, SUM(k - 1) OVER (ORDER BY x, id) AS spent"
                                    + " FROM a) WHERE spent <= 100"),
                    spans(
                            "over-budget",
                            "SELECT id FROM (SELECT id, SUM(CAST(k AS DOUBLE)) OVER (ORDER BY x"
                                + " ROWS UNBOUNDED PRECEDING) AS spent FROM a) WHERE spent > 100"),
                    spans(
                            "shown-budget",
                            "SELECT * FROM (SELECT id, SUM(k) OVER (ORDER BY x, id) AS spent FROM"
                                    + " a) WHERE spent < 20"),
                    spans(
                            "ranked-pairs",
                            "SELECT * FROM (SELECT a.id, b.id AS other, RANK() OVER (PARTITION BY"
                                + " a.k ORDER BY NULLIF(a.x, 10 * (a.x / 10)) + b.x DESC) AS n FROM"
                                + " a JOIN b ON a.k = b.k) WHERE n <= 3"),
                    spans(
                            "dense-pairs",
                            "SELECT * FROM (SELECT a.id, DENSE_RANK() OVER (ORDER BY a.x - b.y) AS"
                                    + " n FROM a JOIN b ON a.k = b.k) WHERE n = 2"),
                    spans(
                            "padded-as-of",
                            "SELECT * FROM (SELECT a.id, b.y, ROW_NUMBER() OVER (PARTITION BY a.id"
                                + " ORDER BY b.x DESC) AS n FROM a LEFT JOIN b ON a.k = b.k AND b.x"
                                + " <= a.x) WHERE n = 1"),
                    spans(
                            "either-key",
                            "SELECT a.id, b.id AS other FROM a FULL JOIN b ON a.x = b.x OR a.id ="
                                    + " b.id"),
                    spans(
                            "count-either",
                            "SELECT COUNT(*), MAX(b.y) FROM a JOIN b ON a.k = b.k OR MOD(a.x, 3) ="
                                    + " MOD(b.x, 3)"),
                    spans(
                            "neither",
                            "SELECT id FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.x = a.x OR"
                                    + " b.y = a.y OR b.id = a.id + 1)"),
                    spans("own", "SELECT a.k, cubes(a.x) FROM a JOIN b ON a.k = b.k GROUP BY a.k"),
                    spans(
                            "ring",
                            "SELECT products(a.x, b.y, c.id), reals(a.x, c.y) FROM a, b, c WHERE"
                                    + " a.k = b.k AND MOD(b.x, 3) = c.k"),
                    spans(
                            "first-value",
                            "SELECT a.k, FIRST_VALUE(b.id) WITHIN GROUP (ORDER BY a.x, b.y) FROM a"
                                    + " JOIN b ON a.k = b.k GROUP BY a.k"),
                    spans(
                            "list",
                            "SELECT a.k, LISTAGG(DISTINCT CAST(MOD(b.x, 7) AS STRING)) FROM a JOIN"
                                    + " b ON a.k = b.k GROUP BY a.k"),
                    spans(
                            "unnest",
                            "SELECT MOD(v, 5), COUNT(*) FROM a JOIN b ON a.k = b.k CROSS JOIN"
                                    + " UNNEST(ARRAY[a.k, a.k + 1]) AS u (v) GROUP BY MOD(v, 5)"),
                    spans(
                            "in-array",
                            "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM UNNEST(ARRAY[a.x, a.y])"
                                    + " AS u (v) JOIN b ON b.x = v)"),
                    new Cliffs.Cliff(
                            "two-hubs",
                            "SELECT COUNT(*), SUM(CAST(a.id AS BIGINT) * c.id) FROM a, b, c WHERE"
                                    + " a.x = b.x AND b.y = c.y",
                            MoreCliffs::twoHubs));

    private MoreCliffs() {}

    private static Cliffs.Cliff spans(String name, String query) {
        return new Cliffs.Cliff(name, query, Cliffs::longSpans);
    }

    /** Each end of a path has a hub, at which rows come and go. */
    private static List<String> twoHubs(int rows, Random random) {
        List<String> lines = new ArrayList<>();
        for (int i = 1; i < rows; i++) {
            lines.addAll(
                    List.of(
                            Cliffs.insert("b", i, 0, 0, i),
                            Cliffs.insert("b", i, 0, i, 0),
                            Cliffs.insert("a", i, 0, i, 0),
                            Cliffs.insert("c", i, 0, 0, i)));
        }
        return Lists.concat(
                lines,
                Cliffs.churned(
                        new ArrayList<>(
                                IntStream.range(0, rows)
                                        .mapToObj(
                                                i ->
                                                        Cliffs.insert(
                                                                i % 2 == 0 ? "a" : "c", i, 0, 0, 0))
                                        .toList()),
                        random));
    }
}
