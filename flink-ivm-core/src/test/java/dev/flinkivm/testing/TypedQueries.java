package dev.flinkivm.testing;

import java.util.List;
import java.util.function.Supplier;

/**
 * Seeded random SQL at the boundary with Flink: nested types, NOT NULL columns, wide decimals,
 * USING, correlated LIMITs, top-N, collections and users' functions. Each part has the integer
 * columns i, k and v, so that any can be the input of any other.
 */
public final class TypedQueries extends QueryKinds {
    private int aliases;

    public TypedQueries(long seed) {
        super(seed);
    }

    @Override
    List<Supplier<String>> kinds() {
        return parts(1);
    }

    private List<Supplier<String>> parts(int depth) {
        Supplier<String> input = () -> input(depth);
        return List.of(
                () -> FlinksSql.IS_FLINK_2 ? chain(input) : typedJoin(),
                () -> correlatedLimit(input),
                () -> top(input),
                () -> neighbour(input),
                () -> grouped(input),
                () -> lateral(input),
                () -> typedJoin(),
                () -> filtered(input));
    }

    private String input(int depth) {
        List<Supplier<String>> parts = parts(depth - 1);
        return "("
                + (depth > 0 && random.nextInt(3) > 0
                        ? parts.get(random.nextInt(parts.size())).get()
                        : table())
                + ")";
    }

    private String alias() {
        return "q" + ++aliases;
    }

    private String table() {
        String t = alias();
        return "SELECT %s AS i, %s AS k, %s AS v FROM %s %s%s"
                .formatted(
                        pick(t + ".id", t + ".n"),
                        value(t),
                        value(t),
                        pick("keyed", "keyless", "added"),
                        t,
                        pick("", "", " WHERE " + test(t, t)));
    }

    private String value(String t) {
        return pick(
                        "%s.n",
                        "%s.x",
                        "%s.p.zip",
                        "%s.p.zip + 1",
                        "%s.m['a']",
                        "%s.arr[1]",
                        "d1.f(%s.x)",
                        "d2.f(%s.x)",
                        "COALESCE(%s.p.zip, 3)",
                        "CASE WHEN %s.p.zip IS NULL THEN 0 ELSE 1 END")
                .formatted(t);
    }

    private String test(String a, String b) {
        return pick(
                        "%s.fine = %s.whole",
                        "%s.whole <> %s.fine",
                        "%s.fine IS NOT DISTINCT FROM %s.whole",
                        "%s.fine <= %s.whole",
                        "%s.m = %s.m",
                        "%s.p.zip = %s.p.zip",
                        "d1.f(%s.n) = d2.f(%s.n)",
                        "%s.whole IN (1.5, 2)",
                        "%s.p.zip IS NOT NULL")
                .formatted(a, b);
    }

    private String typedJoin() {
        String a = alias();
        String b = alias();
        return "SELECT %s.id AS i, %s AS k, %s AS v FROM %s %s %s JOIN %s %s ON %s"
                .formatted(
                        a,
                        value(a),
                        value(b),
                        pick("keyed", "keyless", "added"),
                        a,
                        pick("", "LEFT", "FULL"),
                        pick("keyed", "keyless", "added"),
                        b,
                        test(a, b));
    }

    private String chain(Supplier<String> input) {
        boolean natural = random.nextBoolean();
        StringBuilder from = new StringBuilder();
        for (String column : List.of("x", "y", "z")) {
            String table =
                    "(SELECT DISTINCT k, v AS %s FROM %s %s) %s"
                            .formatted(column, input.get(), alias(), alias());
            from.append(
                    from.isEmpty()
                            ? table
                            : (natural ? " NATURAL " : " ")
                                    + pick("FULL", "FULL", "RIGHT", "LEFT", "")
                                    + " JOIN "
                                    + table
                                    + (natural ? "" : " USING (k)"));
        }
        return "SELECT COALESCE(x, z) AS i, k, y AS v FROM (SELECT %s FROM %s) %s"
                .formatted(natural ? "*" : pick("*", "k, x, y, z"), from, alias());
    }

    private String order(String t) {
        return "%s.v%s, %s.i%s, %s.k"
                .formatted(t, pick("", " DESC", direction()), t, pick("", direction()), t);
    }

    private String correlatedLimit(Supplier<String> input) {
        String a = alias();
        String b = alias();
        String rows =
                "FROM %s %s WHERE %s.k %s %s.k"
                        .formatted(input.get(), b, b, pick("=", "=", "<"), a);
        String outer = "FROM " + input.get() + " " + a;
        String offset = pick("", " OFFSET 1");
        return switch (random.nextInt(3)) {
            case 0 ->
                    "SELECT %s.i, %s.k, %s.v %s WHERE %s EXISTS (SELECT 1 %s LIMIT 1%s)"
                            .formatted(a, a, a, outer, pick("", "NOT"), rows, offset);
            case 1 ->
                    "SELECT %s.i, %s.k, (SELECT %s.v %s ORDER BY %s.v DESC LIMIT 1%s) AS v %s"
                            .formatted(a, a, b, rows, b, offset, outer);
            default ->
                    "SELECT %s.i, %s.k, (SELECT CAST(COUNT(*) AS INT) FROM (SELECT 1 AS c %s LIMIT 2) %s) AS v %s"
                            .formatted(a, a, rows, alias(), outer);
        };
    }

    private String top(Supplier<String> input) {
        String t = alias();
        return random.nextBoolean()
                ? "SELECT i, k, v FROM %s %s ORDER BY %s LIMIT %s%s"
                        .formatted(
                                input.get(),
                                t,
                                order(t),
                                pick("3", "4294967298"),
                                pick("", " OFFSET 2"))
                : "SELECT i, k, %s AS v FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY %s) AS place FROM %s %s) %s WHERE place %s"
                        .formatted(
                                pick("v", "CAST(place AS INT)"),
                                order(t),
                                input.get(),
                                t,
                                alias(),
                                pick("= 1", "= 2", "<= 2", "<= k"));
    }

    private String neighbour(Supplier<String> input) {
        String t = alias();
        return "SELECT i, k, %s(v%s) OVER (%sORDER BY %s) AS v FROM %s %s"
                .formatted(
                        pick("LAG", "LEAD"),
                        pick("", ", 2", ", 1, 7"),
                        pick("", "PARTITION BY k "),
                        order(t),
                        input.get(),
                        t);
    }

    private String aggregate(String t) {
        return "CAST(%s AS INT)"
                .formatted(
                        pick(
                                        "COUNT(%1$s.v)",
                                        "SUM(%1$s.v)",
                                        "squares(%1$s.v)",
                                        "COUNT(*) + squares(%1$s.v)",
                                        "CASE WHEN VAR_SAMP(CAST(%1$s.i AS DOUBLE)) IS NULL THEN 0"
                                                + " ELSE 1 END",
                                        "CHAR_LENGTH(LISTAGG(CAST(%1$s.v AS VARCHAR(9)), '--'))",
                                        "CHAR_LENGTH(LISTAGG(DISTINCT CAST(%1$s.v AS VARCHAR(9))))",
                                        "(ARRAY_AGG(%1$s.v ORDER BY %2$s))[1]",
                                        "(ARRAY_AGG(%1$s.i ORDER BY %2$s) FILTER (WHERE %1$s.v >"
                                                + " 0))[2]")
                                .formatted(t, order(t)));
    }

    /** Only a view knows an order, and only Flink a user's aggregate. */
    private String beside(String first, String t) {
        String second = aggregate(t);
        return (first + second).contains("squares") && (first + second).contains("ORDER")
                ? beside(first, t)
                : second;
    }

    private String grouped(Supplier<String> input) {
        String t = alias();
        String first = aggregate(t);
        boolean total = random.nextInt(3) == 0;
        return "SELECT %s AS i, %s AS k, %s AS v FROM %s %s%s%s"
                .formatted(
                        first,
                        total ? "1" : "k",
                        beside(first, t),
                        input.get(),
                        t,
                        pick("", "", " WHERE v > 2", " WHERE v > 99"),
                        total ? "" : " GROUP BY k");
    }

    private String lateral(Supplier<String> input) {
        String a = alias();
        String b = alias();
        String c = alias();
        return "SELECT %s.i, %s.k, %s.v FROM %s %s, LATERAL (SELECT %s AS v FROM %s %s WHERE %s.k = %s.k) %s"
                .formatted(a, a, c, input.get(), a, aggregate(b), input.get(), b, b, a, c);
    }

    private String filtered(Supplier<String> input) {
        return "SELECT %s FROM %s %s WHERE %s"
                .formatted(
                        pick("i, k, v", "k AS i, k, 1 AS v", "i, 0 AS k, i AS v"),
                        pick(input.get(), "(" + input.get() + " UNION ALL " + input.get() + ")"),
                        alias(),
                        pick("k = 1", "k IS NULL", "v > 0 AND k < 3", "i <> v"));
    }
}
