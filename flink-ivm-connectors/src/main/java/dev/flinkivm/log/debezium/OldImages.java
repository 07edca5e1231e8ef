package dev.flinkivm.log.debezium;

import dev.flinkivm.formats.text.JsonFields;
import dev.flinkivm.log.message.DebeziumEvent;
import dev.flinkivm.log.message.LogTable;
import dev.flinkivm.log.value.BadRecord;
import dev.flinkivm.log.value.JsonValues;
import dev.flinkivm.log.value.Notes;
import dev.flinkivm.util.Hashing;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.jspecify.annotations.Nullable;

/**
 * Judges whether an event's {@code before} can be trusted to find its row. Unless the source
 * table's replica identity is full, the columns outside it are <i>blank</i>: NULL, 0, false or
 * empty.
 */
final class OldImages {
    private static final Pattern BLANK_TEXT =
            Pattern.compile(
                    "|AA==|0(\\.0+)?|1970-01-01(T00:00(:00(\\.0+)?)?)?Z|\\{}|00000000-0000-0000-0000-000000000000");

    private final LogTable table;
    private final Notes notes;

    private final List<String> keyNames;

    OldImages(LogTable table, Notes notes) {
        this.keyNames = Lists.pick(table.type().getFieldNames(), table.key());
        this.table = table;
        this.notes = notes;
    }

    static boolean isBlank(@Nullable JsonNode value) {
        if (value == null || value.isNull() || value.isContainerNode()) {
            return value == null || value.isEmpty();
        }
        return value.isTextual()
                ? BLANK_TEXT.matcher(value.textValue()).matches()
                : value.asDouble() == 0;
    }

    /**
     * An update shows what the source's images are: whole, or absent. The one row whose key is
     * blank is remembered, to know its delete by.
     */
    void learnFrom(Captured update) {
        DebeziumEvent event = update.event();
        if (!keyNames.isEmpty()
                && event.after().isObject()
                && isBlank(JsonValues.field(event.after(), keyNames.get(0)))
                && keyNames.stream()
                        .allMatch(name -> isBlank(JsonValues.field(event.after(), name)))) {
            notes.memory.put("blank key of " + table.name(), blankRow(update, event.after()));
        }
        if (!event.op().equals("u") || event.type() == DebeziumEvent.Type.FLAT_CHANGE) {
            return;
        }
        boolean whole = event.before().isObject();
        for (Map.Entry<String, JsonNode> field : JsonFields.of(event.before())) {
            whole &= !isBlank(field.getValue()) || isBlank(event.after().get(field.getKey()));
        }
        if (whole || !event.before().isObject()) {
            notes.memory.put(subject(update), whole ? "whole" : "key");
        }
    }

    private static String blankRow(Captured captured, JsonNode image) {
        return Hashing.digest(captured.source() + image, 16);
    }

    private static String subject(Captured captured) {
        return "images of " + captured.origin();
    }

    private boolean areWhole(Captured captured) {
        return "whole".equals(notes.memory.get(subject(captured)));
    }

    /**
     * For a table without a key. An image of just the identity finds no row, or the right one, as
     * long as the table has the identity's columns. Else it could find another.
     */
    void checkKeyless(Captured captured) {
        if (areWhole(captured)) {
            return;
        }
        JsonNode before = captured.event().before();
        JsonNode key = DebeziumEvent.payloadOf(Captured.keyOf(captured.chunk()));
        List<String> columns = table.type().getFieldNames();
        List<String> beyondKey =
                columns.stream().filter(name -> JsonValues.field(key, name) == null).toList();
        List<String> undeclared = filled(key.isObject() ? key : before, columns);
        if (!undeclared.isEmpty()
                && !beyondKey.isEmpty()
                && beyondKey.stream().allMatch(name -> isBlank(JsonValues.field(before, name)))
                && (!key.isObject() || filled(before, names(key)).isEmpty())) {
            throw new BadRecord(
                    "its \"before\" has only "
                            + Notes.list(undeclared)
                            + ", which table "
                            + table.name()
                            + " lacks, and so could delete another row; declare that as its PRIMARY"
                            + " KEY, or set REPLICA IDENTITY FULL on the source table and declare"
                            + " it as a column");
        }
    }

    /** The blank columns of the declared key in {@code before}. */
    List<String> blankKey(Captured captured) {
        return keyNames.stream()
                .filter(name -> isBlank(JsonValues.field(captured.event().before(), name)))
                .toList();
    }

    /** Refuses an image whose declared key has blank columns, unless those are the row's values. */
    void checkIsTheRowsKey(Captured captured, List<String> blank) {
        JsonNode before = captured.event().before();
        List<String> others = filled(before, keyNames);
        // Debezium reads MySQL's log only if it has whole rows.
        if (others.isEmpty()
                || areWhole(captured)
                || table.encodings().assurances().trustKey()
                || captured.event().source().path("connector").asText().matches("mysql|mariadb")
                || blankRow(captured, before)
                        .equals(notes.memory.get("blank key of " + table.name()))) {
            return;
        }
        throw new BadRecord(
                "its \"before\" has values in "
                        + Notes.list(others)
                        + " but none in "
                        + Notes.list(blank)
                        + ", the key of table "
                        + table.name()
                        + ", and so could delete another row; declare the source's own key as the"
                        + " PRIMARY KEY, or set REPLICA IDENTITY FULL on the source table and"
                        + " 'debezium.trust-key' = 'true'");
    }

    /** For an update without an image, which hides any change of a key that is not the source's. */
    void checkKeyIsTheSources(Captured captured) {
        JsonNode key = DebeziumEvent.payloadOf(Captured.keyOf(captured.chunk()));
        if (key.isObject()
                && !table.encodings().assurances().trustKey()
                && keyNames.stream().anyMatch(name -> JsonValues.field(key, name) == null)) {
            throw captured.stop(
                    "table "
                            + table.name()
                            + " has the key "
                            + keyNames
                            + ", and its messages have "
                            + Notes.list(names(key))
                            + ". An update of the declared key would leave the old row behind."
                            + " Declare the source's own key, or set REPLICA IDENTITY FULL on the"
                            + " source table. If the key never changes, set 'debezium.trust-key' ="
                            + " 'true'");
        }
    }

    private static List<String> names(JsonNode image) {
        return JsonFields.of(image).stream().map(Map.Entry::getKey).toList();
    }

    /**
     * The fields of an image that are not blank, other than these and those that a transformation
     * adds.
     */
    private static List<String> filled(JsonNode image, List<String> except) {
        return names(image).stream()
                .filter(
                        name ->
                                !name.startsWith("__")
                                        && except.stream().noneMatch(name::equalsIgnoreCase)
                                        && !isBlank(image.get(name)))
                .toList();
    }
}
