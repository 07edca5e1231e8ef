package dev.flinkivm.recovery;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.runtime.FlinkStreams;
import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.script.Script;
import dev.flinkivm.script.ScriptJob;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.flink.api.common.functions.FilterFunction;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.operators.StreamFilter;
import org.apache.flink.table.data.RowData;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** One change has more results than a slow sink takes within a checkpoint's timeout. */
class HugeDeltaTest {
    private static final int SIDE = 200;
    private static final String PAIRS =
            "SELECT r.v AS x, t.v AS y FROM r, s, t WHERE r.k = s.k AND s.v = t.k";

    @TempDir Path folder;
    private final List<List<String>> changes = new ArrayList<>();

    @BeforeEach
    void writeLog() throws IOException {
        Files.write(
                folder.resolve("log"),
                Stream.concat(
                                IntStream.range(0, SIDE)
                                        .mapToObj(i -> "+,r,0," + i + "\n+,t,0," + i),
                                Stream.of("+,s,0,0", "-,r,0,0"))
                        .toList());
    }

    /** The slow sink would take 40 seconds. */
    private Cluster.Job start(Cluster cluster, String query, boolean slow, String... options)
            throws Exception {
        String script =
                Stream.of("r", "s", "t")
                                .map(
                                        name ->
                                                Run.table(
                                                        name + " (k INT, v INT)",
                                                        folder.resolve("log"),
                                                        "'follow' = 'true'"))
                                .collect(joining())
                        + query;
        ScriptJob.Results collected = Run.collectingInto(Settings.Delivery.CHANGES, changes);
        ScriptJob.Results results =
                new ScriptJob.Results() {
                    @Override
                    public Settings.Delivery delivery() {
                        return Settings.Delivery.CHANGES;
                    }

                    @Override
                    public Transformation<?> attach(ScriptJob.Query planned, int selects) {
                        FlinkStreams.Changelog view = planned.rows().get();
                        Transformation<RowData> rows =
                                Operators.operator(
                                        view.rows(),
                                        "Pause",
                                        "pause",
                                        new StreamFilter<>(pause(slow ? 1 : 0)),
                                        view.rows().getOutputType(),
                                        view.rows().getParallelism());
                        return collected.attach(
                                new ScriptJob.Query(
                                        planned.number(),
                                        planned.sql(),
                                        planned.compiled(),
                                        () -> new FlinkStreams.Changelog(rows, view.type()),
                                        planned.zone(),
                                        new Configuration()),
                                selects);
                    }
                };
        Configuration configuration = Run.configuration(options);
        configuration.addAll(
                Configuration.fromMap(
                        Map.of(
                                "execution.checkpointing.interval",
                                "200ms",
                                "execution.checkpointing.timeout",
                                "4s")));
        return cluster.start(
                new ScriptJob(configuration, false)
                        .plan(Script.of("test.sql", script, Map.of()), results)
                        .graph());
    }

    private static FilterFunction<RowData> pause(long millis) {
        return row -> {
            Thread.sleep(millis);
            return true;
        };
    }

    /**
     * Takes checkpoints and a savepoint in the middle of the delta, and returns the option that
     * restores it.
     */
    private String stopHalfWay(Cluster cluster, String... options) throws Exception {
        Cluster.Job job = start(cluster, PAIRS, true, options);
        job.await("the first rows", () -> !changes.get(0).isEmpty());
        job.awaitCheckpoint();
        job.awaitCheckpoint();
        String savepoint = job.stopWithSavepoint(folder);
        assertThat(changes.get(0)).hasSizeLessThan(SIDE * SIDE);
        return "execution.state-recovery.path=" + savepoint;
    }

    private List<String> allChanges() {
        return changes.stream().flatMap(run -> List.copyOf(run).stream()).toList();
    }

    private static Multiset pairs(int side) {
        return Multiset.of(
                IntStream.range(side, SIDE * side)
                        .mapToObj(i -> i / side + "," + i % side)
                        .toArray(String[]::new));
    }

    @Test
    void checkpointsPassAndNoRowIsLostOrRepeated() throws Exception {
        try (Cluster cluster = new Cluster()) {
            String restore = stopHalfWay(cluster);
            assertThat(
                            Run.failure(
                                    () ->
                                            start(
                                                            cluster,
                                                            PAIRS,
                                                            false,
                                                            restore,
                                                            "parallelism.default=2")
                                                    .finish()))
                    .contains("huge delta still to send", "former parallelism");

            Cluster.Job job = start(cluster, PAIRS, false, restore);
            job.await("all changes", () -> allChanges().size() >= SIDE * SIDE + SIDE);
            job.stopWithSavepoint(folder);
            assertThat(Multiset.sum(allChanges())).isEqualTo(pairs(SIDE));
            assertThat(allChanges().subList(SIDE * SIDE, allChanges().size()))
                    .as("the later change's rows come last")
                    .hasSize(SIDE)
                    .allMatch(change -> change.startsWith("-D 0,"));
        }
    }

    @Test
    void aChangedQueryCountsOnlyWhatWasSent() throws Exception {
        try (Cluster cluster = new Cluster()) {
            Cluster.Job job =
                    start(
                            cluster,
                            PAIRS + " AND t.v < 3",
                            false,
                            stopHalfWay(cluster, "ivm.retain=true"));
            job.await("the difference", () -> Multiset.sum(allChanges()).equals(pairs(3)));
            // Flink declines a savepoint that meets a task as it finishes.
            job.await(
                    "the former state's tasks to finish",
                    () ->
                            job.running().stream()
                                    .noneMatch(task -> task.startsWith("Former state")));
            job.stopWithSavepoint(folder);
            assertThat(Multiset.sum(allChanges())).isEqualTo(pairs(3));
        }
    }
}
