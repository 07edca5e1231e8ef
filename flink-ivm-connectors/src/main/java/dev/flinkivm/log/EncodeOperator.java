package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.log.csv.Csv;
import dev.flinkivm.log.kafka.Brokers;
import dev.flinkivm.log.message.LogTable;
import dev.flinkivm.log.option.LogSpec;
import dev.flinkivm.runtime.source.ValueText;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.ZoneOffset;
import org.apache.flink.streaming.api.graph.StreamConfig;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.tasks.StreamTask;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/** Turns changes into lines. The two halves of an update leave together, as a transaction. */
@SuppressWarnings("FutureReturnValueIgnored") // A timer that fails fails its task.
final class EncodeOperator extends AbstractStreamOperator<byte[]>
        implements OneInputStreamOperator<RowData, byte[]>, BoundedOneInput {
    private static final long serialVersionUID = 1L;

    /** How long the first half of an update waits for a second that a filter may have dropped. */
    private static final long PAIRING_MILLIS = 100;

    private final LogSpec spec;
    private final LogTable table;
    private final char delimiter;
    private transient @Nullable String firstHalf;

    EncodeOperator(LogSpec spec, LogTable table) {
        this.spec = spec;
        this.table = table;
        this.delimiter = spec.delimiter();
    }

    /** Runs before the sink's writer starts, which would wait a minute for a broker. */
    @Override
    public void setup(
            StreamTask<?, ?> task, StreamConfig config, Output<StreamRecord<byte[]>> lines) {
        super.setup(task, config, lines);
        try {
            if (spec.file() == null) {
                Brokers.check(spec.kafka());
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void open() throws Exception {
        super.open();
        getProcessingTimeService()
                .scheduleWithFixedDelay(time -> release(), PAIRING_MILLIS, PAIRING_MILLIS);
    }

    @Override
    public void processElement(StreamRecord<RowData> element) {
        RowData row = element.getValue();
        String line = line(row);
        if (firstHalf != null && row.getRowKind() == RowKind.UPDATE_AFTER) {
            line = "begin\n" + firstHalf + line + "commit\n";
            firstHalf = null;
        }
        release();
        if (row.getRowKind() == RowKind.UPDATE_BEFORE) {
            firstHalf = line;
        } else {
            send(line);
        }
    }

    private String line(RowData row) {
        StringBuilder line =
                new StringBuilder(
                                row.getRowKind() == RowKind.INSERT
                                                || row.getRowKind() == RowKind.UPDATE_AFTER
                                        ? "+"
                                        : "-")
                        .append(delimiter)
                        .append(Csv.field(table.name(), delimiter));
        for (int column = 0; column < row.getArity(); column++) {
            LogicalType type = table.type().getTypeAt(column);
            Object value = ValueText.field(row, column, type);
            line.append(delimiter)
                    .append(
                            Csv.field(
                                    value == null
                                            ? null
                                            : ValueText.of(value, type, ZoneOffset.UTC),
                                    delimiter));
        }
        return line.append('\n').toString();
    }

    private void release() {
        if (firstHalf != null) {
            send(firstHalf);
            firstHalf = null;
        }
    }

    private void send(String lines) {
        output.collect(new StreamRecord<>(lines.getBytes(UTF_8)));
    }

    @Override
    public void prepareSnapshotPreBarrier(long checkpointId) {
        release();
    }

    @Override
    public void endInput() {
        release();
    }
}
