package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Lists;
import dev.flinkivm.runtime.source.Change;
import java.io.IOException;
import java.util.Base64;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonProcessingException;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.jspecify.annotations.Nullable;

/** Debezium's change events in JSON, one a line or message, routed on their source table. */
final class DebeziumFormat implements RecordFormat {
    private static final String IN_SNAPSHOT = "in snapshot";
    private static final String PAST_SNAPSHOT = "past snapshot";
    private static final String SEVERAL = "*";
    private final List<LogTable> tables;
    private final List<JsonValues> values;

    /**
     * For tables without a key: the partitions that carry each, and whether each of those is past
     * its snapshot.
     */
    private final Map<String, String> memory = new HashMap<>();

    private Chunk chunk = Chunk.ofFile(0, Chunk.NONE, false);
    private int start;
    private int end;

    /** One event for one table. */
    private record Event(
            int number,
            LogTable table,
            JsonNode payload,
            @Nullable JsonNode schema,
            long position) {
        Change change(Change.Kind kind, @Nullable RowData row, @Nullable BitSet unchanged) {
            return new Change(kind, number, row, unchanged, position, true);
        }
    }

    DebeziumFormat(List<LogTable> tables) {
        this.tables = tables;
        this.values = tables.stream().map(JsonValues::new).toList();
    }

    @Override
    public int split(Chunk input, int from) {
        chunk = input;
        start = from;
        end = input.fromFile() ? RecordFormat.endOfLine(input.bytes(), from) : input.bytes().length;
        return end;
    }

    @Override
    public int lines() {
        return 1;
    }

    @Override
    public boolean hasStrictMarkers() {
        return false;
    }

    @Override
    public Map<String, String> memory() {
        return memory;
    }

    private static JsonNode parse(byte[] bytes, int from, int to) {
        try {
            return JsonValues.MAPPER.readTree(bytes, from, to - from);
        } catch (IOException e) {
            String cause =
                    e instanceof JsonProcessingException json
                            ? json.getOriginalMessage()
                            : String.valueOf(e.getMessage());
            throw new BadRecord(
                    "it is not one whole JSON message: "
                            + BadRecord.quote(cause)
                            + (cause.contains("UTF-8") ? "; set 'charset' to the log's own" : ""));
        }
    }

    private static JsonNode payload(JsonNode message) {
        return message.has("payload") && (message.has("schema") || message.size() == 1)
                ? message.get("payload")
                : message;
    }

    @Override
    public Marker decode(long position, List<Change> changes) {
        String head = new String(chunk.bytes(), start, Math.min(end - start, 16), UTF_8).strip();
        if (head.equals("*")) {
            changes.add(Change.SNAPSHOT_REQUEST);
        }
        if (head.equals("*") || head.startsWith("#")) {
            return Marker.NONE;
        }
        if (head.equalsIgnoreCase("begin") || head.equalsIgnoreCase("commit")) {
            return head.equalsIgnoreCase("begin") ? Marker.BEGIN : Marker.COMMIT;
        }
        JsonNode message = parse(chunk.bytes(), start, end);
        JsonNode payload = payload(message);
        if (payload.isNull() || payload.isMissingNode()) {
            return Marker.NONE;
        }
        if (!payload.has("op")) {
            return other(payload);
        }
        JsonNode source = payload.path("source");
        if (payload.get("op").asText().equals("m")) {
            return Marker.NONE;
        }
        if (!source.hasNonNull("table")) {
            throw new BadRecord("the event has no source.table to route it by");
        }
        String name = source.get("table").asText();
        for (int i = 0; i < tables.size(); i++) {
            String wanted = tables.get(i).name();
            if (wanted.equalsIgnoreCase(name)
                    || (wanted.contains(".")
                            && Stream.of("schema", "db")
                                    .anyMatch(
                                            part ->
                                                    wanted.equalsIgnoreCase(
                                                            source.path(part).asText()
                                                                    + "."
                                                                    + name)))) {
                apply(
                        new Event(
                                i,
                                tables.get(i),
                                payload,
                                JsonValues.schemaOf(message.get("schema"), "after"),
                                position),
                        changes);
            }
        }
        return Marker.NONE;
    }

    /** Transaction markers, schema changes and heartbeats. */
    private static Marker other(JsonNode payload) {
        String status = payload.path("status").asText();
        if (status.equals("BEGIN") || status.equals("END")) {
            return status.equals("BEGIN") ? Marker.BEGIN : Marker.COMMIT;
        }
        if (payload.has("ddl")
                || payload.has("tableChanges")
                || (payload.size() == 1 && payload.has("ts_ms"))) {
            return Marker.NONE;
        }
        throw new BadRecord(
                "it is no Debezium change event, having no \"op\"; remove any transformation that"
                        + " unwraps events");
    }

    private void apply(Event event, List<Change> changes) {
        String op = event.payload.get("op").asText();
        JsonNode before = event.payload.path("before");
        boolean keyed = !event.table.key().isEmpty();
        if (!op.matches("[crudt]")) {
            throw new BadRecord(
                    "the operation " + BadRecord.quote(op) + " is none of c, r, u, d and t");
        }
        if (!op.equals("c") && !op.equals("r")) {
            event.table.checkDeletable();
        }
        if (op.equals("t") || (!keyed && startsAnotherSnapshot(event, op))) {
            changes.add(event.change(Change.Kind.TRUNCATE, null, null));
        }
        if (op.equals("t")) {
            return;
        }
        if (!keyed && (op.equals("u") || op.equals("d"))) {
            changes.add(event.change(Change.Kind.DELETE, wholeBefore(event, before), null));
        }
        RowData oldKey =
                keyed && (op.equals("u") || op.equals("d"))
                        ? key(event, before, event.schema)
                        : null;
        if (keyed && op.equals("d")) {
            changes.add(
                    event.change(
                            Change.Kind.DELETE, oldKey != null ? oldKey : messageKey(event), null));
        }
        if (op.equals("d")) {
            return;
        }
        JsonNode after = event.payload.path("after");
        if (!after.isObject()) {
            throw new BadRecord("the event for table " + event.table.name() + " has no \"after\"");
        }
        if (oldKey != null && !oldKey.equals(key(event, after, event.schema))) {
            changes.add(event.change(Change.Kind.DELETE, oldKey, null));
        }
        changes.add(insert(event, after, before));
    }

    /**
     * Without a key, rows that a second snapshot reads again would count twice, so it replaces the
     * table.
     */
    private boolean startsAnotherSnapshot(Event event, String op) {
        String table = event.table.name();
        String partitions =
                memory.merge(
                        "partitions of " + table,
                        chunk.partition(),
                        (known, now) -> known.equals(now) ? known : SEVERAL);
        String phase = event.payload.path("source").path("snapshot").asText();
        if (phase.equals("incremental")) {
            throw new BadRecord(
                    "an incremental snapshot repeats rows among the changes, which only a key can"
                            + " sort out; declare the PRIMARY KEY of table "
                            + table);
        }
        String before =
                memory.put(
                        table + " in " + chunk.partition(),
                        op.equals("r") && !phase.startsWith("last") ? IN_SNAPSHOT : PAST_SNAPSHOT);
        // A snapshot that was interrupted starts again with its first row.
        if (!op.equals("r")
                || before == null
                || (before.equals(IN_SNAPSHOT) && !phase.startsWith("first"))) {
            return false;
        }
        if (partitions.equals(SEVERAL)) {
            throw new BadRecord(
                    "a second snapshot of table "
                            + table
                            + " comes over several partitions, and cannot be told from new rows;"
                            + " declare the table's PRIMARY KEY");
        }
        event.table.checkDeletable();
        return true;
    }

    private Change insert(Event event, JsonNode after, JsonNode before) {
        GenericRowData row = new GenericRowData(event.table.type().getFieldCount());
        BitSet unchanged = new BitSet();
        for (int column = 0; column < row.getArity(); column++) {
            boolean unavailable = isPlaceholder(event, after, column);
            JsonNode old =
                    unavailable ? JsonValues.field(before, event.table.column(column)) : null;
            if (unavailable
                    && (old == null
                            || old.isNull()
                            || isPlaceholder(event, before, column)
                            || !event.table.key().isEmpty())) {
                unchanged.set(column);
            } else {
                row.setField(column, required(event, unavailable ? before : after, column));
            }
        }
        if (!unchanged.isEmpty() && event.table.key().isEmpty()) {
            throw needsOldRow(event, "has an unavailable value");
        }
        return event.change(Change.Kind.INSERT, row, unchanged.isEmpty() ? null : unchanged);
    }

    private static boolean isPlaceholder(Event event, JsonNode row, int column) {
        JsonNode value = JsonValues.field(row, event.table.column(column));
        String text =
                value == null
                        ? null
                        : (value.isArray() && value.size() == 1 ? value.get(0) : value).textValue();
        String placeholder = event.table.placeholder();
        if (value != null && value.isArray() && value.size() == placeholder.length()) {
            // In an array of numbers it is spelt as its bytes.
            return IntStream.range(0, value.size())
                    .allMatch(i -> value.get(i).asLong() == placeholder.charAt(i));
        }
        return text != null
                && (text.equals(placeholder)
                        || (event.table.type().getTypeAt(column).is(LogicalTypeFamily.BINARY_STRING)
                                && text.equals(
                                        Base64.getEncoder()
                                                .encodeToString(placeholder.getBytes(UTF_8)))));
    }

    private RowData wholeBefore(Event event, JsonNode before) {
        if (!before.isObject()) {
            throw needsOldRow(event, "has no \"before\"");
        }
        GenericRowData row = new GenericRowData(event.table.type().getFieldCount());
        for (int column = 0; column < row.getArity(); column++) {
            String name = event.table.column(column);
            boolean absent =
                    JsonValues.field(before, name) == null
                            && (!event.payload.path("after").isObject()
                                    || JsonValues.field(event.payload.get("after"), name) != null);
            if (absent || isPlaceholder(event, before, column)) {
                throw needsOldRow(event, "lacks " + name + " in \"before\"");
            }
            row.setField(column, required(event, before, column));
        }
        return row;
    }

    private static BadRecord needsOldRow(Event event, String what) {
        return new BadRecord(
                "the event "
                        + what
                        + ", and table "
                        + event.table.name()
                        + " has no primary key to find the old row by; declare its PRIMARY KEY, or"
                        + " set REPLICA IDENTITY FULL on the source table");
    }

    /** A row of just the key, or null if part of it is missing. */
    private @Nullable RowData key(Event event, JsonNode fields, @Nullable JsonNode schema) {
        GenericRowData row = new GenericRowData(event.table.type().getFieldCount());
        for (int column : event.table.key()) {
            Object value = value(event, fields, schema, column);
            if (value == null) {
                return null;
            }
            row.setField(column, value);
        }
        return row;
    }

    private RowData messageKey(Event event) {
        JsonNode message = parse(chunk.key(), 0, chunk.key().length);
        RowData key = key(event, payload(message), message.get("schema"));
        if (key == null) {
            throw new BadRecord(
                    "the delete from table "
                            + event.table.name()
                            + " has its key "
                            + Lists.pick(event.table.type().getFieldNames(), event.table.key())
                            + " neither in \"before\" nor in the message's key; set REPLICA"
                            + " IDENTITY to DEFAULT or FULL on the source table, or keep the"
                            + " messages' keys");
        }
        return key;
    }

    private @Nullable Object required(Event event, JsonNode fields, int column) {
        Object value = value(event, fields, event.schema, column);
        if (value == null) {
            event.table.checkNull(column);
        }
        return value;
    }

    private @Nullable Object value(
            Event event, JsonNode fields, @Nullable JsonNode schema, int column) {
        String name = event.table.column(column);
        JsonNode value = JsonValues.field(fields, name);
        try {
            return values.get(event.number)
                    .convert(
                            value,
                            event.table.type().getTypeAt(column),
                            JsonValues.schemaOf(schema, name));
        } catch (BadRecord bad) {
            throw event.table.badValue(
                    column,
                    value != null && value.isTextual() ? value.asText() : String.valueOf(value),
                    requireNonNull(bad.getMessage()));
        }
    }
}
