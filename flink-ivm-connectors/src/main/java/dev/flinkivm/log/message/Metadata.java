package dev.flinkivm.log.message;

import dev.flinkivm.formats.text.JsonFields;
import dev.flinkivm.log.option.LogOptions;
import dev.flinkivm.log.option.LogSpec;
import java.util.Collection;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.MissingNode;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.data.GenericMapData;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.data.utils.JoinedRowData;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/**
 * A metadata column, with the key and type that Flink's debezium-json format or Kafka connector
 * gives it.
 */
@Internal
public enum Metadata {
    /** Our own, for a CSV file with a header: the line that a row starts in, from 1. */
    LINE("line", DataTypes.BIGINT().notNull()),
    SCHEMA("schema", DataTypes.STRING()),
    INGESTION_TIMESTAMP("ingestion-timestamp", DataTypes.TIMESTAMP_LTZ(3)),
    SOURCE_TIMESTAMP("source.timestamp", DataTypes.TIMESTAMP_LTZ(3)),
    SOURCE_DATABASE("source.database", DataTypes.STRING()),
    SOURCE_SCHEMA("source.schema", DataTypes.STRING()),
    SOURCE_TABLE("source.table", DataTypes.STRING()),
    SOURCE_PROPERTIES("source.properties", DataTypes.MAP(DataTypes.STRING(), DataTypes.STRING())),
    TOPIC("topic", DataTypes.STRING().notNull()),
    PARTITION("partition", DataTypes.INT().notNull()),
    HEADERS("headers", DataTypes.MAP(DataTypes.STRING(), DataTypes.BYTES()).notNull()),
    LEADER_EPOCH("leader-epoch", DataTypes.INT()),
    OFFSET("offset", DataTypes.BIGINT().notNull()),
    TIMESTAMP("timestamp", DataTypes.TIMESTAMP_LTZ(3).notNull()),
    TIMESTAMP_TYPE("timestamp-type", DataTypes.STRING().notNull());

    /** Flink's Kafka connector puts it before the keys of a format. */
    private static final String OF_VALUE = "value.";

    private final String key;

    @SuppressWarnings("ImmutableEnumChecker") // It is immutable, but not marked so.
    private final DataType type;

    Metadata(String key, DataType type) {
        this.key = key;
        this.type = type;
    }

    /** The keys that a log has. */
    public static Map<String, Metadata> of(LogSpec spec) {
        Map<String, Metadata> keys = new LinkedHashMap<>();
        if (spec.format() == LogOptions.Format.CSV_TABLE) {
            return Map.of(LINE.key, LINE);
        }
        for (Metadata column : EnumSet.complementOf(EnumSet.of(LINE))) {
            boolean ofKafka = column.compareTo(TOPIC) >= 0;
            if (ofKafka ? spec.file() == null : spec.format() == LogOptions.Format.DEBEZIUM_JSON) {
                keys.put(column.key, column);
                keys.put((ofKafka ? "" : OF_VALUE) + column.key, column);
            }
        }
        return keys;
    }

    public DataType type() {
        return type;
    }

    RowType.RowField field() {
        return new RowType.RowField("$" + key, type.getLogicalType());
    }

    /** Appends a table's metadata to a row, and then its origin if the table is merged. */
    public static RowData append(
            LogTable table,
            RowData row,
            Chunk chunk,
            @Nullable DebeziumEvent event,
            @Nullable Origin origin) {
        List<Metadata> columns = table.metadata();
        boolean merged = table.merged();
        if (columns.isEmpty() && !merged) {
            return row;
        }
        GenericRowData more = new GenericRowData(columns.size() + (merged ? 1 : 0));
        for (int i = 0; i < columns.size(); i++) {
            more.setField(i, columns.get(i).read(chunk, event));
        }
        if (merged) {
            more.setField(columns.size(), StringData.fromString(String.valueOf(origin)));
        }
        return new JoinedRowData(row, more);
    }

    private @Nullable Object read(Chunk chunk, @Nullable DebeziumEvent event) {
        JsonNode envelope = event == null ? MissingNode.getInstance() : event.payload();
        JsonNode source = envelope.path("source");
        Chunk.Stamp stamp = chunk.stamp();
        return switch (this) {
            case SCHEMA -> event == null ? null : text(event.schema());
            case INGESTION_TIMESTAMP -> time(envelope);
            case SOURCE_TIMESTAMP -> time(source);
            case SOURCE_DATABASE -> text(source.get("db"));
            case SOURCE_SCHEMA -> text(source.get("schema"));
            case SOURCE_TABLE -> text(source.get("table"));
            case SOURCE_PROPERTIES ->
                    source.isObject() ? map(JsonFields.of(source), Metadata::text) : null;
            case TOPIC -> StringData.fromString(chunk.topic());
            case PARTITION ->
                    Integer.valueOf(chunk.partition().substring(chunk.topic().length() + 1));
            case HEADERS -> map(stamp.headers().entrySet(), value -> value);
            case LEADER_EPOCH -> stamp.leaderEpoch() < 0 ? null : stamp.leaderEpoch();
            case LINE, OFFSET -> chunk.position();
            case TIMESTAMP -> TimestampData.fromEpochMillis(stamp.time());
            case TIMESTAMP_TYPE -> StringData.fromString(stamp.timeType());
        };
    }

    private static @Nullable StringData text(@Nullable JsonNode value) {
        return value == null || value.isNull()
                ? null
                : StringData.fromString(value.isValueNode() ? value.asText() : value.toString());
    }

    private static @Nullable TimestampData time(JsonNode parent) {
        return parent.hasNonNull("ts_ms")
                ? TimestampData.fromEpochMillis(parent.get("ts_ms").asLong())
                : null;
    }

    private static <V> GenericMapData map(
            Collection<Map.Entry<String, V>> entries, Function<V, @Nullable Object> value) {
        Map<StringData, @Nullable Object> map = new LinkedHashMap<>();
        entries.forEach(
                entry ->
                        map.put(
                                StringData.fromString(entry.getKey()),
                                value.apply(entry.getValue())));
        return new GenericMapData(map);
    }
}
