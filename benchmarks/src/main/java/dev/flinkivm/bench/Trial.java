package dev.flinkivm.bench;

import dev.flinkivm.cli.EmbeddedFlink;
import dev.flinkivm.cli.Script;
import dev.flinkivm.cli.ScriptJob;
import dev.flinkivm.engine.memory.Hashing;
import dev.flinkivm.runtime.Settings;
import dev.flinkivm.runtime.Statistics;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.row.ValueText;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.ToLongFunction;
import java.util.stream.Stream;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.util.RowDataUtil;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.RowType;

/**
 * One run of one script, as a process. Every row of the result is read, field by field, into a
 * checksum.
 */
@Internal
public final class Trial {
    /** An option of the trial's own: take a savepoint at the end of input, and report its size. */
    static final String SAVE = "save=true";

    /**
     * What a run measured.
     *
     * @param seconds from the first record read to the end of the result
     * @param checksum of the final result, whatever the order and netting of its changes
     * @param longestCheckpoint in milliseconds
     */
    public record Result(
            String outcome,
            double seconds,
            long changes,
            long rows,
            long checksum,
            long savepointBytes,
            long longestCheckpoint,
            List<Statistics.OfStage> stages,
            List<Statistics.OfSource> sources) {
        static Result without(String outcome, double seconds) {
            return new Result(outcome, seconds, 0, 0, 0, 0, 0, List.of(), List.of());
        }

        boolean finished() {
            return outcome.equals("finished");
        }

        long total(ToLongFunction<Statistics.OfStage> figure) {
            return stages.stream().mapToLong(figure).sum();
        }

        String time() {
            return finished()
                    ? Report.number(seconds)
                    : outcome.equals("stopped") ? "> " + Report.number(seconds) : "failed";
        }
    }

    private static final AtomicLong CHANGES = new AtomicLong();
    private static final AtomicLong ROWS = new AtomicLong();
    private static final AtomicLong CHECKSUM = new AtomicLong();
    private static final AtomicLong LAST_RECORD = new AtomicLong();

    private Trial() {}

    /** Takes the result's file, the script, whether Flink runs it, the time limit, and options. */
    public static void main(String[] arguments) throws IOException {
        File file = new File(arguments[0]);
        List<String> options = List.of(arguments).subList(4, arguments.length);
        Configuration configuration = Probe.configuration();
        options.stream()
                .map(option -> option.split("=", 2))
                .forEach(pair -> configuration.setString(pair[0], pair[1]));
        double limit = Double.parseDouble(arguments[3]);
        CompletableFuture<Long> firstRecord = Probe.firstRecord();
        firstRecord
                .thenRunAsync(
                        () -> {
                            if (LAST_RECORD.get() == 0) {
                                end(file, Result.without("stopped", limit));
                            }
                        },
                        task ->
                                CompletableFuture.delayedExecutor(
                                                (long) (limit * 1000), TimeUnit.MILLISECONDS)
                                        .execute(task))
                .isDone();
        Path state = options.contains(SAVE) ? file.toPath().resolveSibling("state") : null;
        try (EmbeddedFlink flink = new EmbeddedFlink(configuration, state)) {
            Map<String, Object> figures =
                    flink.run(
                            new ScriptJob(configuration, Boolean.parseBoolean(arguments[2]))
                                    .plan(
                                            Script.of(
                                                    arguments[1],
                                                    Files.readString(Path.of(arguments[1])),
                                                    Map.of()),
                                            new ScriptJob.Results() {
                                                @Override
                                                public Settings.Delivery delivery() {
                                                    return Settings.Delivery.CHANGES;
                                                }

                                                @Override
                                                public boolean analyzes() {
                                                    return options.contains("analyze=true");
                                                }

                                                @Override
                                                public Transformation<?> attach(
                                                        ScriptJob.Query query, int selects) {
                                                    Transformation<RowData> rows =
                                                            query.rows().get().rows();
                                                    return Topology.operator(
                                                            rows,
                                                            "Checksum",
                                                            "checksum",
                                                            new Checksum(query.rows().get().type()),
                                                            Types.VOID,
                                                            rows.getParallelism());
                                                }
                                            }));
            end(
                    file,
                    new Result(
                            "finished",
                            (LAST_RECORD.get() - firstRecord.getNow(LAST_RECORD.get())) / 1e9,
                            CHANGES.get(),
                            ROWS.get(),
                            CHECKSUM.get(),
                            state == null ? 0 : size(state),
                            Probe.longestCheckpoint(),
                            Statistics.from(figures, Statistics.OfStage.class),
                            Statistics.from(figures, Statistics.OfSource.class)));
        } catch (Exception failure) {
            end(file, Result.without("failed: " + ExceptionUtils.getRootCauseMessage(failure), 0));
        }
    }

    private static long size(Path folder) throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.filter(
                            file ->
                                    Files.isRegularFile(file)
                                            && file.toString().contains("savepoint-"))
                    .mapToLong(file -> file.toFile().length())
                    .sum();
        }
    }

    private static synchronized void end(File file, Result result) {
        try {
            new ObjectMapper().writeValue(file, result);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        Runtime.getRuntime().halt(0);
    }

    private static final class Checksum extends AbstractStreamOperator<Void>
            implements OneInputStreamOperator<RowData, Void>, BoundedOneInput {
        private static final long serialVersionUID = 1L;
        private final LogicalType[] types;
        private final LogicalTypeRoot[] roots;
        private long changes;
        private long rows;
        private long checksum;

        Checksum(RowType type) {
            this.types = type.getChildren().toArray(LogicalType[]::new);
            this.roots =
                    type.getChildren().stream()
                            .map(LogicalType::getTypeRoot)
                            .toArray(LogicalTypeRoot[]::new);
        }

        @Override
        public void processElement(StreamRecord<RowData> element) {
            RowData row = element.getValue();
            long hash = 0;
            for (int i = 0; i < roots.length; i++) {
                hash =
                        hash * 1_000_003
                                + (row.isNullAt(i)
                                        ? -1
                                        : roots[i] == LogicalTypeRoot.INTEGER
                                                ? row.getInt(i)
                                                : roots[i] == LogicalTypeRoot.BIGINT
                                                        ? row.getLong(i)
                                                        : roots[i] == LogicalTypeRoot.VARCHAR
                                                                ? row.getString(i).hashCode()
                                                                : Objects.hashCode(
                                                                        ValueText.field(
                                                                                row, i, types[i])));
            }
            int sign = RowDataUtil.isAccumulateMsg(row) ? 1 : -1;
            changes++;
            rows += sign;
            checksum += sign * Hashing.mix(0, hash);
        }

        @Override
        public void endInput() {
            CHANGES.addAndGet(changes);
            ROWS.addAndGet(rows);
            CHECKSUM.addAndGet(checksum);
            LAST_RECORD.set(System.nanoTime());
        }
    }
}
