package dev.flinkivm.queries;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.explain.Explanation;
import dev.flinkivm.explain.TextFormat;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.Tpch;
import dev.flinkivm.testing.Values;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * All of TPC-H against DuckDB, at three points of a stream that inserts and deletes in every table.
 */
class TpchTest {
    @TempDir Path folder;

    @ParameterizedTest
    @CsvSource({"0.35, fused, 1", "0.7, staged, 2", "1, fused, 3"})
    void matchesDuckDb(double point, String layout, int parallelism) throws Exception {
        check(0.01, point, layout, parallelism, 17);
    }

    @Tag("long")
    @ParameterizedTest
    @CsvSource({"0.3, staged, 1", "0.6, fused, 2", "1, fused, 1", "1, staged, 2"})
    void atScaleMatchesDuckDb(double point, String layout, int parallelism) throws Exception {
        check(0.1, point, layout, parallelism, 20);
    }

    private void check(
            double scale, double point, String layout, int parallelism, int leastWithRows)
            throws Exception {
        Path log = folder.resolve("tpch.log");
        Tpch.write(log, scale, 0.6);
        List<String> all = Files.readAllLines(log);
        List<String> lines = all.subList(0, (int) (all.size() * point));
        Files.write(log, lines);
        Run run =
                Run.of(
                        Tpch.ddl(log)
                                + IntStream.rangeClosed(1, Tpch.QUERIES)
                                        .mapToObj(Tpch::query)
                                        .collect(joining(";\n")),
                        "ivm.layout=" + layout,
                        "parallelism.default=" + parallelism,
                        "pipeline.max-parallelism=8",
                        "ivm.emit=" + (parallelism == 1 ? "change" : "batch"));
        assertThat(run.flinkJoins()).isZero();
        try (Oracle oracle = Tpch.oracle(lines, folder)) {
            for (int q = 1; q <= Tpch.QUERIES; q++) {
                assertThat(rounded(run.result(q - 1)))
                        .as("Q%d", q)
                        .isEqualTo(rounded(oracle.query(Tpch.query(q))));
            }
        }
        assertThat(IntStream.range(0, Tpch.QUERIES).filter(q -> run.result(q).size() > 0).count())
                .isGreaterThanOrEqualTo(leastWithRows);
    }

    /**
     * DuckDB divides decimals as doubles and Flink to six places, so numbers with more than four
     * are compared roughly.
     */
    private static Multiset rounded(Multiset rows) {
        Multiset result = new Multiset();
        rows.counts()
                .forEach(
                        (row, copies) ->
                                result.add(
                                        Pattern.compile("\\d+\\.\\d+")
                                                .matcher(row)
                                                .replaceAll(
                                                        number ->
                                                                Values.of(
                                                                        new BigDecimal(
                                                                                        number
                                                                                                .group())
                                                                                .round(
                                                                                        new MathContext(
                                                                                                9))
                                                                                .setScale(
                                                                                        6,
                                                                                        RoundingMode
                                                                                                .HALF_UP)
                                                                                .setScale(
                                                                                        3,
                                                                                        RoundingMode
                                                                                                .HALF_UP))),
                                        copies));
        return result;
    }

    @Test
    void aKeyBreaksTheCycleOfQ5() {
        Explanation q5 = Run.explain(Tpch.ddl(folder.resolve("log")) + Tpch.query(5)).get(0);
        assertThat(q5.queryClass()).isEqualTo("cyclic");
        assertThat(TextFormat.render(List.of(q5)))
                .contains("breaks a cycle")
                .doesNotContain("is a bag");
    }
}
