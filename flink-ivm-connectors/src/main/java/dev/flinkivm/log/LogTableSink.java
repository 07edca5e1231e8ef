package dev.flinkivm.log;

import dev.flinkivm.log.file.FileLogSink;
import dev.flinkivm.log.kafka.TopicSink;
import dev.flinkivm.log.message.LogTable;
import dev.flinkivm.log.option.LogSpec;
import dev.flinkivm.runtime.source.LogHost;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.Uid;
import java.util.List;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamSink;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.ProviderContext;
import org.apache.flink.table.connector.sink.DataStreamSinkProvider;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.data.RowData;

/** Writes a changelog as a log that another view can read. */
record LogTableSink(
        LogSpec spec, LogTable table, DeliveryGuarantee guarantee, String transactionalIdPrefix)
        implements DynamicTableSink {
    /** A delete has its whole row, so that the log suits readers with and without a key. */
    @Override
    public ChangelogMode getChangelogMode(ChangelogMode requested) {
        return table.insertOnly()
                ? ChangelogMode.insertOnly()
                : table.key().isEmpty()
                        ? ChangelogMode.all()
                        : Release.BUILT.upsertsWithWholeDeletes();
    }

    @Override
    public SinkRuntimeProvider getSinkRuntimeProvider(Context context) {
        return new DataStreamSinkProvider() {
            @Override
            public DataStreamSink<?> consumeDataStream(
                    ProviderContext unused, DataStream<RowData> rows) {
                return write(rows);
            }
        };
    }

    private DataStreamSink<byte[]> write(DataStream<RowData> rows) {
        StreamExecutionEnvironment environment = rows.getExecutionEnvironment();
        LogHost host = LogHost.of(environment);
        boolean exactlyOnce =
                guarantee == DeliveryGuarantee.EXACTLY_ONCE
                        && environment.getCheckpointConfig().isCheckpointingEnabled();
        String uid = Uid.of(host.unique(Uid.logSinkName(spec.name(), table.name())));
        Transformation<byte[]> lines =
                host.append(
                        rows.getTransformation(),
                        "Encode",
                        uid + "/encode",
                        new EncodeOperator(spec, table),
                        PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO);
        Sink<byte[]> sink =
                spec.file() != null
                        ? new FileLogSink(spec.file(), exactlyOnce)
                        : TopicSink.of(
                                spec,
                                exactlyOnce ? guarantee : DeliveryGuarantee.AT_LEAST_ONCE,
                                ownPrefix(environment));
        return new DataStream<>(environment, host.toOneTask(lines, environment.getConfiguration()))
                .sinkTo(sink)
                .setParallelism(1)
                .name("update-log " + spec.name())
                .uid(uid);
    }

    /**
     * Writers that share a prefix fence each other off, so each after the job's first gets a
     * number.
     */
    private String ownPrefix(StreamExecutionEnvironment environment) {
        int number =
                LogHost.of(environment)
                        .shared(Integer.class)
                        .merge(List.of(TopicSink.class, transactionalIdPrefix), 1, Integer::sum);
        return number == 1 ? transactionalIdPrefix : transactionalIdPrefix + "." + number;
    }

    @Override
    public DynamicTableSink copy() {
        return this;
    }

    @Override
    public String asSummaryString() {
        return "update-log";
    }
}
