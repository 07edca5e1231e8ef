package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.IvmException;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.table.api.config.TableConfigOptions;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.factories.DynamicTableSinkFactory;
import org.apache.flink.table.factories.DynamicTableSourceFactory;
import org.apache.flink.table.factories.FactoryUtil;
import org.apache.flink.table.types.logical.RowType;

/** Makes the {@code update-log} connector's sources and sinks. */
@Internal
public final class UpdateLogFactory implements DynamicTableSourceFactory, DynamicTableSinkFactory {
    @Override
    public String factoryIdentifier() {
        return "update-log";
    }

    @Override
    public Set<ConfigOption<?>> requiredOptions() {
        return Set.of();
    }

    @Override
    public Set<ConfigOption<?>> optionalOptions() {
        return Set.copyOf(LogOptions.ALL);
    }

    @Override
    public DynamicTableSource createDynamicTableSource(Context context) {
        ReadableConfig options = options(context);
        return new LogTableSource(
                spec(context, options),
                context.getObjectIdentifier().asSummaryString(),
                table(context, options));
    }

    @Override
    public DynamicTableSink createDynamicTableSink(Context context) {
        ReadableConfig options = options(context);
        LogSpec spec = spec(context, options);
        LogTable table = table(context, options);
        if (spec.format() != LogOptions.Format.CSV
                || !spec.charset().equals(UTF_8.name())
                || spec.topics().size() > 1) {
            throw new IvmException(
                    "An update log is written as CSV in UTF-8, to one file or topic. For Debezium"
                            + " messages, use Flink's kafka connector as the sink.");
        }
        return new LogTableSink(
                spec,
                table,
                options.get(LogOptions.DELIVERY),
                options.getOptional(LogOptions.TRANSACTIONAL_ID_PREFIX)
                        .orElse("ivm-" + spec.name() + "-" + table.name()));
    }

    private ReadableConfig options(Context context) {
        FactoryUtil.TableFactoryHelper helper = FactoryUtil.createTableFactoryHelper(this, context);
        helper.validateExcept(LogOptions.KAFKA_PREFIX);
        return helper.getOptions();
    }

    private static LogSpec spec(Context context, ReadableConfig options) {
        return LogSpec.of(
                options, context.getCatalogTable().getOptions(), context.getConfiguration());
    }

    private static LogTable table(Context context, ReadableConfig options) {
        List<Integer> key = Arrays.stream(context.getPrimaryKeyIndexes()).boxed().toList();
        if (!key.isEmpty() && options.get(LogOptions.INSERT_ONLY)) {
            throw new IvmException(
                    "A table with a primary key cannot be 'insert-only': an insert replaces the row"
                            + " of its key.");
        }
        String zone = context.getConfiguration().get(TableConfigOptions.LOCAL_TIME_ZONE);
        return new LogTable(
                options.getOptional(LogOptions.TABLE_NAME)
                        .orElse(context.getObjectIdentifier().getObjectName()),
                (RowType) context.getPhysicalRowDataType().getLogicalType(),
                key,
                options.get(LogOptions.INSERT_ONLY),
                zone.equals(TableConfigOptions.LOCAL_TIME_ZONE.defaultValue())
                        ? ZoneId.systemDefault()
                        : ZoneId.of(zone),
                options.get(LogOptions.PLACEHOLDER),
                options.get(LogOptions.DECIMALS),
                options.get(LogOptions.EPOCH_UNIT));
    }
}
