package dev.flinkivm.runtime.view;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import java.io.Serializable;
import java.time.Duration;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.config.ExecutionConfigOptions;
import org.jspecify.annotations.Nullable;

/**
 * The options that running operators need.
 *
 * @param retained whether the view's sources retain their rows, so that it may start in a restored
 *     job
 * @param sink where a retaining view writes, if that is known
 * @param netsArrivals whether steps that have arrived together may be emitted as one, since nobody
 *     has asked for each
 * @param askedCells the option, or 0
 * @param memoryBudget bytes, or 0 for half of the task manager's heap
 */
@Internal
public record Settings(
        Settings.Delivery delivery,
        IvmOptions.Storage storage,
        long memoryBudget,
        long cacheSize,
        IvmOptions.Emit emit,
        boolean netsArrivals,
        int batchSize,
        long batchDelay,
        int askedCells,
        int parallelism,
        int maxParallelism,
        boolean adaptive,
        Settings.Detail detail,
        boolean retained,
        Settings.@Nullable Sink sink)
        implements Serializable {
    /**
     * The servers that a sink names.
     *
     * @param same whether the user says that they have what was written to others
     */
    public record Sink(List<String> servers, boolean same) implements Serializable {}

    /** The options that are not a table's. */
    public static final List<ConfigOption<?>> OPTIONS =
            List.of(
                    IvmOptions.ENABLED,
                    IvmOptions.LAYOUT,
                    IvmOptions.LAYOUT_RULE,
                    IvmOptions.COPY_LOOKUPS,
                    IvmOptions.BOUNDARY_RULE,
                    IvmOptions.CELLS,
                    IvmOptions.RETAIN,
                    IvmOptions.NEW_COLUMNS_WERE_NULL,
                    IvmOptions.SAME_SINKS,
                    IvmOptions.STORAGE,
                    IvmOptions.MEMORY_BUDGET,
                    IvmOptions.CACHE_SIZE,
                    IvmOptions.EMIT,
                    IvmOptions.BATCH_SIZE,
                    IvmOptions.BATCH_DELAY,
                    IvmOptions.ADAPTIVE,
                    IvmOptions.FAST_FORMATS,
                    IvmOptions.IGNORE_LOST_COMMITS,
                    IvmOptions.NOW,
                    IvmOptions.WINDOW_LATENESS,
                    IvmOptions.ANSWERS,
                    IvmOptions.OUTPUT);

    /** What a view emits. */
    public enum Delivery {
        CHANGES,
        /** The whole result on each request. */
        SNAPSHOTS,
        /** The whole result at the end of input. */
        FINAL,
        /** The rows of each key that is asked for. */
        LOOKUPS;

        /** Whether it gives numbered answers, each with an end. */
        public boolean answers() {
            return this == SNAPSHOTS || this == LOOKUPS;
        }
    }

    /** How much a view's operators measure. */
    public enum Detail {
        /** What is cheap. */
        USUAL,
        /** Also each node's rows and keys, now and then, and the newest changes. */
        LIVE,
        /** Also each node's rows and keys at the end, and the input's enclosureness. */
        ANALYZE
    }

    /**
     * The last argument is null for a view that does not retain, and else the servers of its sink.
     */
    public static Settings of(
            ReadableConfig config,
            StreamExecutionEnvironment environment,
            Delivery delivery,
            Settings.Detail detail,
            @Nullable List<String> retainedSink) {
        int tableParallelism =
                config.get(ExecutionConfigOptions.TABLE_EXEC_RESOURCE_DEFAULT_PARALLELISM);
        int parallelism =
                tableParallelism > 0
                        ? tableParallelism
                        : Math.max(
                                1,
                                config.getOptional(CoreOptions.DEFAULT_PARALLELISM)
                                        .orElse(environment.getParallelism()));
        int maxParallelism = config.get(PipelineOptions.MAX_PARALLELISM);

        if (config.get(IvmOptions.EMIT) == IvmOptions.Emit.CHECKPOINT
                && config.get(CheckpointingOptions.ENABLE_UNALIGNED)) {
            throw new IvmException(
                    "ivm.emit = checkpoint needs aligned checkpoints, because an unaligned barrier"
                            + " can fall inside a transaction. Turn off "
                            + CheckpointingOptions.ENABLE_UNALIGNED.key()
                            + ", or use ivm.emit = batch.");
        }
        ReadableConfig batching = withMiniBatch(config);
        return new Settings(
                delivery,
                config.get(IvmOptions.STORAGE),
                config.getOptional(IvmOptions.MEMORY_BUDGET)
                        .map(size -> Math.max(1, size.getBytes()))
                        .orElse(0L),
                config.get(IvmOptions.CACHE_SIZE).getBytes(),
                batching.get(IvmOptions.EMIT),
                config.getOptional(IvmOptions.EMIT).orElse(null) != IvmOptions.Emit.CHANGE,
                positive(IvmOptions.BATCH_SIZE, batching.get(IvmOptions.BATCH_SIZE)),
                batching.get(IvmOptions.BATCH_DELAY).toMillis(),
                config.getOptional(IvmOptions.CELLS)
                        .map(cells -> positive(IvmOptions.CELLS, cells))
                        .orElse(0),
                parallelism,
                maxParallelism > 0 ? maxParallelism : defaultKeyGroups(parallelism),
                config.get(IvmOptions.ADAPTIVE),
                detail,
                retainedSink != null,
                retainedSink == null || retainedSink.isEmpty()
                        ? null
                        : new Sink(retainedSink, config.get(IvmOptions.SAME_SINKS)));
    }

    /**
     * The options on batches. Unless {@code ivm.emit} is set, Flink's mini-batch gives their
     * defaults.
     */
    private static ReadableConfig withMiniBatch(ReadableConfig config) {
        if (config.getOptional(IvmOptions.EMIT).isPresent()
                || !config.get(ExecutionConfigOptions.TABLE_EXEC_MINIBATCH_ENABLED)) {
            return config;
        }
        long size = config.get(ExecutionConfigOptions.TABLE_EXEC_MINIBATCH_SIZE);
        return new Configuration()
                .set(IvmOptions.EMIT, IvmOptions.Emit.BATCH)
                .set(
                        IvmOptions.BATCH_SIZE,
                        config.getOptional(IvmOptions.BATCH_SIZE)
                                .orElse(
                                        size > 0
                                                ? (int) Math.min(size, Integer.MAX_VALUE - 1L)
                                                : IvmOptions.BATCH_SIZE.defaultValue()))
                .set(
                        IvmOptions.BATCH_DELAY,
                        config.getOptional(IvmOptions.BATCH_DELAY)
                                .orElse(
                                        config.get(
                                                ExecutionConfigOptions
                                                        .TABLE_EXEC_MINIBATCH_ALLOW_LATENCY)));
    }

    /** Unlike Flink's default, it is the same at any parallelism that it allows. */
    private static int defaultKeyGroups(int parallelism) {
        int usual = KeyGroupRangeAssignment.DEFAULT_LOWER_BOUND_MAX_PARALLELISM;
        return parallelism <= usual
                ? usual
                : KeyGroupRangeAssignment.computeDefaultMaxParallelism(parallelism);
    }

    /** Returns an option's value, or refuses it if it is not above zero. */
    public static <T extends Number> T positive(ConfigOption<?> option, T value) {
        if (!(value.doubleValue() > 0)) {
            throw new IvmException(option.key() + " must be above 0, and is " + value + ".");
        }
        return value;
    }

    /** The number of cells that a grid starts with. */
    public int cells() {
        return askedCells > 0 ? askedCells : parallelism;
    }

    /** In milliseconds; 0 if a job takes no checkpoints. */
    public static long checkpointInterval(Configuration job) {
        return job.getOptional(CheckpointingOptions.CHECKPOINTING_INTERVAL)
                .orElse(Duration.ZERO)
                .toMillis();
    }
}
