package dev.flinkivm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Extent;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Hubs;
import dev.flinkivm.plan.Inequality;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.KeyJoin;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.OneRow;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.tree.Queries;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * The operators beside the join tree, each from a script and then against plain recomputation after
 * every step.
 */
class OperatorsTest {
    private static final int TABLES = 3;
    private static final List<String> NAMES = List.of("k", "v");
    private static final List<Ranking.Key> ASCENDING =
            List.of(new Ranking.Key(1, Measure.Order.INTEGER, false, false, null));

    private static Node table(int number) {
        return new Calc(new Node.Input(number, 2, null), Projection.copying(List.of(0, 1)));
    }

    private static Node sums() {
        return Queries.join(
                List.of(Queries.atom(0, List.of(0, 1))),
                List.of(0),
                List.of(
                        Measure.Sum.COUNT,
                        new Measure.Sum(List.of(new Measure.Factor(1, Measure.Reading.INTEGER)))),
                Join.Mode.GROUPS);
    }

    private static Node best(int places) {
        return new Ranking(
                table(0),
                "t",
                1,
                List.of(new Ranking.Key(1, Measure.Order.INTEGER, true, false, null)),
                new Ranking.Places(Ranking.Numbering.ROW_NUMBER, 0, places, true, false),
                2,
                List.of(),
                NAMES,
                false,
                null);
    }

    /** Table 0 names a row of table 1, which may name one of table 2. */
    private static Node chain() {
        List<String> columns = List.of("id", "next");
        return new KeyJoin(
                List.of(
                        new KeyJoin.Member(
                                "a",
                                table(0),
                                columns,
                                1,
                                KeyJoin.Identity.UPSERT,
                                -1,
                                List.of(),
                                false),
                        new KeyJoin.Member(
                                "b",
                                table(1),
                                columns,
                                1,
                                KeyJoin.Identity.UPSERT,
                                0,
                                List.of(1),
                                false),
                        new KeyJoin.Member(
                                "c",
                                table(2),
                                columns,
                                1,
                                KeyJoin.Identity.UPSERT,
                                1,
                                List.of(1),
                                true)),
                List.of());
    }

    private static Node pairsBelow() {
        return new RangeJoin(
                List.of(Queries.atom(0, List.of(0, 1)), Queries.atom(1, List.of(0, 2))),
                List.of(new Inequality(1, Inequality.Op.LESS, 2, Measure.Order.INTEGER, "x < y")),
                RangeJoin.Kind.ROWS,
                List.of(0, 1, 2),
                List.of(),
                Queries.NAMES,
                List.of());
    }

    @Test
    void aFoldOfInsertsStoresItsGroupsAlone() {
        DrivenCell cell =
                new DrivenCell(sums(), false)
                        .run(
                                """
                                +0 1,5
                                +0 1,7
                                +0 2,1
                                = +1,2,12 +2,1,1
                                restore
                                +0 1,3
                                = -1,2,12 +1,3,15
                                """);
        assertThat(cell.cell().rowsStored()).isEqualTo(2);
    }

    @Test
    void aDeleteMovesThePlacesBehindIt() {
        new DrivenCell(best(2), true)
                .run(
                        """
                        +0 1,5
                        +0 1,7
                        +0 1,3
                        = +1,7,1 +1,5,2
                        restore
                        -0 1,7
                        = -1,7,1 -1,5,2 +1,5,1 +1,3,2
                        """);
    }

    @Test
    void aRowThatKeysNameChangesEachRowThatReachesIt() {
        new DrivenCell(chain(), true)
                .run(
                        """
                        +0 1,4
                        +0 2,4
                        =
                        +1 4,8
                        = +1,4,4,8,-1,-1 +2,4,4,8,-1,-1
                        restore
                        -0 2,4
                        +2 8,9
                        = -1,4,4,8,-1,-1 -2,4,4,8,-1,-1 +1,4,4,8,8,9
                        """);
    }

    @Test
    void folds() {
        check(
                sums(),
                false,
                tables ->
                        tables.get(0).stream()
                                .map(row -> row.get(0))
                                .distinct()
                                .map(
                                        key -> {
                                            List<Long> values = valuesOf(tables.get(0), key);
                                            return List.of(
                                                    key,
                                                    (long) values.size(),
                                                    values.stream()
                                                            .mapToLong(Long::longValue)
                                                            .sum());
                                        }));
    }

    @Test
    void differences() {
        check(
                new Node.SetOperation(table(0), table(1), true, true),
                false,
                tables -> {
                    List<List<Long>> left = new ArrayList<>(tables.get(0));
                    tables.get(1).forEach(left::remove);
                    return left.stream();
                });
    }

    @Test
    void rankings() {
        check(
                best(3),
                false,
                tables ->
                        tables.get(0).stream()
                                .map(row -> row.get(0))
                                .distinct()
                                .flatMap(
                                        key -> {
                                            List<Long> values =
                                                    valuesOf(tables.get(0), key).stream()
                                                            .sorted(Comparator.reverseOrder())
                                                            .limit(3)
                                                            .toList();
                                            return Lists.range(values.size()).stream()
                                                    .map(
                                                            place ->
                                                                    List.of(
                                                                            key,
                                                                            values.get(place),
                                                                            place + 1L));
                                        }));
    }

    @Test
    void placesWithoutAnEnd() {
        Ranking.Places later =
                new Ranking.Places(
                        Ranking.Numbering.ROW_NUMBER, 2, Ranking.Places.UNLIMITED, false, false);
        check(
                new Ranking(table(0), "t", 0, ASCENDING, later, 2, List.of(), NAMES, false, null),
                false,
                tables -> sorted(tables).stream().skip(2));
    }

    @Test
    void boundsOnRunningSums() {
        List<Measure> sums = List.of(sumOf(0), sumOf(1));
        Ranking.Bound balance =
                new Ranking.Bound(
                        List.of(
                                new Aggregation.Term(BigInteger.TWO, 0),
                                new Aggregation.Term(BigInteger.valueOf(-3), 1)),
                        BigInteger.valueOf(-3),
                        BigInteger.TEN,
                        0);
        Ranking.Places all =
                new Ranking.Places(
                        Ranking.Numbering.ROW_NUMBER, 0, Ranking.Places.UNLIMITED, false, false);
        check(
                new Ranking(
                        table(0),
                        "t",
                        0,
                        ASCENDING,
                        all,
                        2,
                        sums,
                        NAMES,
                        false,
                        new Ranking.Bounds(List.of(balance), false)),
                false,
                tables -> {
                    long[] sum = {0};
                    return sorted(tables).stream()
                            .filter(
                                    row ->
                                            (sum[0] += 2 * row.get(0) - 3 * row.get(1)) >= -3
                                                    && sum[0] <= 10);
                });
    }

    @Test
    void frames() {
        IntFunction<Extent.Edge> rows =
                offset -> new Extent.Edge(Extent.Unit.ROWS, BigDecimal.valueOf(offset), 0);
        List<Framing.Part> parts =
                List.of(
                        new Framing.Neighbour(0, -2, -1, false),
                        new Framing.Summed(
                                new Extent(rows.apply(-1), rows.apply(2)), sumOf(0), List.of()));
        check(
                new Framing(table(0), "t", 0, ASCENDING, 2, parts, NAMES),
                false,
                tables -> {
                    List<List<Long>> all = sorted(tables);
                    return Lists.range(all.size()).stream()
                            .map(
                                    i ->
                                            Lists.concat(
                                                    all.get(i),
                                                    List.of(
                                                            i < 2 ? -1 : all.get(i - 2).get(0),
                                                            all
                                                                    .subList(
                                                                            Math.max(0, i - 1),
                                                                            Math.min(
                                                                                    all.size(),
                                                                                    i + 3))
                                                                    .stream()
                                                                    .mapToLong(row -> row.get(0))
                                                                    .sum())));
                });
    }

    @Test
    void hubs() {
        Join path =
                Queries.join(
                        List.of(
                                Queries.atom(0, List.of(0, 1)),
                                Queries.atom(1, List.of(0, 2)),
                                Queries.atom(2, List.of(1, 3))),
                        List.of(),
                        List.of(Measure.Sum.COUNT, sumOf(2, 3)),
                        Join.Mode.PARTIAL);
        check(
                new Hubs(path),
                false,
                tables -> {
                    List<Long> products =
                            tables.get(0).stream()
                                    .flatMap(
                                            edge ->
                                                    valuesOf(tables.get(1), edge.get(0)).stream()
                                                            .flatMap(
                                                                    x ->
                                                                            valuesOf(
                                                                                            tables
                                                                                                    .get(
                                                                                                            2),
                                                                                            edge
                                                                                                    .get(
                                                                                                            1))
                                                                                    .stream()
                                                                                    .map(
                                                                                            y ->
                                                                                                    x
                                                                                                            * y)))
                                    .toList();
                    return Stream.of(
                                    List.of(
                                            (long) products.size(),
                                            products.stream().mapToLong(Long::longValue).sum()))
                            .filter(row -> row.get(0) > 0);
                });
    }

    private static Measure sumOf(int... variables) {
        return new Measure.Sum(
                Arrays.stream(variables)
                        .mapToObj(variable -> new Measure.Factor(variable, Measure.Reading.INTEGER))
                        .toList());
    }

    private static List<List<Long>> sorted(List<List<List<Long>>> tables) {
        return tables.get(0).stream()
                .sorted(
                        Comparator.<List<Long>, Long>comparing(row -> row.get(1))
                                .thenComparing(row -> row.get(0)))
                .toList();
    }

    @Test
    void rangeJoins() {
        check(
                pairsBelow(),
                false,
                tables ->
                        tables.get(0).stream()
                                .flatMap(
                                        row ->
                                                valuesOf(tables.get(1), row.get(0)).stream()
                                                        .filter(other -> row.get(1) < other)
                                                        .map(
                                                                other ->
                                                                        Lists.concat(
                                                                                row,
                                                                                List.of(other)))));
    }

    @Test
    void joinsAlongKeys() {
        check(
                chain(),
                true,
                tables ->
                        tables.get(0).stream()
                                .flatMap(
                                        a ->
                                                valuesOf(tables.get(1), a.get(1)).stream()
                                                        .map(
                                                                next ->
                                                                        Lists.concatAll(
                                                                                a,
                                                                                List.of(
                                                                                        a.get(1),
                                                                                        next),
                                                                                tables
                                                                                        .get(2)
                                                                                        .stream()
                                                                                        .filter(
                                                                                                c ->
                                                                                                        c.get(
                                                                                                                        0)
                                                                                                                .equals(
                                                                                                                        next))
                                                                                        .findAny()
                                                                                        .orElse(
                                                                                                List
                                                                                                        .of(
                                                                                                                -1L,
                                                                                                                -1L))))));
    }

    private static List<Long> valuesOf(List<List<Long>> rows, long key) {
        return rows.stream().filter(row -> row.get(0) == key).map(row -> row.get(1)).toList();
    }

    private static void check(
            Node plan,
            boolean keyed,
            Function<List<List<List<Long>>>, Stream<List<Long>>> recompute) {
        long rows = 0;
        for (int seed = 0; seed < 40; seed++) {
            Random random = new Random(seed);
            DrivenCell cell = new DrivenCell(plan, true);
            List<List<List<Long>>> tables =
                    Stream.<List<List<Long>>>generate(ArrayList::new).limit(TABLES).toList();
            Map<List<Long>, Long> result = new HashMap<>();
            for (int step = 0; step < 80; step++) {
                random.ints(1 + random.nextInt(3), 0, TABLES)
                        .forEach(table -> change(cell, table, tables.get(table), keyed, random));
                cell.flush()
                        .forEach(
                                (row, weight) ->
                                        result.merge(
                                                row, weight, (a, b) -> a + b == 0 ? null : a + b));
                assertThat(result)
                        .as("seed %d, step %d", seed, step)
                        .isEqualTo(
                                recompute
                                        .apply(tables)
                                        .collect(
                                                Collectors.groupingBy(
                                                        row -> row, Collectors.counting())));
                cell.run(random.nextInt(10) == 0 ? "restore" : "");
                if (!(plan instanceof OneRow)) {
                    assertThat(cell.enumerate()).isEqualTo(result);
                }
                rows += result.size();
            }
        }
        assertThat(rows).isGreaterThan(1000);
    }

    private static void change(
            DrivenCell cell, int table, List<List<Long>> rows, boolean keyed, Random random) {
        boolean delete = random.nextInt(12) < rows.size();
        List<Long> row =
                delete
                        ? rows.remove(random.nextInt(rows.size()))
                        : random.longs(2, 0, 4).boxed().toList();
        if (!delete) {
            rows.removeIf(other -> keyed && other.get(0).equals(row.get(0)));
            rows.add(row);
        }
        cell.change(table, delete ? -1 : 1, row.get(0), row.get(1));
    }
}
