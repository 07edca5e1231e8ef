package dev.flinkivm.testing;

import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.ReleaseSink;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.connector.sink.SinkV2Provider;
import org.apache.flink.table.connector.sink.abilities.SupportsPartitioning;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.factories.DynamicTableSinkFactory;
import org.apache.flink.table.factories.FactoryUtil;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.RowKind;

/** A sink that takes any changes, and adds them to a list in this process as {@code +I 1,2}. */
public final class CollectedRows implements DynamicTableSinkFactory {
    private static final ConfigOption<String> ID =
            ConfigOptions.key("id").stringType().noDefaultValue();
    private static final ConfigOption<String> KINDS =
            ConfigOptions.key("kinds").stringType().defaultValue("all");
    private static final Map<String, List<String>> LISTS = new ConcurrentHashMap<>();

    /**
     * The options of a table that adds to a list, and takes "all" changes, "upserts", "updates" but
     * no deletes, or "inserts".
     */
    public static String options(List<String> changes, String kinds) {
        String id = UUID.randomUUID().toString();
        LISTS.put(id, Collections.synchronizedList(changes));
        return " WITH ('connector' = 'collected', 'id' = '" + id + "', 'kinds' = '" + kinds + "')";
    }

    @Override
    public String factoryIdentifier() {
        return "collected";
    }

    @Override
    public Set<ConfigOption<?>> requiredOptions() {
        return Set.of(ID);
    }

    @Override
    public Set<ConfigOption<?>> optionalOptions() {
        return Set.of(KINDS, FactoryUtil.SINK_PARALLELISM);
    }

    @Override
    public DynamicTableSink createDynamicTableSink(Context context) {
        ReadableConfig options = FactoryUtil.createTableFactoryHelper(this, context).getOptions();
        return new Sink(
                options.get(ID),
                options.get(KINDS),
                options.get(FactoryUtil.SINK_PARALLELISM),
                (RowType) context.getPhysicalRowDataType().getLogicalType());
    }

    private record Sink(String id, String kinds, Integer parallelism, RowType type)
            implements DynamicTableSink, SupportsPartitioning {
        @Override
        public void applyStaticPartition(Map<String, String> partition) {}

        @Override
        public ChangelogMode getChangelogMode(ChangelogMode requested) {
            return switch (kinds) {
                case "inserts" -> ChangelogMode.insertOnly();
                case "upserts" -> Release.BUILT.upsertsWithWholeDeletes();
                case "updates" ->
                        ChangelogMode.newBuilder()
                                .addContainedKind(RowKind.INSERT)
                                .addContainedKind(RowKind.UPDATE_BEFORE)
                                .addContainedKind(RowKind.UPDATE_AFTER)
                                .build();
                default -> ChangelogMode.all();
            };
        }

        @Override
        public SinkRuntimeProvider getSinkRuntimeProvider(Context context) {
            return SinkV2Provider.of(new Writer(id, type), parallelism);
        }

        @Override
        public DynamicTableSink copy() {
            return this;
        }

        @Override
        public String asSummaryString() {
            return "collected";
        }
    }

    private record Writer(String id, RowType type)
            implements ReleaseSink<RowData>, SinkWriter<RowData> {
        @Override
        public SinkWriter<RowData> createWriter(WriterInitContext context) {
            return this;
        }

        @Override
        public void write(RowData row, SinkWriter.Context context) {
            LISTS.get(id)
                    .add(
                            row.getRowKind().shortString()
                                    + " "
                                    + String.join(",", Values.of(row, type)));
        }

        @Override
        public void flush(boolean endOfInput) {}

        @Override
        public void close() {}
    }
}
