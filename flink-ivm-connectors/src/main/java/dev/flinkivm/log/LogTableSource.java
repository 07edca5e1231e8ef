package dev.flinkivm.log;

import dev.flinkivm.IvmException;
import dev.flinkivm.runtime.source.Change;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.OrderedLogTable;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.StreamFlatMap;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.ProviderContext;
import org.apache.flink.table.connector.source.DataStreamScanProvider;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.Collector;

/**
 * One table of a log. Our operators subscribe to the log; for Flink's own, it is also an ordinary
 * changelog source.
 */
record LogTableSource(LogSpec spec, String identifier, LogTable table)
        implements ScanTableSource, OrderedLogTable {
    @Override
    public Subscription subscribe(StreamExecutionEnvironment environment) {
        return SharedReader.subscribe(environment, spec, identifier, table);
    }

    @Override
    public ChangelogMode getChangelogMode() {
        return table.insertOnly()
                ? ChangelogMode.insertOnly()
                : table.key().isEmpty() ? ChangelogMode.all() : ChangelogMode.upsert();
    }

    @Override
    public ScanRuntimeProvider getScanRuntimeProvider(ScanContext context) {
        return new DataStreamScanProvider() {
            @Override
            public DataStream<RowData> produceDataStream(
                    ProviderContext unused, StreamExecutionEnvironment environment) {
                Subscription subscription = subscribe(environment);
                return new DataStream<>(
                        environment,
                        new OneInputTransformation<>(
                                subscription.changes(),
                                table.name(),
                                new StreamFlatMap<>(new Rows(table, subscription.table())),
                                InternalTypeInfo.of(table.type()),
                                1,
                                true));
            }

            @Override
            public boolean isBounded() {
                return !spec.follow();
            }
        };
    }

    @Override
    public DynamicTableSource copy() {
        return this;
    }

    @Override
    public String asSummaryString() {
        return "update-log";
    }

    private record Rows(LogTable table, int number)
            implements FlatMapFunction<ChangeBatch, RowData> {
        @Override
        public void flatMap(ChangeBatch batch, Collector<RowData> out) {
            for (Change change : batch.changes()) {
                if (change.table() != number) {
                    continue;
                }
                RowData row = change.row();
                if (row == null || change.unchanged() != null) {
                    throw new IvmException(
                            "Line or offset "
                                    + change.position()
                                    + ": Flink's own operators read table "
                                    + table.name()
                                    + " here, and can apply neither a truncate nor an unavailable"
                                    + " value.");
                }
                row.setRowKind(
                        change.kind() == Change.Kind.DELETE
                                ? RowKind.DELETE
                                : table.key().isEmpty() ? RowKind.INSERT : RowKind.UPDATE_AFTER);
                out.collect(row);
            }
        }
    }
}
