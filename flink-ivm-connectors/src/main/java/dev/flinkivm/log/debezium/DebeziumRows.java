package dev.flinkivm.log.debezium;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.formats.text.JsonFields;
import dev.flinkivm.log.message.DebeziumEvent;
import dev.flinkivm.log.message.LogTable;
import dev.flinkivm.log.value.BadRecord;
import dev.flinkivm.log.value.ColumnNotes;
import dev.flinkivm.log.value.JsonValues;
import dev.flinkivm.log.value.Notes;
import dev.flinkivm.log.value.Placeholders;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.MissingNode;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.jspecify.annotations.Nullable;

/** Reads one table's rows and keys from Debezium's images. */
final class DebeziumRows {
    private final LogTable table;
    private final SourceColumns columns;
    private final List<String> names;
    private final List<JsonValues> values;
    private final Placeholders placeholders;

    /** The columns that the last new row lacked. */
    private final BitSet lacking = new BitSet();

    private JsonNode last = MissingNode.getInstance();

    DebeziumRows(LogTable table, SourceColumns columns, Notes notes) {
        this.table = table;
        this.columns = columns;
        this.names = table.type().getFieldNames();
        this.values =
                names.stream()
                        .map(
                                name ->
                                        new JsonValues(
                                                new ColumnNotes(
                                                        table.name(),
                                                        name,
                                                        "",
                                                        table.encodings(),
                                                        notes)))
                        .toList();
        this.placeholders = new Placeholders(table.encodings().placeholder());
    }

    /**
     * The new row of an event. Marks the columns that it leaves as they were, and those that it
     * may.
     */
    RowData after(Captured captured, BitSet unchanged, BitSet doubtful) {
        DebeziumEvent event = captured.event();
        GenericRowData row = new GenericRowData(names.size());
        last = event.after();
        for (int column = 0; column < row.getArity(); column++) {
            JsonNode value = JsonValues.field(last, names.get(column));
            lacking.set(column, value == null);

            if (!placeholders.isOne(value)) {
                row.setField(column, required(value, event.rowSchema(), column));
                doubtful.set(
                        column,
                        value != null
                                && value.isNull()
                                && !event.before().isObject()
                                && Placeholders.hasNone(table.type().getTypeAt(column)));
                continue;
            }
            JsonNode old = JsonValues.field(event.before(), names.get(column));
            boolean keyless = table.key().isEmpty();
            if ((keyless || table.key().contains(column))
                    && old != null
                    && !old.isNull()
                    && !placeholders.isOne(old)) {
                row.setField(column, required(old, event.rowSchema(), column));
            } else if (keyless) {
                throw needsOldRow("has an unavailable value");
            } else if (table.key().contains(column)) {
                throw new BadRecord(
                        "the event leaves out the value of "
                                + names.get(column)
                                + ", which is part of the key of table "
                                + table.name()
                                + "; set REPLICA IDENTITY FULL on the source table");
            } else {
                unchanged.set(column);
            }
        }
        if (lacking.cardinality() == names.size()
                && event.type() == DebeziumEvent.Type.FLAT_CHANGE) {
            throw new BadRecord(
                    "it is no Debezium change event, having neither \"op\" nor any column of table "
                            + table.name());
        }
        columns.note(captured, lacking);
        return row;
    }

    /** The old row of an event, which must be whole. */
    RowData before(DebeziumEvent event) {
        if (!event.before().isObject()) {
            throw needsOldRow("has no \"before\"");
        }
        GenericRowData row = new GenericRowData(names.size());
        for (int column = 0; column < row.getArity(); column++) {
            String name = names.get(column);
            JsonNode value = JsonValues.field(event.before(), name);
            boolean absent =
                    value == null
                            && (!event.after().isObject()
                                    || JsonValues.field(event.after(), name) != null);
            if (absent
                    || placeholders.isOne(value)
                    || (value != null
                            && value.isNull()
                            && !table.type().getTypeAt(column).isNullable())) {
                throw needsOldRow("lacks " + name + " in \"before\"");
            }
            row.setField(column, required(value, event.rowSchema(), column));
        }
        return row;
    }

    BadRecord needsOldRow(String what) {
        return new BadRecord(
                "the event "
                        + what
                        + ", and table "
                        + table.name()
                        + " has no primary key to find the old row by; declare its PRIMARY KEY, or"
                        + " set REPLICA IDENTITY FULL on the source table");
    }

    /** A row of just the key, or null if part of it is missing. */
    @Nullable RowData key(JsonNode fields, @Nullable JsonNode schema) {
        GenericRowData row = new GenericRowData(names.size());
        for (int column : table.key()) {
            JsonNode field = JsonValues.field(fields, names.get(column));
            Object value =
                    placeholders.isOne(field)
                            ? null
                            : value(field, JsonValues.schemaOf(schema, names.get(column)), column);
            if (value == null) {
                return null;
            }
            row.setField(column, value);
        }
        return row;
    }

    /** The same from a message's key, which for one column may be just its value. */
    @Nullable RowData keyOfMessage(JsonNode key) {
        JsonNode payload = DebeziumEvent.payloadOf(key);
        if (!payload.isValueNode() || payload.isNull() || table.key().size() != 1) {
            return key(payload, key.get("schema"));
        }
        int column = table.key().get(0);
        GenericRowData row = new GenericRowData(names.size());
        row.setField(column, value(payload, key.get("schema"), column));
        return row.isNullAt(column) ? null : row;
    }

    private @Nullable Object required(
            @Nullable JsonNode field, @Nullable JsonNode rowSchema, int column) {
        if (field == null && !table.type().getTypeAt(column).isNullable()) {
            throw new BadRecord(
                    "column "
                            + names.get(column)
                            + " of table "
                            + table.name()
                            + " has no value, and needs one; the event has "
                            + namesIn(last));
        }
        Object value = value(field, JsonValues.schemaOf(rowSchema, names.get(column)), column);
        if (value == null) {
            table.checkNull(column);
        }
        return value;
    }

    private @Nullable Object value(
            @Nullable JsonNode value, @Nullable JsonNode schema, int column) {
        try {
            return values.get(column).convert(value, table.type().getTypeAt(column), schema);
        } catch (BadRecord bad) {
            throw table.badValue(
                    column,
                    value != null && value.isTextual() ? value.asText() : String.valueOf(value),
                    requireNonNull(bad.getMessage()));
        }
    }

    void review() {
        columns.checkAllHaveCome();
    }

    static String namesIn(JsonNode image) {
        return Notes.list(JsonFields.of(image).stream().map(Map.Entry::getKey).toList());
    }
}
