package dev.flinkivm.sql.region;

import org.apache.calcite.rel.RelNode;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.jspecify.annotations.Nullable;

/**
 * A table's first or latest row of each key, as a table. Flink plans around it, and never reads it.
 *
 * @param plan gives its rows, with all columns of the table
 * @param digest tells it from any other deduplication of that table
 */
@Internal
public record Deduplicated(RelNode plan, String digest) implements ScanTableSource {
    /** Null unless a node reads one. */
    public static @Nullable Deduplicated of(RelNode node) {
        TableSourceTable table = Scans.tableOf(node);
        return table != null && table.tableSource() instanceof Deduplicated source ? source : null;
    }

    @Override
    public ChangelogMode getChangelogMode() {
        return ChangelogMode.all();
    }

    @Override
    public ScanRuntimeProvider getScanRuntimeProvider(ScanContext context) {
        throw new NotRetained("Flink reads a deduplicated table itself");
    }

    @Override
    public DynamicTableSource copy() {
        return this;
    }

    @Override
    public String asSummaryString() {
        return "deduplicated";
    }
}
