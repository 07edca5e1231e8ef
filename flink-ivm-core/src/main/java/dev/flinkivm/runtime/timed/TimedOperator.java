package dev.flinkivm.runtime.timed;

import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.store.Lanes;
import dev.flinkivm.engine.store.StoredBlock;
import dev.flinkivm.engine.store.StoredTable;
import dev.flinkivm.runtime.exchange.Envelope;
import dev.flinkivm.runtime.exchange.LastWatermark;
import dev.flinkivm.runtime.operator.KeyGroups;
import dev.flinkivm.runtime.operator.Rebuild;
import dev.flinkivm.runtime.operator.ViewMemory;
import dev.flinkivm.runtime.state.CellStore;
import dev.flinkivm.runtime.state.Descriptor;
import dev.flinkivm.runtime.state.Field;
import dev.flinkivm.runtime.view.Settings;
import java.util.HashMap;
import java.util.Map;
import java.util.function.LongConsumer;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateSnapshotContext;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.TwoInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.table.data.RowData;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.IOUtils;
import org.apache.flink.util.function.ThrowingRunnable;

/** Runs a {@link Procedure} on the rows of its key groups, and keeps its time and its state. */
@Internal
@SuppressWarnings("FutureReturnValueIgnored") // A timer that fails fails its task.
public final class TimedOperator extends AbstractStreamOperator<RowData>
        implements OneInputStreamOperator<RowData, RowData>,
                TwoInputStreamOperator<RowData, RowData, RowData>,
                Host {
    /** Flink wants a selector of each keyed operator. This one is never asked. */
    public static final KeySelector<RowData, Integer> NO_KEY = row -> 0;

    private static final long serialVersionUID = 1L;
    private static final Field<String> QUERY = Field.text("query");

    /** How long a revision waits for others. */
    private static final long TICK_MILLIS = 100;

    /** More entries than this are written before the checkpoint asks, to keep its pause short. */
    private static final long MOST_UNWRITTEN = 500_000;

    private final Procedure.Plan plan;
    private final EventTime.Keeping keeping;
    private final Settings settings;

    private transient Descriptor descriptor;
    private transient MetricGroup ivmMetrics;
    private transient Rebuild rebuild;
    private transient ViewMemory memory;
    private transient Words words;
    private transient CellStore store;
    private transient EventTime time;
    private transient Procedure procedure;
    private transient Timetable timetable;
    private transient Map<StoredTable, LongConsumer> tables;
    private transient StreamRecord<RowData> record;
    private transient Counter late;
    private transient volatile long rowsStored;

    public TimedOperator(Procedure.Plan plan, EventTime.Keeping keeping, Settings settings) {
        this.plan = plan;
        this.keeping = keeping;
        this.settings = settings;
    }

    @Override
    public void initializeState(StateInitializationContext context) throws Exception {
        super.initializeState(context);
        descriptor = new Descriptor(getOperatorName(), context, false);
        descriptor.require(QUERY, plan.signature());
        ivmMetrics = getMetricGroup().addGroup("ivm");
        rebuild = new Rebuild(context, ivmMetrics);
        memory = new ViewMemory(this, settings);
    }

    @Override
    public void open() throws Exception {
        super.open();
        words = new Words(memory.storage().newArena());
        record = new StreamRecord<>(null);
        late = getMetricGroup().counter("numLateRecordsDropped", ivmMetrics.counter("lateRows"));
        ivmMetrics.gauge("rowsStored", () -> rowsStored);
        int shards = runtime().getTaskInfo().getMaxNumberOfParallelSubtasks();
        int[] keys = Envelope.keys(shards, shards);
        store = new CellStore(this, keys, KeyGroups.ownedBy(this, keys), rebuild);
        time = new EventTime(keeping, shards, descriptor, store);
        tables = new HashMap<>();
        procedure = plan.start(this);
        timetable = procedure.timetable();
        StoredBlock.forEach(store, this::restore);
        timetable.lanes.forEach(
                lane -> ThrowingRunnable.unchecked(() -> procedure.restored(lane)).run());
        rebuild.end();
        getProcessingTimeService().scheduleWithFixedDelay(now -> tick(), TICK_MILLIS, TICK_MILLIS);
    }

    private void restore(StoredBlock block) {
        if (block.table == Lanes.TABLE) {
            timetable.lanes.restore(block);
        }
        tables.forEach(
                (table, restored) -> {
                    if (block.table == table.number()) {
                        table.restore(block, restored);
                    }
                });
    }

    @Override
    public Words words() {
        return words;
    }

    @Override
    public RuntimeContext runtime() {
        return getRuntimeContext();
    }

    @Override
    public EventTime time() {
        return time;
    }

    @Override
    public void keep(StoredTable table, LongConsumer restored) {
        tables.put(table, restored);
    }

    @Override
    public void emit(RowKind kind, RowData row) {
        row.setRowKind(kind);
        output.collect(record.replace(row));
    }

    @Override
    public void late() {
        late.inc();
        if (Long.bitCount(late.getCount()) == 1) {
            LOG.warn(
                    "{} has dropped {} changes that came after their time had passed.",
                    getOperatorName(),
                    late.getCount());
        }
    }

    /** A row's key is not Flink's key, so Flink need not work it out. */
    @Override
    public boolean hasKeyContext1() {
        return false;
    }

    @Override
    public boolean hasKeyContext2() {
        return false;
    }

    @Override
    public void processElement(StreamRecord<RowData> element) throws Exception {
        processElement1(element);
    }

    @Override
    public void processElement1(StreamRecord<RowData> element) throws Exception {
        procedure.accept(0, element.getValue());
        words.sweep();
    }

    @Override
    public void processElement2(StreamRecord<RowData> element) throws Exception {
        procedure.accept(1, element.getValue());
        words.sweep();
    }

    @Override
    public void processWatermark(Watermark mark) throws Exception {
        long now = mark.getTimestamp();
        if (keeping.lateness() != EventTime.NEVER) {
            procedure.flush();
        }
        time.advance(now);
        takeDue();
        if (now > Long.MIN_VALUE + plan.delay()) {
            super.processWatermark(
                    LastWatermark.is(now) ? mark : new Watermark(now - plan.delay()));
        }
    }

    private void takeDue() throws Exception {
        for (long lane = timetable.poll(); lane != 0; lane = timetable.poll()) {
            procedure.due(lane);
            timetable.release(lane);
            words.sweep();
        }
    }

    private void tick() throws Exception {
        procedure.flush();
        time.tick();
        takeDue();
        words.arena().trim();
        rowsStored = timetable.lanes.entries();
        if (timetable.lanes.unwritten()
                                + tables.keySet().stream().mapToLong(StoredTable::unwritten).sum()
                        > MOST_UNWRITTEN
                && Settings.checkpointInterval(getContainingTask().getJobConfiguration()) > 0) {
            write();
        }
    }

    private void write() throws Exception {
        procedure.save();
        timetable.lanes.writeTo(store);
        tables.keySet().forEach(table -> table.writeTo(store));
    }

    @Override
    public void prepareSnapshotPreBarrier(long checkpointId) throws Exception {
        procedure.flush();
    }

    @Override
    public void snapshotState(StateSnapshotContext context) throws Exception {
        super.snapshotState(context);
        write();
        time.save(store);
        rebuild.save(
                timetable.lanes.entries()
                        + tables.keySet().stream().mapToLong(StoredTable::size).sum());
    }

    @Override
    public void finish() throws Exception {
        procedure.flush();
    }

    @Override
    public void close() throws Exception {
        IOUtils.closeAll(procedure, memory);
        super.close();
    }
}
