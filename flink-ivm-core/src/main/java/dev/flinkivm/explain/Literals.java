package dev.flinkivm.explain;

import dev.flinkivm.formats.text.JsonFields;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.annotation.Internal;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ArrayNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.TextNode;

/** Rewrites the string literals that an explanation quotes from its query's plan. */
@Internal
public final class Literals {
    private static final Pattern LITERAL = Pattern.compile("'(?:[^']|'')*+'");
    private static final ObjectMapper MAPPER = new ObjectMapper();

    private Literals() {}

    /** The statement as written stays as it is. */
    public static Explanation rewrite(Explanation query, UnaryOperator<String> literal) {
        ObjectNode tree = (ObjectNode) rewrite(MAPPER.<JsonNode>valueToTree(query), literal);
        return MAPPER.convertValue(tree.put("sql", query.sql()), Explanation.class);
    }

    private static JsonNode rewrite(JsonNode node, UnaryOperator<String> literal) {
        if (node.isTextual()) {
            return TextNode.valueOf(
                    LITERAL.matcher(node.asText())
                            .replaceAll(
                                    found ->
                                            Matcher.quoteReplacement(
                                                    literal.apply(found.group()))));
        }
        JsonFields.of(node).forEach(field -> field.setValue(rewrite(field.getValue(), literal)));
        for (int i = 0; node instanceof ArrayNode array && i < array.size(); i++) {
            array.set(i, rewrite(array.get(i), literal));
        }
        return node;
    }
}
