package dev.flinkivm.testing;

import java.util.List;
import java.util.function.Supplier;

/**
 * Random SQL over {@link RandomLog}'s tables that needs order, each kind in turn. No result depends
 * on how ties are broken.
 */
public final class OrderQueries extends QueryKinds {
    public static final int KINDS = 13;

    public OrderQueries(long seed) {
        super(seed);
    }

    @Override
    List<Supplier<String>> kinds() {
        return List.of(
                this::pairs,
                this::totals,
                this::subquery,
                this::distant,
                this::bestSum,
                this::limit,
                this::topN,
                this::over,
                this::groupingSets,
                this::negation,
                FlinksSql.IS_FLINK_2 ? this::percentile : this::totals,
                this::path,
                this::outerJoin);
    }

    private String table(String alias) {
        return pick("r", "s", "t", "r", "s", "t", "k") + " " + alias;
    }

    private String column(String... aliases) {
        return pick(aliases) + "." + pick("a", "b", "c");
    }

    private String value(String alias) {
        return pick(
                column(alias),
                column(alias),
                column(alias),
                column(alias) + " + 1",
                "2 * " + column(alias),
                "CAST(" + column(alias) + " AS DOUBLE)",
                column(alias) + " * 0.5");
    }

    private String inequality(String left, String right) {
        String op = pick(" < ", " <= ", " > ", " >= ", " <> ");
        return pick(
                value(left) + op + value(right),
                value(left) + op + value(right),
                column(left) + op + column(right),
                left + ".d" + op + right + ".d",
                column(left) + " - " + column(right) + op + "1");
    }

    private String range(String left, String right) {
        String point = column(right);
        return pick("", "", column(left) + " = " + column(right) + " AND ")
                + pick(
                        inequality(left, right),
                        inequality(left, right),
                        inequality(left, right) + " AND " + inequality(right, left),
                        point + " BETWEEN " + value(left) + " AND " + value(left),
                        point
                                + " > "
                                + column(left)
                                + " AND "
                                + point
                                + pick(" < ", " <= ")
                                + column(left)
                                + " + 1",
                        "ABS(" + column(left) + " - " + point + ") <= 1");
    }

    /** Has x and y, and perhaps more tables, of which z is one. */
    private String rangeJoin() {
        String pair = table("x") + " JOIN " + table("y") + " ON " + range("x", "y");
        return pair
                + pick(
                        "",
                        "",
                        " JOIN " + table("z") + " ON " + column("z") + " = " + column("x", "y"),
                        " JOIN " + table("z") + " ON " + range("y", "z"),
                        " JOIN "
                                + table("z")
                                + " ON z.a = x.b JOIN "
                                + table("w")
                                + " ON w.b = y.c");
    }

    private String equiJoin() {
        String pair =
                table("x")
                        + pick(" JOIN ", " JOIN ", " LEFT JOIN ")
                        + table("y")
                        + " ON "
                        + column("x")
                        + " = "
                        + column("y");
        return pick(
                pair,
                pair,
                pair + " JOIN " + table("z") + " ON " + column("z") + " = " + column("x", "y"),
                table("x") + " CROSS JOIN " + table("y"),
                table("x")
                        + " JOIN "
                        + table("z")
                        + " ON x.b = z.a JOIN "
                        + table("y")
                        + " ON z.b = y.a");
    }

    private static String[] aliases(String from) {
        return from.contains(" z ") ? new String[] {"x", "y", "z"} : new String[] {"x", "y"};
    }

    private String sum(String... aliases) {
        return pick(
                "COUNT(*)",
                "COUNT(" + column(aliases) + ")",
                "SUM(" + column(aliases) + ")",
                "SUM(" + column(aliases) + " * " + column(aliases) + ")",
                "AVG(CAST(" + column(aliases) + " AS DOUBLE))");
    }

    private String aggregate(String... aliases) {
        return pick(
                sum(aliases),
                sum(aliases),
                sum(aliases),
                pick("MIN(", "MAX(", "COUNT(DISTINCT ") + column(aliases) + ")");
    }

    private String grouped(String aggregates, String from, String... aliases) {
        String keys = pick("", column(aliases), column(aliases), column("x") + ", " + column("y"));
        return keys.isEmpty()
                ? "SELECT " + aggregates + " FROM " + from
                : "SELECT " + keys + ", " + aggregates + " FROM " + from + " GROUP BY " + keys;
    }

    private String listed(String from) {
        return "SELECT "
                + pick("", "", "DISTINCT ")
                + column("x")
                + pick(
                        "",
                        ", " + column(aliases(from)),
                        ", " + column("y") + ", " + column(aliases(from)))
                + " FROM "
                + from;
    }

    private String pairs() {
        return listed(rangeJoin());
    }

    private String totals() {
        String from = rangeJoin();
        return grouped(aggregate(aliases(from)) + ", " + sum(aliases(from)), from, aliases(from));
    }

    private String subquery() {
        String inner =
                " FROM " + table("y") + pick("", "", " JOIN " + table("z") + " ON y.b = z.a");
        String correlated =
                inner
                        + " WHERE "
                        + range(
                                "x",
                                pick(
                                        inner.contains(" z ")
                                                ? new String[] {"y", "z"}
                                                : new String[] {"y"}));
        String keyed = inner + pick("", " WHERE y.a = x.a");
        String op = pick(" < ", " >= ", " > ", " <> ");
        return pick(
                "SELECT x.a, x.c, (SELECT " + aggregate("y") + correlated + ") FROM " + table("x"),
                "SELECT "
                        + pick("x.a, x.d", "COUNT(*)")
                        + " FROM "
                        + table("x")
                        + " WHERE "
                        + pick(
                                "EXISTS (SELECT 1" + correlated + ")",
                                "NOT EXISTS (SELECT 1" + correlated + ")",
                                column("x")
                                        + pick(" < ", " >= ")
                                        + pick("ALL", "ANY")
                                        + " (SELECT "
                                        + column("y")
                                        + keyed
                                        + ")",
                                column("x") + op + "(SELECT " + aggregate("y") + keyed + ")"));
    }

    private String distant() {
        String from =
                table("x")
                        + " JOIN "
                        + table("z")
                        + " ON x.b = z.a"
                        + pick(
                                " JOIN " + table("y") + " ON z.b = y.a",
                                " JOIN "
                                        + table("w")
                                        + " ON z.b = w.a JOIN "
                                        + table("y")
                                        + " ON w.b = y.a")
                        + " WHERE "
                        + inequality("x", "y")
                        + pick("", "", " AND " + inequality("x", "z"));
        return pick(listed(from), grouped(aggregate("x", "y", "z"), from, "x", "y", "z"));
    }

    private String score(String from) {
        return pick(
                column("x")
                        + pick(" + ", " - ")
                        + column("y")
                        + pick("", " + " + column(aliases(from)), " - 0.5"),
                "CAST(" + column("x") + " AS DOUBLE) + " + column("y"));
    }

    private String bestSum() {
        String from = pick(equiJoin(), equiJoin(), rangeJoin());
        return grouped(
                pick("MIN(", "MAX(")
                        + score(from)
                        + ")"
                        + pick("", "", " FILTER (WHERE " + column("x") + " > 0)")
                        + ", "
                        + aggregate("x", "y"),
                from,
                aliases(from));
    }

    private String limit() {
        String from = pick(equiJoin(), equiJoin(), equiJoin(), rangeJoin());
        String rows =
                "SELECT "
                        + pick(score(from), score(from), column("x"))
                        + " AS p"
                        + pick("", ", " + column("x") + " AS q, " + column(aliases(from)) + " AS u")
                        + " FROM "
                        + from;
        String order =
                rows.contains(" AS q")
                        ? pick(
                                        "p" + direction() + ", q" + direction(),
                                        "q" + direction() + ", p" + direction())
                                + ", u"
                                + direction()
                        : "p" + direction();
        String last = " LIMIT " + pick("1", "2", "3") + pick("", "", " OFFSET 1");
        return pick(
                rows + " ORDER BY " + order + last,
                rows + " ORDER BY " + order + last,
                "SELECT x.a AS p, COUNT(*) AS q FROM "
                        + from
                        + " GROUP BY x.a ORDER BY q DESC, p"
                        + direction()
                        + last,
                "SELECT o.a, (SELECT y.c FROM "
                        + from
                        + " WHERE x.c = o.a ORDER BY y.c"
                        + direction()
                        + " LIMIT 1) FROM "
                        + table("o"));
    }

    private String topN() {
        String from = equiJoin();
        String partition = column(aliases(from));
        String first = pick(score(from), column("x"));
        String second = column("y");
        return "SELECT g, p, q"
                + pick("", ", n")
                + " FROM (SELECT "
                + partition
                + " AS g, "
                + first
                + " AS p, "
                + second
                + " AS q, "
                + pick("ROW_NUMBER", "ROW_NUMBER", "ROW_NUMBER", "RANK", "DENSE_RANK")
                + "() OVER (PARTITION BY "
                + partition
                + " ORDER BY "
                + first
                + direction()
                + ", "
                + second
                + direction()
                + ") AS n FROM "
                + from
                + ") WHERE n "
                + pick("<= 2", "= 1", "< 4", "= 2", "BETWEEN 2 AND 3", "> 1");
    }

    private String over() {
        String from =
                pick(table("x"), equiJoin(), "(SELECT a, b, SUM(c) AS c FROM r GROUP BY a, b) x");
        String[] aliases = from.contains(" y") ? aliases(from) : new String[] {"x"};
        String partition =
                pick(
                        "",
                        "PARTITION BY x.a ",
                        "PARTITION BY x.a, " + aliases[aliases.length - 1] + ".b ");
        String shown = aliases[aliases.length - 1] + ".b";
        String total =
                "ORDER BY x.a" + direction() + ", " + shown + direction() + ", x.c" + direction();
        String running =
                pick("SUM(x.c)", "MAX(x.c)", "COUNT(*)", "AVG(CAST(x.c AS DOUBLE))")
                        + " OVER ("
                        + partition;
        Supplier<String> call =
                () ->
                        pick(
                                aggregate(aliases) + " OVER (" + partition + ")",
                                pick("RANK", "DENSE_RANK")
                                        + "() OVER ("
                                        + partition
                                        + "ORDER BY "
                                        + pick("x.a", shown, "x.c")
                                        + direction()
                                        + ")",
                                running
                                        + "ORDER BY "
                                        + pick("x.a", shown, "x.c")
                                        + direction()
                                        + ")");
        return "SELECT x.a, "
                + shown
                + ", x.c, "
                + call.get()
                + ", "
                + pick(
                        call.get(),
                        running + total + " ROWS UNBOUNDED PRECEDING)",
                        "ROW_NUMBER() OVER (" + partition + total + ")")
                + " FROM "
                + from;
    }

    private String groupingSets() {
        String from = pick(equiJoin(), equiJoin(), rangeJoin());
        return "SELECT x.a, y.b, "
                + aggregate("x", "y")
                + ", "
                + sum("x", "y")
                + pick("", ", GROUPING(x.a)", ", GROUPING(y.b, x.a)")
                + " FROM "
                + from
                + " GROUP BY "
                + pick(
                        "ROLLUP (x.a, y.b)",
                        "CUBE (x.a, y.b)",
                        "GROUPING SETS ((x.a), (y.b))",
                        "x.a, ROLLUP (y.b)");
    }

    private String negation() {
        Supplier<String> absent =
                () ->
                        "NOT EXISTS (SELECT 1 FROM "
                                + table("n")
                                + " WHERE n.a = "
                                + column("x")
                                + " AND n.c = "
                                + column("y")
                                + pick("", " AND n.b = x.b")
                                + ")";
        String from =
                table("x")
                        + " JOIN "
                        + table("y")
                        + " ON x.b = y.b WHERE "
                        + absent.get()
                        + pick("", "", " AND " + absent.get());
        return pick(
                grouped(sum("x", "y") + ", " + aggregate("x", "y"), from, "x", "y"),
                grouped(sum("x", "y"), from, "x", "y"),
                "SELECT DISTINCT x.a FROM " + from);
    }

    private String percentile() {
        String from = pick(equiJoin(), equiJoin(), rangeJoin());
        Supplier<String> call =
                () ->
                        "PERCENTILE("
                                + value(pick("x", "y"))
                                + ", "
                                + pick("0.5", "0.25", "0.0", "1.0", "0.9")
                                + ")";
        return grouped(
                call.get() + pick("", ", " + call.get(), ", " + aggregate("x", "y")),
                from,
                "x",
                "y");
    }

    private String path() {
        String from =
                table("x")
                        + " JOIN "
                        + table("z")
                        + " ON x.b = z.a JOIN "
                        + table("w")
                        + " ON z.b = w.a"
                        + pick(
                                " JOIN " + table("y") + " ON w.b = y.a",
                                " JOIN " + table("y") + " ON z.b = y.a",
                                " JOIN "
                                        + table("v")
                                        + " ON w.b = v.a JOIN "
                                        + table("y")
                                        + " ON v.b = y.a");
        return pick(
                "SELECT DISTINCT x.a, y.c" + pick("", ", w.c") + " FROM " + from,
                "SELECT x.a, y.c, "
                        + aggregate("x", "y", "z")
                        + " FROM "
                        + from
                        + " GROUP BY x.a, y.c");
    }

    private String outerJoin() {
        String from =
                table("x")
                        + pick(" LEFT", " RIGHT", " FULL")
                        + " JOIN "
                        + table("y")
                        + " ON "
                        + range("x", "y")
                        + pick("", "", " AND " + column("x", "y") + " > 0")
                        + pick(
                                "",
                                "",
                                " JOIN " + table("z") + " ON z.a = " + column("x", "y"),
                                " LEFT JOIN " + table("z") + " ON " + range("y", "z"));
        return pick(
                listed(from), grouped(aggregate("x", "y") + ", " + sum("x", "y"), from, "x", "y"));
    }
}
