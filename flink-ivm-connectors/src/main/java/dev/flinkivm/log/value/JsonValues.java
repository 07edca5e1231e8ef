package dev.flinkivm.log.value;

import dev.flinkivm.formats.text.JsonFields;
import dev.flinkivm.log.option.LogOptions;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.DeserializationFeature;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.JsonNodeFactory;
import org.apache.flink.table.data.GenericArrayData;
import org.apache.flink.table.data.GenericMapData;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.types.logical.ArrayType;
import org.apache.flink.table.types.logical.IntType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.MapType;
import org.apache.flink.table.types.logical.utils.LogicalTypeChecks;
import org.apache.flink.table.types.logical.utils.LogicalTypeUtils;
import org.jspecify.annotations.Nullable;

/** Reads a column's values from JSON, in the encodings that Debezium and Kafka Connect use. */
@Internal
public final class JsonValues {
    public static final ObjectMapper MAPPER =
            new ObjectMapper()
                    .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
                    .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                    .setNodeFactory(new JsonNodeFactory(true));
    private static final Pattern HEX = Pattern.compile("(?:[0-9a-f]{2})++");

    private static final String BINARY = "binary";

    private final ColumnNotes column;
    private final JsonTimes times;
    private final JsonDecimals decimals;
    private final Map<LogicalType, TextParser> parsers = new HashMap<>();

    /** For the fields of a row, each of which has a unit of its own. */
    private final Map<String, JsonValues> fields = new HashMap<>();

    public JsonValues(ColumnNotes column) {
        this.column = column;
        this.times = new JsonTimes(column);
        this.decimals = new JsonDecimals(column);
    }

    /** A field of an object, whatever the case of its name; null if there is none. */
    public static @Nullable JsonNode field(JsonNode object, String name) {
        JsonNode exact = object.get(name);
        if (exact != null) {
            return exact;
        }
        for (Map.Entry<String, JsonNode> entry : JsonFields.of(object)) {
            if (entry.getKey().equalsIgnoreCase(name)) {
                return entry.getValue();
            }
        }
        return null;
    }

    /** Converts a value, whose Kafka Connect schema may be known. */
    public @Nullable Object convert(
            @Nullable JsonNode value, LogicalType type, @Nullable JsonNode schema) {
        if (value == null || value.isNull()) {
            return null;
        }
        TextParser parser =
                parsers.computeIfAbsent(type, unused -> new TextParser(type, column.encodings()));
        String logicalName = schema == null ? "" : schema.path("name").asText();
        if ((value.isObject() || value.isTextual())
                && (type.is(LogicalTypeFamily.NUMERIC)
                        || (type.is(LogicalTypeFamily.CHARACTER_STRING)
                                && JsonDecimals.isDecimal(logicalName)))) {
            return parser.parse(decimals.text(value, type, schema));
        }
        if (type.is(LogicalTypeFamily.DATETIME) && !value.isArray()) {
            return times.convert(value, type, logicalName, parser);
        }
        if (type.is(LogicalTypeFamily.BINARY_STRING) && value.isTextual()) {
            return binary(value.textValue(), schema, parser);
        }
        if (type.is(LogicalTypeRoot.INTERVAL_DAY_TIME) && logicalName.endsWith(".MicroDuration")) {
            return value.asLong() / EpochUnits.MICROS;
        }
        if (value.isValueNode()
                && (value.isTextual()
                        || !type.isAnyOf(
                                LogicalTypeFamily.CONSTRUCTED, LogicalTypeFamily.USER_DEFINED))) {
            return parser.parse(
                    value.isBoolean() && type.is(LogicalTypeFamily.NUMERIC)
                            ? String.valueOf(value.asInt())
                            : value.asText());
        }
        List<LogicalType> children = type.getChildren();
        if (type instanceof ArrayType && value.isArray()) {
            return array(
                    StreamSupport.stream(value.spliterator(), false),
                    children.get(0),
                    schema == null ? null : schema.get("items"));
        }
        if (type.isAnyOf(LogicalTypeRoot.MAP, LogicalTypeRoot.MULTISET) && value.isObject()) {
            Map<Object, Object> entries = new LinkedHashMap<>();
            JsonFields.of(value)
                    .forEach(
                            entry ->
                                    entries.put(
                                            convert(
                                                    MAPPER.getNodeFactory()
                                                            .textNode(entry.getKey()),
                                                    children.get(0),
                                                    MAPPER.missingNode()),
                                            convert(
                                                    entry.getValue(),
                                                    type instanceof MapType
                                                            ? children.get(1)
                                                            : new IntType(),
                                                    null)));
            return new GenericMapData(entries);
        }
        if (LogicalTypeChecks.isCompositeType(type) && value.isObject()) {
            List<String> names = LogicalTypeChecks.getFieldNames(type);
            return GenericRowData.of(
                    IntStream.range(0, names.size())
                            .mapToObj(
                                    i ->
                                            ofField(names.get(i))
                                                    .convert(
                                                            field(value, names.get(i)),
                                                            children.get(i),
                                                            schemaOf(schema, names.get(i))))
                            .toArray());
        }
        if (type.is(LogicalTypeFamily.CHARACTER_STRING) || TextParser.isVariant(type)) {
            return parser.parse(value.toString());
        }
        throw new BadRecord("is not a valid " + type.copy(true).asSummaryString());
    }

    private GenericArrayData array(
            Stream<JsonNode> elements, LogicalType type, @Nullable JsonNode schema) {
        return new GenericArrayData(
                elements.map(element -> convert(element, type, schema))
                        .toArray(
                                size ->
                                        (Object[])
                                                java.lang.reflect.Array.newInstance(
                                                        LogicalTypeUtils.toInternalConversionClass(
                                                                type),
                                                        size)));
    }

    /** The schema of a struct's field, or null. */
    public static @Nullable JsonNode schemaOf(@Nullable JsonNode struct, String name) {
        return struct == null
                ? null
                : StreamSupport.stream(struct.path("fields").spliterator(), false)
                        .filter(field -> field.path("field").asText().equalsIgnoreCase(name))
                        .findFirst()
                        .orElse(null);
    }

    private JsonValues ofField(String name) {
        return fields.computeIfAbsent(name, unused -> new JsonValues(column.ofField(name)));
    }

    private @Nullable Object binary(String text, @Nullable JsonNode schema, TextParser parser) {
        LogOptions.Binary option = column.encodings().binary();
        if (schema != null && schema.path("type").asText().equals("bytes")) {
            return parser.parse(text);
        }
        if (option == LogOptions.Binary.HEX) {
            try {
                return HexFormat.of().parseHex(text);
            } catch (IllegalArgumentException e) {
                throw new BadRecord("is not hex, as 'debezium.binary' says");
            }
        }
        if (option == LogOptions.Binary.AUTO && !text.isEmpty() && column.learnt(BINARY) == null) {
            if (HEX.matcher(text).matches()) {
                throw new BadRecord("looks like hex; set 'debezium.binary' to 'hex' or 'base64'");
            }
            column.learn(BINARY, "base64");
        }
        return parser.parse(text.replace('-', '+').replace('_', '/'));
    }
}
