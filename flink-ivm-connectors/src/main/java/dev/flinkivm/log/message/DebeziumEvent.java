package dev.flinkivm.log.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.formats.text.JsonFields;
import dev.flinkivm.log.value.BadRecord;
import dev.flinkivm.log.value.JsonValues;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Map;
import java.util.Set;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonProcessingException;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.JsonNodeFactory;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.MissingNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.TextNode;
import org.jspecify.annotations.Nullable;

/**
 * One message of Debezium's. An event that ExtractNewRecordState has flattened is given back the
 * parts of its envelope that it still tells of.
 *
 * @param payload the envelope
 * @param schema Kafka Connect's schema of the whole message
 * @param position null if the message does not say
 */
@Internal
public record DebeziumEvent(
        DebeziumEvent.Type type,
        JsonNode payload,
        @Nullable JsonNode schema,
        @Nullable Origin origin,
        @Nullable SourcePosition position) {
    /** The operation of a flattened event that may be a create or an update. */
    public static final String UPSERT = "upsert";

    private static final String ADDED = "__";
    private static final Set<String> MARKER_FIELDS = Set.of("status", "id", "ts_ms");
    private static final Set<String> ENVELOPE_FIELDS =
            Set.of("op", "ts_ms", "ts_us", "ts_ns", "deleted");

    /** What a message is. */
    public enum Type {
        CHANGE,
        FLAT_CHANGE,
        BEGIN,
        END,
        /** The line {@code *}. */
        SNAPSHOT_REQUEST,
        /** A JSON null, which is how a file holds a tombstone. */
        NULL,
        /** A heartbeat, a schema change, a logical message or a comment. */
        NOTHING
    }

    /** Parses a line or a message. */
    public static DebeziumEvent parse(
            byte[] bytes, int from, int end, Map<String, byte @Nullable []> headers) {
        String head = new String(bytes, from, Math.min(end - from, 16), UTF_8).strip();
        if (head.equals("*") || head.startsWith("#")) {
            return plain(
                    head.equals("*") ? Type.SNAPSHOT_REQUEST : Type.NOTHING,
                    MissingNode.getInstance());
        }
        if (head.equalsIgnoreCase("begin") || head.equalsIgnoreCase("commit")) {
            return plain(
                    head.equalsIgnoreCase("begin") ? Type.BEGIN : Type.END,
                    MissingNode.getInstance());
        }
        JsonNode message = json(bytes, from, end);
        JsonNode payload = payloadOf(message);
        Type type = typeOf(payload);
        if (type != Type.CHANGE && type != Type.FLAT_CHANGE) {
            return plain(type, payload);
        }
        JsonNode envelope = type == Type.CHANGE ? payload : unflatten(payload, headers);
        JsonNode source = envelope.path("source");
        JsonNode schema =
                message.has("payload") && message.path("schema").isObject()
                        ? message.get("schema")
                        : null;
        return new DebeziumEvent(
                type, envelope, schema, Origin.of(source), SourcePosition.of(source));
    }

    private static DebeziumEvent plain(Type type, JsonNode payload) {
        return new DebeziumEvent(type, payload, null, null, null);
    }

    /** A message's key or header. */
    public static String text(byte[] bytes) {
        try {
            return UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
        } catch (CharacterCodingException e) {
            throw new BadRecord("its key or a header is not UTF-8; set 'charset' to the log's own");
        }
    }

    public static JsonNode json(byte[] bytes, int from, int end) {
        try {
            return JsonValues.MAPPER.readTree(bytes, from, end - from);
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

    /** What is inside Kafka Connect's wrapper, if there is one. */
    public static JsonNode payloadOf(JsonNode message) {
        boolean wrapped =
                message.has("payload")
                        && (message.size() == 1
                                || (message.has("schema") && !message.get("schema").isTextual()));
        return wrapped ? message.get("payload") : message;
    }

    private static Type typeOf(JsonNode payload) {
        if (payload.isNull() || payload.isMissingNode()) {
            return payload.isNull() ? Type.NULL : Type.NOTHING;
        }
        if (!payload.isObject()) {
            throw new BadRecord("it is no Debezium change event, being no JSON object");
        }
        if (payload.has("op")
                && (payload.path("source").isObject()
                        || payload.has("after")
                        || payload.has("before"))) {
            return payload.get("op").asText().equals("m") ? Type.NOTHING : Type.CHANGE;
        }
        String status = payload.path("status").asText();
        if ((status.equals("BEGIN") || status.equals("END")) && isMarker(payload)) {
            return status.equals("BEGIN") ? Type.BEGIN : Type.END;
        }
        boolean schemaChange =
                payload.has("tableChanges")
                        || (payload.has("ddl")
                                && (payload.size() == 1
                                        || payload.has("source")
                                        || payload.has("databaseName")));
        return schemaChange || (payload.size() == 1 && payload.has("ts_ms"))
                ? Type.NOTHING
                : Type.FLAT_CHANGE;
    }

    /** As opposed to a flattened row with a column of the name status. */
    private static boolean isMarker(JsonNode payload) {
        return isWholeMarker(payload)
                || (!payload.path("id").isNumber()
                        && JsonFields.of(payload).stream()
                                .allMatch(field -> MARKER_FIELDS.contains(field.getKey())));
    }

    private static boolean isWholeMarker(JsonNode payload) {
        return payload.has("event_count") || payload.has("data_collections");
    }

    /**
     * Whether it is taken for a transaction's marker, and has no field that a row could not have.
     */
    public boolean mayBeRow() {
        return (type == Type.BEGIN || type == Type.END)
                && payload.isObject()
                && !isWholeMarker(payload);
    }

    private static JsonNode unflatten(JsonNode row, Map<String, byte @Nullable []> headers) {
        ObjectNode envelope = JsonNodeFactory.instance.objectNode();
        headers.forEach(
                (name, value) -> {
                    if (value != null && name.startsWith(ADDED)) {
                        restore(
                                envelope,
                                name,
                                TextNode.valueOf(text(value).replaceAll("^\"|\"$", "")));
                    }
                });
        JsonFields.of(row).forEach(field -> restore(envelope, field.getKey(), field.getValue()));
        boolean deleted =
                envelope.path("deleted").asBoolean() || envelope.path("op").asText().equals("d");
        envelope.put("op", deleted ? "d" : envelope.path("op").asText(UPSERT));
        return envelope.set(deleted ? "before" : "after", row);
    }

    /** Puts a field that the transformation has added back in its place. */
    private static void restore(ObjectNode envelope, String added, JsonNode value) {
        if (!added.startsWith(ADDED) || added.startsWith("__debezium") || value.isNull()) {
            return;
        }
        String name = added.substring(ADDED.length());
        if (ENVELOPE_FIELDS.contains(name)) {
            envelope.set(name, value);
        } else if (name.startsWith("transaction_")) {
            envelope.withObject("/transaction").set(name.substring("transaction_".length()), value);
        } else {
            envelope.withObject("/source").set(name.replaceFirst("^source_", ""), value);
        }
    }

    public boolean isChange() {
        return type == Type.CHANGE || type == Type.FLAT_CHANGE;
    }

    public String op() {
        return payload.path("op").asText();
    }

    public JsonNode before() {
        return payload.path("before");
    }

    public JsonNode after() {
        return payload.path("after");
    }

    public JsonNode source() {
        return payload.path("source");
    }

    /** The schema of its rows, or null. */
    public @Nullable JsonNode rowSchema() {
        return type == Type.FLAT_CHANGE ? schema : JsonValues.schemaOf(schema, "after");
    }

    /**
     * The transaction that it belongs to or ends, or null. Postgres's ids are the transaction's
     * number and a position that differs from message to message.
     */
    public @Nullable String transaction() {
        String id = (isChange() ? payload.path("transaction") : payload).path("id").asText("");
        int colon = id.indexOf(':');
        boolean ofPostgres = colon > 0 && id.chars().filter(c -> c < '0' || c > '9').count() == 1;
        return id.isEmpty() ? null : ofPostgres ? id.substring(0, colon) : id;
    }

    /** Its number in its transaction, from 1; 0 if it has none. */
    public long order() {
        return payload.path("transaction").path("total_order").asLong();
    }
}
