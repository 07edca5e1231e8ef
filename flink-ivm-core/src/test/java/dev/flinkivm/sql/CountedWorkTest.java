package dev.flinkivm.sql;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.testing.Cliffs;
import dev.flinkivm.testing.FlinksSql;
import dev.flinkivm.testing.MoreCliffs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.OwnFunctions;
import dev.flinkivm.testing.Run;
import dev.flinkivm.util.Lists;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The bounds of the queries that need order, on the steps that operators count. Quadratic work
 * would be ten times more for each change.
 */
@Tag("job")
class CountedWorkTest {
    private static final int SMALL = 400;
    private static final List<Cliffs.Cliff> ALL =
            Lists.concatAll(Cliffs.KINDS, Cliffs.VARIANTS, MoreCliffs.ALL).stream()
                    .filter(cliff -> FlinksSql.hasFunctionsOf(cliff.query()))
                    .toList();

    @TempDir Path folder;

    @Test
    void tenTimesTheRowsCostAboutAsMuchForEachChange() throws Exception {
        List<Double> small = stepsForEachChange(SMALL, "fused");
        List<Double> large = stepsForEachChange(10 * SMALL, "fused");
        SoftAssertions.assertSoftly(
                softly -> {
                    for (int i = 0; i < ALL.size(); i++) {
                        softly.assertThat(small.get(i)).as(ALL.get(i).name()).isPositive();
                        softly.assertThat(large.get(i))
                                .as("%s, after %.1f", ALL.get(i), small.get(i))
                                .isLessThan(2.2 * small.get(i));
                    }
                });
    }

    /**
     * Stages net their batches, so a small input says little. To visit every row would be thousands
     * of steps.
     */
    @Test
    void stagesTakeFarFewerStepsForEachChangeThanThereAreRows() throws Exception {
        List<Double> steps = stepsForEachChange(10 * SMALL, "staged");
        SoftAssertions.assertSoftly(
                softly ->
                        Lists.range(ALL.size())
                                .forEach(
                                        i ->
                                                softly.assertThat(steps.get(i))
                                                        .as(ALL.get(i).name())
                                                        .isBetween(0.1, 1000.0)));
    }

    /** All run in one job, each on tables of its own. */
    private List<Double> stepsForEachChange(int rows, String layout) throws Exception {
        StringBuilder script = new StringBuilder(OwnFunctions.DDL);
        for (Cliffs.Cliff cliff : ALL) {
            script.append(
                    "CREATE DATABASE `%1$s`; USE `%1$s`;%n%2$s;%n"
                            .formatted(
                                    cliff.name(),
                                    cliff.script(folder.resolve(cliff.name()), rows)));
        }
        Run run = Run.of(script.toString(), "ivm.layout=" + layout, "pipeline.max-parallelism=4");
        assertThat(run.flinkJoins()).isZero();
        List<Double> steps = new ArrayList<>();
        for (int i = 0; i < ALL.size(); i++) {
            String view = run.queries().get(i).compiled().name();
            assertThat(run.queries().get(i).compiled().flinkParts())
                    .as(ALL.get(i).name())
                    .isEmpty();
            steps.add(
                    run.stages().stream()
                                    .filter(stage -> stage.view().equals(view))
                                    .mapToDouble(Statistics.OfStage::steps)
                                    .sum()
                            / Files.readAllLines(folder.resolve(ALL.get(i).name())).size());
        }
        return steps;
    }

    @ParameterizedTest
    @ValueSource(strings = {"fused", "staged"})
    void aTopNOverInsertsForgetsTheRowsBehindIt(String layout) throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        new Random(1)
                                .ints(2000, 0, 3000)
                                .mapToObj(x -> "+,r," + x % 3 + "," + x)
                                .toList());
        String queries =
"""
SELECT * FROM (SELECT a.k, a.x + b.x, ROW_NUMBER() OVER (PARTITION BY a.k ORDER BY a.x + b.x DESC) AS n
  FROM r a JOIN r b ON a.k = b.k) WHERE n BETWEEN 2 AND 30;
SELECT * FROM (SELECT k, x, RANK() OVER (PARTITION BY k ORDER BY x) AS n FROM r) WHERE n <= 7;
SELECT * FROM (SELECT k, x, DENSE_RANK() OVER (ORDER BY x) AS n FROM r) WHERE n = 4;
SELECT a.x FROM r a JOIN r b ON a.x = b.x ORDER BY a.x LIMIT 40
""";
        String[] options = {
            "ivm.layout=" + layout, "parallelism.default=2", "pipeline.max-parallelism=4"
        };
        Run inserts =
                Run.of(
                        Run.table("r (k INT, x INT)", log, "'insert-only' = 'true'") + queries,
                        options);
        Run any = Run.of(Run.table("r (k INT, x INT)", log) + queries, options);
        for (int q = 0; q < any.queries().size(); q++) {
            assertThat(inserts.result(q)).isEqualTo(any.result(q)).isNotEqualTo(new Multiset());
        }
        // A stage may take all in one batch, before it knows its last place.
        if (layout.equals("fused")) {
            assertThat(stepsOfRank(inserts)).isLessThan(stepsOfRank(any) * 3 / 4);
        }
    }

    private static long stepsOfRank(Run run) {
        return run.stages().stream()
                .filter(stage -> stage.view().equals("query-2"))
                .mapToLong(Statistics.OfStage::steps)
                .sum();
    }

    @Test
    void anAggregateOfDistinctValuesIsNotSentTheJoin() throws Exception {
        Path log =
                Files.write(
                        folder.resolve("log"),
                        IntStream.range(0, 200).mapToObj(i -> "+,r,1," + i % 2).toList());
        Run run =
                Run.of(
                        Run.table("r (k INT, v INT)", log)
                                + "SELECT a.k, CHAR_LENGTH(LISTAGG(DISTINCT CAST(a.v AS STRING)))"
                                + " FROM r a JOIN r b ON a.k = b.k GROUP BY a.k");
        assertThat(run.result(0)).isEqualTo(Multiset.of("1,3"));
        assertThat(run.stages().stream().mapToLong(Statistics.OfStage::changesOut).sum())
                .isBetween(1L, 3L);
    }
}
