package dev.flinkivm.sql.region;

import dev.flinkivm.runtime.source.Release;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Join;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.table.connector.source.LookupTableSource;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;

/**
 * Flink joins two indexed tables without state, by looking each row up in the other. That finds
 * rows which no scan has read.
 */
@Internal
public final class DeltaJoins {
    /** By its name, since Flink 1.20 has no such option. */
    private static final ConfigOption<String> STRATEGY =
            ConfigOptions.key("table.optimizer.delta-join.strategy")
                    .stringType()
                    .defaultValue("AUTO");

    private DeltaJoins() {}

    /** Whether Flink may plan such a join here, or has been told to. */
    public static boolean mayApply(RelNode plan, ReadableConfig config) {
        String strategy = config.get(STRATEGY);
        return !strategy.equalsIgnoreCase("NONE")
                && Plans.contains(
                        plan,
                        node ->
                                node instanceof Join
                                        && (strategy.equalsIgnoreCase("FORCE")
                                                || node.getInputs().stream()
                                                        .allMatch(
                                                                side ->
                                                                        Plans.contains(
                                                                                side,
                                                                                DeltaJoins
                                                                                        ::isIndexed))));
    }

    private static boolean isIndexed(RelNode node) {
        TableSourceTable table = Scans.tableOf(node);
        return table != null
                && table.tableSource() instanceof LookupTableSource
                && Release.BUILT.hasIndexes(table.contextResolvedTable().getResolvedSchema());
    }
}
