package dev.flinkivm.explain;

import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ArrayNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ObjectNode;

/** Explanations as one JSON object. */
@Internal
public final class JsonFormat {
    private JsonFormat() {}

    public static String render(List<Explanation> queries) {
        ObjectMapper mapper = new ObjectMapper();
        ObjectNode root = mapper.createObjectNode();
        ArrayNode list = root.putArray("queries");
        for (Explanation query : queries) {
            ObjectNode fields = mapper.valueToTree(query);
            list.addObject()
                    .put("query", list.size())
                    .put("class", fields.remove("queryClass").asText())
                    .setAll(fields);
        }
        return root.toPrettyString() + "\n";
    }
}
