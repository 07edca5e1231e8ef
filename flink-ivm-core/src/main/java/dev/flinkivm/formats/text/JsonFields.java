package dev.flinkivm.formats.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** The fields of a JSON object. The Jackson in Flink 1.20 has only an iterator over them. */
@Internal
public final class JsonFields {
    private JsonFields() {}

    @SuppressWarnings("deprecation")
    public static List<Map.Entry<String, JsonNode>> of(JsonNode object) {
        List<Map.Entry<String, JsonNode>> fields = new ArrayList<>(object.size());
        object.fields().forEachRemaining(fields::add);
        return fields;
    }
}
