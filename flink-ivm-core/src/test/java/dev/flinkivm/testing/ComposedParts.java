package dev.flinkivm.testing;

import java.util.List;
import java.util.function.Supplier;

/** The tables, joins and windows of which {@link ComposedQueries} are made. */
abstract class ComposedParts extends QueryKinds {
    private int depth;

    ComposedParts(long seed) {
        super(seed);
    }

    String table(String alias) {
        if (depth > 0 || random.nextInt(4) > 0) {
            return pick("r", "s", "t", "r", "s", "t", "k") + " " + alias;
        }
        depth++;
        String inner = kinds().get(random.nextInt(kinds().size())).get();
        depth--;
        return "(" + inner + ") " + alias;
    }

    String column(String... aliases) {
        return pick(aliases) + "." + pick("a", "b", "c");
    }

    String select(String a, String b, String c, String d, String rest) {
        return "SELECT CAST(%s AS INT) AS a, CAST(%s AS INT) AS b, CAST(%s AS INT) AS c, %s AS d FROM %s"
                .formatted(a, b, c, d, rest);
    }

    String join() {
        String pair =
                table("x")
                        + pick(" JOIN ", " JOIN ", " LEFT JOIN ")
                        + table("y")
                        + " ON "
                        + pick(equality(), equality(), equality(), disjunction());
        return pair + pick("", "", " JOIN " + table("z") + " ON z.a = " + column("x", "y"));
    }

    String equality() {
        return column("x") + " = " + column("y");
    }

    String disjunction() {
        Supplier<String> side =
                () ->
                        pick(
                                equality(),
                                equality(),
                                equality() + " AND " + equality(),
                                column("x") + " < " + column("y"),
                                "x.d = y.d",
                                column("x", "y") + " IS NULL",
                                column("x") + " + 1 = " + column("y"));
        return pick("", "", equality() + " AND ")
                + "("
                + side.get()
                + " OR "
                + side.get()
                + pick("", "", " OR " + side.get())
                + ")";
    }

    /** The table x, or a join that has been given its columns. */
    String input() {
        return random.nextInt(4) > 0
                ? table("x")
                : "(" + select("x.a", "y.b", column("x", "y"), "y.d", join()) + ") x";
    }

    String partition() {
        return pick("", "", "PARTITION BY x.a ", "PARTITION BY x.d ");
    }

    String extent(String... offsets) {
        List<String> edges =
                List.of(
                        "UNBOUNDED PRECEDING",
                        offsets[1] + " PRECEDING",
                        offsets[0] + " PRECEDING",
                        "CURRENT ROW",
                        offsets[0] + " FOLLOWING",
                        offsets[1] + " FOLLOWING",
                        "UNBOUNDED FOLLOWING");
        int from = random.nextInt(6);
        return " BETWEEN "
                + edges.get(from)
                + " AND "
                + edges.get(Math.max(1, from + random.nextInt(7 - from)));
    }

    String framed(String window) {
        String over = " OVER (" + window + ")";
        String value = column("x");
        return pick(
                "SUM(" + value + ")" + over,
                "COUNT(" + value + ")" + over,
                "COUNT(*)" + over,
                pick("MIN(", "MAX(") + value + ")" + over,
                "SUM(x.b * x.c)" + over,
                "CHAR_LENGTH(MAX(x.d)" + over + ")",
                "COUNT(DISTINCT " + value + ")" + over,
                Oracle.either(
                        "cubes(" + value + ")" + over,
                        "COALESCE(SUM(" + value + " ** 3)" + over + ", 0)"),
                Oracle.either(
                        "plain(" + value + ")" + over,
                        "COALESCE(SUM(" + value + ")" + over + ", 0)"),
                Oracle.either(
                        "CHAR_LENGTH(LISTAGG(x.d)" + over + ")",
                        "LENGTH(STRING_AGG(x.d, ',')" + over + ")"));
    }

    String total() {
        return "ORDER BY "
                + pick("x.b", "x.c")
                + direction()
                + ", x.a"
                + direction()
                + ", x.b NULLS LAST, x.c NULLS LAST, x.d NULLS FIRST";
    }
}
