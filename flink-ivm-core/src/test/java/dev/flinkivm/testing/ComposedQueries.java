package dev.flinkivm.testing;

import java.util.List;
import java.util.function.Supplier;

/**
 * Random SQL over {@link RandomLog}'s tables and {@link OwnFunctions}. Each kind gives the columns
 * a, b, c and d, and reads tables or other kinds. No result depends on how ties are broken.
 */
public final class ComposedQueries extends ComposedParts {
    public static final int KINDS = 10;

    public ComposedQueries(long seed) {
        super(seed);
    }

    @Override
    List<Supplier<String>> kinds() {
        return List.of(
                this::rows,
                this::ranges,
                this::bounded,
                this::ranked,
                this::asOf,
                this::either,
                this::own,
                this::listed,
                this::expanded,
                this::path);
    }

    private String rows() {
        String window = partition() + total();
        Supplier<String> call =
                () -> {
                    String frame = window + " ROWS" + extent("1", "3");
                    String end = pick("FIRST_VALUE(", "LAST_VALUE(") + column("x");
                    String near = pick("LAG(", "LEAD(") + column("x");
                    String far = near + ", " + pick("1", "2", "3");
                    return pick(
                            framed(frame),
                            framed(frame),
                            Oracle.either(end + ")", end + " IGNORE NULLS)")
                                    + " OVER ("
                                    + frame
                                    + ")",
                            pick(
                                            near + ")",
                                            far + ")",
                                            far + ", 7)",
                                            far + ", x.a)",
                                            near + ", 0)",
                                            near + ", COALESCE(x.b, 1))",
                                            Oracle.either(
                                                    far + ") IGNORE NULLS", far + " IGNORE NULLS)"))
                                    + " OVER ("
                                    + window
                                    + ")",
                            Oracle.either(end + ") RESPECT NULLS", end + ")")
                                    + " OVER ("
                                    + frame
                                    + ")");
                };
        return select(
                pick("x.a", "x.c", "ROW_NUMBER() OVER (" + window + ")"),
                call.get(),
                call.get(),
                "x.d",
                input());
    }

    private String ranges() {
        Supplier<String> call =
                () -> {
                    String key = column("x");
                    String frame =
                            partition()
                                    + "ORDER BY "
                                    + pick(key, key, key + " * 1.0", "CAST(" + key + " AS DOUBLE)")
                                    + direction()
                                    + " RANGE"
                                    + extent("1", "2");
                    String end = pick("FIRST_VALUE(", "LAST_VALUE(") + key;
                    return pick(
                            framed(frame),
                            framed(frame),
                            Oracle.either(end + ")", end + " IGNORE NULLS)")
                                    + " OVER ("
                                    + frame
                                    + ")");
                };
        return select("x.a", call.get(), pick("x.c", call.get()), "x.d", input());
    }

    private String bounded() {
        String value =
                pick(
                        column("x"),
                        column("x") + " - 1",
                        column("x") + " * 0.5",
                        "CAST(" + column("x") + " AS DOUBLE) - 1");
        String call =
                pick("SUM(" + value + ")", "SUM(" + value + ")", "COUNT(" + value + ")")
                        + " OVER ("
                        + partition()
                        + pick(
                                total() + " ROWS UNBOUNDED PRECEDING)",
                                "ORDER BY " + column("x") + direction() + ")");
        String place =
                pick(
                        "ROW_NUMBER() OVER (" + partition() + total() + ")",
                        pick("RANK", "DENSE_RANK")
                                + "() OVER ("
                                + partition()
                                + "ORDER BY x.b"
                                + direction()
                                + ")");
        return select(
                "x.a",
                "x.b",
                pick("x.c", "x.c", "2 * n"),
                "x.d",
                "(SELECT x.*, "
                        + pick(call, call, place)
                        + " AS n FROM "
                        + input()
                        + ") x WHERE "
                        + pick(
                                "n <= 3",
                                "n < 2.5",
                                "n > 1",
                                "2 <= n",
                                "n BETWEEN 1 AND 4",
                                "n = 2",
                                "n > 0 AND n < 40"));
    }

    private String ranked() {
        String score = column("x") + pick(" + ", " - ") + column("y");
        String order =
                pick(score, score, column("x"))
                        + direction()
                        + pick("", "", ", " + column("x", "y") + direction());
        return select(
                "a",
                "b",
                pick("c", "n"),
                "d",
                "(SELECT x.a, y.b, x.c, y.d, "
                        + pick("RANK", "DENSE_RANK")
                        + "() OVER ("
                        + pick("", "PARTITION BY " + column("x", "y"))
                        + " ORDER BY "
                        + order
                        + ") AS n FROM "
                        + join()
                        + ") x WHERE "
                        + pick("n <= 2", "n = 1", "n = 2", "n < 4", "n > 1"));
    }

    private String asOf() {
        boolean earlier = random.nextBoolean();
        return select(
                "a",
                "b",
                "c",
                "d",
                "(SELECT x.a, x.b, y.c, y.d, ROW_NUMBER() OVER (PARTITION BY x.a, x.b ORDER BY y.b "
                        + (earlier ? "DESC" : "ASC")
                        + " NULLS LAST, y.c NULLS LAST, y.d NULLS LAST) AS n FROM "
                        + table("x")
                        + pick(" LEFT", " LEFT", " FULL")
                        + " JOIN "
                        + table("y")
                        + " ON "
                        + pick("", "x.a = y.a AND ")
                        + pick(
                                earlier ? "y.b <= x.b" : "y.b > x.b",
                                earlier ? "y.b < x.b" : "y.b >= x.b",
                                disjunction())
                        + ") x WHERE n "
                        + pick("= 1", "= 1", "<= 2"));
    }

    private String either() {
        String from =
                table("x")
                        + pick(" JOIN ", " JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN ")
                        + table("y")
                        + " ON "
                        + disjunction();
        String inner = " FROM " + table("y") + " WHERE " + disjunction() + ")";
        return pick(
                select("x.a", "y.b", column("x", "y"), "x.d", from),
                select(
                        "x.a",
                        pick("COUNT(*)", "MIN(y.b)"),
                        pick("SUM(x.c * y.c)", "MAX(y.c)", "COUNT(DISTINCT y.c)"),
                        "MAX(y.d)",
                        from + " GROUP BY x.a"),
                select("COUNT(*)", "SUM(x.b)", "COUNT(y.c)", "'x'", from),
                select(
                        "x.a",
                        "x.b",
                        "x.c",
                        "x.d",
                        table("x") + " WHERE " + pick("", "NOT ") + "EXISTS (SELECT 1" + inner),
                select(
                        "x.a",
                        "x.b",
                        "(SELECT " + pick("COUNT(*)", "MAX(y.c)") + inner,
                        "x.d",
                        table("x")));
    }

    private String grouped(Supplier<String> call, String text) {
        String from =
                random.nextInt(5) == 0
                        ? table("x")
                                + " JOIN "
                                + table("z")
                                + " ON x.b = z.a JOIN "
                                + table("y")
                                + " ON z.b = y.a"
                        : join();
        String column = column("x", "y");
        boolean totals = random.nextInt(3) == 0;
        // Flink 1.20 cannot plan a cast of a ROLLUP's key that is NOT NULL.
        String key = totals ? "NULLIF(" + column + ", 9)" : column;
        return pick(
                select(
                        key,
                        call.get(),
                        pick("COUNT(*)", call.get()),
                        text,
                        from + " GROUP BY " + (totals ? "ROLLUP (" + key + ")" : key)),
                select("0", call.get(), "COUNT(*)", text, from));
    }

    private String own() {
        Supplier<String> call =
                () -> {
                    String value = column("x", "y");
                    String filter = pick("", "", " FILTER (WHERE " + column("x", "y") + " > 0)");
                    String first = column("x");
                    String second = column("y");
                    return pick(
                            Oracle.either(
                                    "cubes(" + value + ")" + filter,
                                    "COALESCE(SUM(" + value + " ** 3)" + filter + ", 0)"),
                            Oracle.either(
                                    "cubes(DISTINCT " + value + ")" + filter,
                                    "COALESCE(SUM(DISTINCT " + value + " ** 3)" + filter + ", 0)"),
                            Oracle.either("cubes(x.a - y.c)", "COALESCE(SUM((x.a - y.c) ** 3), 0)"),
                            Oracle.either(
                                    "plain(" + value + ")", "COALESCE(SUM(" + value + "), 0)"),
                            Oracle.either(
                                    "different(y.d)" + filter, "COUNT(DISTINCT y.d)" + filter),
                            Oracle.either(
                                    pick("products(", "reals(")
                                            + first
                                            + ", "
                                            + second
                                            + ", "
                                            + value
                                            + ")"
                                            + filter,
                                    "COALESCE(SUM(COALESCE(%s, 1) * COALESCE(%s + 1, 1) * COALESCE(%s + 2, 1))%s, 0)"
                                            .formatted(first, second, value, filter)));
                };
        return random.nextInt(5) > 0
                ? grouped(call, "'x'")
                : select(
                        "o.a",
                        "o.b",
                        "(SELECT "
                                + call.get()
                                + " FROM r x JOIN s y ON x.b = y.b WHERE x.c "
                                + pick("=", "<")
                                + " o.c)",
                        "o.d",
                        table("o"));
    }

    private String listed() {
        Supplier<String> call =
                () -> {
                    String value = column("x", "y");
                    String order =
                            "ORDER BY "
                                    + column("x", "y")
                                    + direction()
                                    + ", "
                                    + value
                                    + direction();
                    String filter = pick("", "", " AND " + column("x", "y") + " > 0");
                    String end = pick("FIRST", "LAST");
                    return Oracle.either(
                            end
                                    + "_VALUE("
                                    + value
                                    + ") WITHIN GROUP ("
                                    + order
                                    + ")"
                                    + (filter.isEmpty()
                                            ? ""
                                            : " FILTER (WHERE TRUE" + filter + ")"),
                            end
                                    + "("
                                    + value
                                    + " "
                                    + order
                                    + ") FILTER (WHERE "
                                    + value
                                    + " IS NOT NULL"
                                    + filter
                                    + ")");
                };
        String order = "ORDER BY " + column("x", "y") + direction() + ", x.d" + direction();
        return grouped(
                call,
                pick(
                        Oracle.either(
                                "LISTAGG(x.d, '-') WITHIN GROUP (" + order + ")",
                                "STRING_AGG(x.d, '-' " + order + ")"),
                        Oracle.either(
                                "LISTAGG(DISTINCT y.d)",
                                "STRING_AGG(DISTINCT y.d, ',' ORDER BY y.d)")));
    }

    private String function(String alias) {
        String value = column(alias);
        return pick(
                        Oracle.either(
                                "LATERAL TABLE(upto(" + value + "))",
                                "UNNEST(generate_series(1, " + value + "))"),
                        "UNNEST(ARRAY[" + value + ", " + column(alias) + "])")
                + " AS u (v)";
    }

    private String expanded() {
        String inner =
                " FROM "
                        + function("x")
                        + pick("", " WHERE v > 1", " WHERE v <> x.a", " JOIN s ON s.a = v")
                        + ")";
        return pick(
                select(
                        "x.a",
                        "v",
                        "y.c",
                        "x.d",
                        join()
                                + " CROSS JOIN "
                                + function(pick("x", "y"))
                                + pick("", " WHERE v > x.b", " WHERE v = y.a")),
                select(
                        "v",
                        "COUNT(*)",
                        "SUM(y.c)",
                        "'x'",
                        table("x")
                                + " CROSS JOIN "
                                + function("x")
                                + " JOIN "
                                + table("y")
                                + " ON y.a = v GROUP BY v"),
                select(
                        "x.a",
                        "v",
                        "x.c",
                        "x.d",
                        table("x") + " LEFT JOIN " + function("x") + " ON TRUE"),
                select(
                        "x.a",
                        "x.b",
                        "x.c",
                        "x.d",
                        table("x")
                                + " WHERE "
                                + pick(
                                        "EXISTS (SELECT 1",
                                        "NOT EXISTS (SELECT 1",
                                        "x.c IN (SELECT v")
                                + inner),
                select(
                        "x.a",
                        "x.b",
                        "(SELECT " + pick("COUNT(*)", "MAX(v)") + inner,
                        "x.d",
                        table("x")));
    }

    private String path() {
        String common = pick("", "", " AND x.c = z.c AND y.c = z.c");
        String from =
                table("x")
                        + " JOIN "
                        + table("z")
                        + " ON x.b = z.a"
                        + pick("", "", " JOIN " + table("w") + " ON w.c = z.a")
                        + " JOIN "
                        + table("y")
                        + " ON z.b = y.a"
                        + common;
        return select(
                common.isEmpty() ? "0" : "z.c",
                "COUNT(*)",
                "SUM(" + column("x", "z") + " * " + column("y", "z") + ")",
                "'x'",
                from + (common.isEmpty() ? "" : " GROUP BY z.c"));
    }
}
