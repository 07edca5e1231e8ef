package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Lasting;
import dev.flinkivm.plan.Node;
import dev.flinkivm.util.Internal;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Describes what a stage stores and computes, so that state of another query is recognised. It
 * leaves out join trees and names.
 */
@Internal
public final class Signature {
    private Signature() {}

    /** One line for each port and node. */
    public static String of(Stage stage) {
        StringBuilder text = new StringBuilder();
        for (Stage.Feed feed : stage.feeds()) {
            for (Stage.Port port : feed.ports()) {
                text.append(feed.producer().table() ? "table " : "stage ")
                        .append(feed.producer().index() + 1)
                        .append(" as ")
                        .append(port.projection().digest())
                        .append(" by ")
                        .append(port.coordinates())
                        .append(of(feed.storedBy()))
                        .append('\n');
            }
        }
        IdentityHashMap<Node, Integer> numbers = new IdentityHashMap<>();
        int lines = 0;
        for (Node node : stage.root().bottomUp()) {
            if (node instanceof Lasting lasting) {
                numbers.put(node, numbers.get(lasting.input()));
                continue;
            }
            text.append(node.signature())
                    .append(" over ")
                    .append(node.inputs().stream().map(numbers::get).toList())
                    .append('\n');
            numbers.put(node, lines++);
        }
        return text.toString();
    }

    /** What a line is about, for people. Null for one that describes a table, and can be shown. */
    public static @Nullable String subjectOf(String line) {
        if (line.matches("(table|stage) \\d+ as .*|calc .*|port .*")) {
            return "the columns that they read, their filters, or the keys that they join or group"
                    + " on";
        }
        if (line.matches("(aggregates|quantiles|reduce) .*")) {
            return "their aggregates";
        }
        if (line.matches("(latest|only) row by .*")) {
            return "the key of their sink";
        }
        return line.matches(".* over \\[[\\d, ]*]") ? "their joins, groups or order" : null;
    }

    private static String of(Stage.StoredBy store) {
        return switch (store) {
            case LEDGER -> "";
            case OPERATOR -> " kept by KEY_JOIN";
            case NOBODY -> " kept by NOBODY";
        };
    }
}
