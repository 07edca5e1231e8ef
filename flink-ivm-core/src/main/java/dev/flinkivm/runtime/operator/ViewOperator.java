package dev.flinkivm.runtime.operator;

import dev.flinkivm.engine.memory.Storage;
import dev.flinkivm.runtime.exchange.EnvelopeSender;
import dev.flinkivm.runtime.exchange.Phases;
import dev.flinkivm.runtime.exchange.Progress;
import dev.flinkivm.runtime.exchange.Routers;
import dev.flinkivm.runtime.row.Calculators;
import dev.flinkivm.runtime.state.Descriptor;
import dev.flinkivm.runtime.view.Lifetimes;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.runtime.view.ViewPlan;
import java.io.Serializable;
import java.util.function.BooleanSupplier;
import java.util.function.LongUnaryOperator;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.accumulators.ListAccumulator;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.core.execution.CheckpointingMode;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.metrics.TimerGauge;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateSnapshotContext;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.table.data.RowData;
import org.apache.flink.util.IOUtils;
import org.jspecify.annotations.Nullable;

/**
 * What intakes and stages share: a checked descriptor, storage, generated functions, and routers to
 * later stages.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A timer that fails fails its task.
@Internal
public abstract class ViewOperator<I> extends AbstractStreamOperator<RowData>
        implements OneInputStreamOperator<I, RowData>, BoundedOneInput {
    private static final long serialVersionUID = 1L;

    /**
     * With more rows than this unwritten, they are written before the checkpoint asks, to keep its
     * pause short.
     */
    private static final long UNWRITTEN_ROWS = 500_000;

    private static final long CHANGES_PER_WRITE_CHECK = 50_000;

    protected static final long METRICS_MILLIS = 1000;

    /** How many rows of a table one sweep may take beyond twice the changes since the last. */
    private static final long SWEPT_ROWS = 100_000;

    protected final ViewPlan view;
    protected transient Descriptor descriptor;
    protected transient Storage storage;
    protected transient Calculators calculators;
    protected transient MetricGroup ivmMetrics;
    protected transient Routers routers;

    protected transient boolean mergesCells;

    /** The checkpoint that the job has restored, or -1. */
    protected transient long restoredCheckpoint;

    protected transient Rebuild rebuild;
    protected transient Grids grids;

    /** Null unless the view reports it. */
    protected transient @Nullable Progress progress;

    /** These two are null unless its rows expire. */
    protected transient @Nullable ExpiryClock expiry;

    protected transient @Nullable Phases phases;
    private transient Counter expired;
    private transient long changesSinceSweep;

    private transient ViewMemory memory;
    private transient long changesUnchecked;

    protected ViewOperator(ViewPlan view) {
        this.view = view;
    }

    /** What its state means under a plan. */
    protected abstract String signature(ViewPlan plan);

    /** Ends whatever is held back, even in the middle of a step. */
    protected abstract void releaseAll();

    /** How many rows have changed since they were last written to keyed state. */
    protected abstract long rowsUnwritten();

    protected abstract void writeRows();

    protected abstract long rowsStored();

    @Override
    public void snapshotState(StateSnapshotContext context) throws Exception {
        super.snapshotState(context);
        writeRows();
        rebuild.save(rowsStored());
    }

    @Override
    public OperatorSnapshotFutures snapshotState(
            long id, long time, CheckpointOptions options, CheckpointStreamFactory streams)
            throws Exception {
        grids.noteCheckpoint(isUnaligned() && !options.getCheckpointType().isSavepoint());
        return super.snapshotState(id, time, options, streams);
    }

    /**
     * Whether a checkpoint may hold envelopes. A staged view has its barriers aligned in any case.
     */
    private boolean isUnaligned() {
        return !view.staged() && asksForUnaligned();
    }

    /**
     * Whether a later stage has all that was sent before a barrier, and nothing else, when it takes
     * the checkpoint.
     */
    protected final boolean hasExactBarriers() {
        return !isUnaligned()
                && getContainingTask()
                                .getJobConfiguration()
                                .get(CheckpointingOptions.CHECKPOINTING_CONSISTENCY_MODE)
                        == CheckpointingMode.EXACTLY_ONCE;
    }

    private boolean asksForUnaligned() {
        return getContainingTask().getJobConfiguration().get(CheckpointingOptions.ENABLE_UNALIGNED);
    }

    /** Counts changes that have been applied, and writes the rows if too many are unwritten. */
    protected final void took(int changes) {

        changesUnchecked += changes;
        changesSinceSweep += changes;
        if (changesUnchecked > CHANGES_PER_WRITE_CHECK) {
            changesUnchecked = 0;
            if (rowsUnwritten() > UNWRITTEN_ROWS && takesCheckpoints()) {
                writeRows();
            }
        }
    }

    @Override
    public void initializeState(StateInitializationContext context) throws Exception {
        super.initializeState(context);
        restoredCheckpoint = context.getRestoredCheckpointId().orElse(-1);
        descriptor = PlanCheck.open(view, this::signature, context);
        grids = new Grids(view, descriptor, PlanCheck.wasUnaligned(descriptor, asksForUnaligned()));
        mergesCells = PlanCheck.mergesCells(view, isUnaligned(), descriptor);
        memory = new ViewMemory(this, view.settings());
        storage = memory.storage();
        calculators = new Calculators(getRuntimeContext());
        ivmMetrics = getMetricGroup().addGroup("ivm");
        rebuild = new Rebuild(context, ivmMetrics);
        expired = ivmMetrics.counter("expiredRows");
        Lifetimes lifetimes = view.lifetimes();
        if (lifetimes != null) {
            expiry = new ExpiryClock(descriptor, lifetimes.all());
            phases =
                    new Phases(
                            EnvelopeSender.direct(output),
                            lifetimes.roundMillis(),
                            Progress.periodOf(view));
        }
    }

    @Override
    public void open() throws Exception {
        super.open();
        routers =
                new Routers(
                        view,
                        stage -> grids.grown(stage, Routers.tasksOf(this, stage)),
                        this::mergedTasks,
                        calculators,
                        newSender());
    }

    /**
     * The number of tasks that a later stage has just now, if each runs its cells as one; else 0.
     */
    private int mergedTasks(int stage) {
        return mergesCells && view.plan().stages().get(stage).mergeable()
                ? Routers.tasksOf(this, stage)
                : 0;
    }

    protected EnvelopeSender newSender() {
        return phases != null ? phases : EnvelopeSender.direct(output);
    }

    /** To be called before rows are written. */
    protected final void readClock() {
        if (expiry != null) {
            expiry.tick();
        }
    }

    /**
     * Runs a sweep, which takes the most rows that it is to forget, and returns how many it has.
     */
    protected final void sweep(LongUnaryOperator sweep) {
        readClock();
        expired.inc(sweep.applyAsLong(SWEPT_ROWS + 2 * changesSinceSweep));
        changesSinceSweep = 0;
    }

    protected final long expiredRows() {
        return expired.getCount();
    }

    /** Takes part in the view's progress, and has {@link #advance} called in each period. */
    protected final void follow(Progress own) {
        progress = own;
        long now = getProcessingTimeService().getCurrentProcessingTime();
        getProcessingTimeService()
                .registerTimer(
                        now - now % own.period + own.period,
                        time -> {
                            advance(own);
                            follow(own);
                        });
    }

    /** Sends the time on if that has moved, behind all that has arrived. */
    protected final void advance(Progress own) {
        long reached = own.reached(getProcessingTimeService().getCurrentProcessingTime());
        if (own.isNews(reached) && settle(reached)) {
            routers.flush();
            own.send(reached);
        }
    }

    /** Hands on what stems from before a time; false if it is in the middle of a step. */
    protected abstract boolean settle(long time);

    /** A timer for this operator's task and routers. */
    protected final ReleaseTimer newTimer(BooleanSupplier release) {
        TimerGauge idleTime =
                getContainingTask()
                        .getEnvironment()
                        .getMetricGroup()
                        .getIOMetricGroup()
                        .getIdleTimeMsPerSecond();
        return new ReleaseTimer(getProcessingTimeService(), idleTime, routers, release);
    }

    protected final boolean takesCheckpoints() {
        return Settings.checkpointInterval(getContainingTask().getJobConfiguration()) > 0;
    }

    @Override
    public void prepareSnapshotPreBarrier(long checkpointId) {
        releaseAll();
        routers.flush();
    }

    @Override
    public void endInput() throws Exception {
        releaseAll();
        routers.flush();
        if (progress != null) {
            progress.send(Long.MAX_VALUE);
        }
    }

    /** Hands figures to whoever holds the job's result. */
    protected final void report(String part, Serializable figures) {
        ListAccumulator<Serializable> accumulator = new ListAccumulator<>();
        accumulator.add(figures);
        getRuntimeContext()
                .addAccumulator(Statistics.PREFIX + view.name() + "/" + part, accumulator);
    }

    @Override
    public void close() throws Exception {
        IOUtils.closeAll(calculators, memory);
        super.close();
    }
}
