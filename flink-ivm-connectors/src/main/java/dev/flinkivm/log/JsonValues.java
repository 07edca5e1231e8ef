package dev.flinkivm.log;

import dev.flinkivm.runtime.row.ColumnCodec;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Instant;
import java.util.Base64;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.DeserializationFeature;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.cfg.JsonNodeFeature;
import org.apache.flink.table.data.GenericArrayData;
import org.apache.flink.table.data.GenericMapData;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.types.logical.ArrayType;
import org.apache.flink.table.types.logical.DecimalType;
import org.apache.flink.table.types.logical.IntType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.MapType;
import org.apache.flink.table.types.logical.utils.LogicalTypeChecks;
import org.apache.flink.table.types.logical.utils.LogicalTypeUtils;
import org.jspecify.annotations.Nullable;

/** Reads a table's values from JSON, in the encodings that Debezium and Kafka Connect use. */
final class JsonValues {
    static final ObjectMapper MAPPER =
            new ObjectMapper()
                    .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
                    .enable(DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                    .configure(JsonNodeFeature.STRIP_TRAILING_BIGDECIMAL_ZEROES, false);
    private static final Pattern BASE64 =
            Pattern.compile("(?:[A-Za-z0-9+/]{4})*+(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?");
    private static final Pattern DECIMAL_TEXT = Pattern.compile("[+-]?\\d+(\\.\\d+)?(E[+-]?\\d+)?");
    private static final long MILLIS_PER_DAY = 86_400_000;

    /** The start of the year 10000, and of 1973, in milliseconds. */
    private static final long LAST_MILLIS = 253_402_300_800_000L;

    private static final long EARLY_MILLIS = 100_000_000_000L;
    private final LogTable table;
    private final Map<LogicalType, TextParser> parsers = new HashMap<>();

    JsonValues(LogTable table) {
        this.table = table;
    }

    /** A field of an object, whatever the case of its name; null if there is none. */
    static @Nullable JsonNode field(JsonNode object, String name) {
        JsonNode exact = object.get(name);
        return exact != null
                ? exact
                : object.properties().stream()
                        .filter(entry -> entry.getKey().equalsIgnoreCase(name))
                        .map(Map.Entry::getValue)
                        .findFirst()
                        .orElse(null);
    }

    /** Converts a value, whose Kafka Connect schema may be known. */
    @Nullable Object convert(
            @Nullable JsonNode value, LogicalType type, @Nullable JsonNode schema) {
        if (value == null || value.isNull()) {
            return null;
        }
        TextParser parser = parsers.computeIfAbsent(type, unused -> new TextParser(type, table));
        String logicalName = schema == null ? "" : schema.path("name").asText();
        if (type.is(LogicalTypeFamily.NUMERIC)
                && (value.isObject()
                        || logicalName.endsWith(".Decimal")
                        || (type instanceof DecimalType && schema == null))
                && !value.isNumber()) {
            return parser.parse(decimalText(value, type, schema));
        }
        if (value.isIntegralNumber() && type.is(LogicalTypeFamily.DATETIME)) {
            return epoch(value, type, logicalName, parser);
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
            value.properties()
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
                                            convert(
                                                    field(value, names.get(i)),
                                                    children.get(i),
                                                    schemaOf(schema, names.get(i))))
                            .toArray());
        }
        if (type.is(LogicalTypeFamily.CHARACTER_STRING) || type.is(LogicalTypeRoot.VARIANT)) {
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
    static @Nullable JsonNode schemaOf(@Nullable JsonNode struct, String name) {
        return struct == null
                ? null
                : StreamSupport.stream(struct.path("fields").spliterator(), false)
                        .filter(field -> field.path("field").asText().equalsIgnoreCase(name))
                        .findFirst()
                        .orElse(null);
    }

    private String decimalText(JsonNode value, LogicalType type, @Nullable JsonNode schema) {
        String text = value.isObject() ? value.path("value").asText() : value.asText();
        boolean base64 = !text.isEmpty() && BASE64.matcher(text).matches();
        if (!value.isObject() && schema == null) {
            if (table.decimals() == LogOptions.Decimals.STRING
                    || (table.decimals() == LogOptions.Decimals.AUTO && !base64)) {
                return text;
            }
            if (table.decimals() == LogOptions.Decimals.AUTO
                    && DECIMAL_TEXT.matcher(text).matches()) {
                throw new BadRecord(
                        "could be a number or Base64; set 'debezium.decimals' to 'string' or"
                                + " 'base64'");
            }
        }
        if (!base64) {
            throw new BadRecord("is not a decimal in Base64");
        }
        int scale =
                value.isObject()
                        ? value.path("scale").asInt()
                        : schema != null
                                ? schema.path("parameters").path("scale").asInt()
                                : ColumnCodec.scale(type);
        return new BigDecimal(new BigInteger(Base64.getDecoder().decode(text)), scale).toString();
    }

    private Object epoch(JsonNode value, LogicalType type, String logicalName, TextParser parser) {
        if (!value.canConvertToLong()) {
            throw new BadRecord("is too large for a date or time");
        }
        long number = value.asLong();
        if (type.is(LogicalTypeRoot.DATE)) {
            if (Math.abs(number) > LAST_MILLIS / MILLIS_PER_DAY) {
                throw new BadRecord(
                        "is not a number of days since 1970; declare the column as a TIMESTAMP");
            }
            return (int) number;
        }
        boolean time = type.is(LogicalTypeRoot.TIME_WITHOUT_TIME_ZONE);
        if (logicalName.endsWith(".Date") && !time) {
            return parser.timestamp(Instant.ofEpochMilli(number * MILLIS_PER_DAY));
        }
        long perMilli =
                logicalName.contains(".Nano")
                        ? 1_000_000
                        : logicalName.contains(".Micro")
                                ? 1000
                                : logicalName.contains(".Time")
                                        ? 1
                                        : unitsPerMilli(
                                                Math.abs(number),
                                                LogicalTypeChecks.getPrecision(type),
                                                time);
        long millis = Math.floorDiv(number, perMilli);
        if (time ? millis < 0 || millis >= MILLIS_PER_DAY : Math.abs(millis) >= LAST_MILLIS) {
            throw new BadRecord(
                    "is out of range for "
                            + type.copy(true).asSummaryString()
                            + "; check 'debezium.epoch-unit'");
        }
        return time
                ? Integer.valueOf((int) millis)
                : parser.timestamp(
                        Instant.ofEpochMilli(millis)
                                .plusNanos(
                                        Math.floorMod(number, perMilli) * (1_000_000 / perMilli)));
    }

    /**
     * Debezium picks the unit by the source column's precision. A number too large for that unit is
     * in a finer one.
     */
    private long unitsPerMilli(long size, int precision, boolean time) {
        if (table.epochUnit() != LogOptions.EpochUnit.AUTO) {
            return table.epochUnit() == LogOptions.EpochUnit.MILLIS
                    ? 1
                    : table.epochUnit() == LogOptions.EpochUnit.MICROS ? 1000 : 1_000_000;
        }
        long unit = precision <= 3 ? 1 : precision <= 6 ? 1000 : 1_000_000;
        if (!time
                && unit > 1
                && size >= EARLY_MILLIS * (unit / 1000)
                && size < EARLY_MILLIS * unit) {
            throw new BadRecord(
                    "is close to 1970 in the unit that its column's precision implies, and a later"
                        + " date in a coarser one; declare the source column's precision, or set"
                        + " 'debezium.epoch-unit'");
        }
        while (unit < 1_000_000 && size / unit >= (time ? MILLIS_PER_DAY : LAST_MILLIS)) {
            unit *= 1000;
        }
        return unit;
    }
}
