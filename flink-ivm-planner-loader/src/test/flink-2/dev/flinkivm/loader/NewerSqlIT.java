package dev.flinkivm.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.internal.TableEnvironmentInternal;
import org.apache.flink.table.catalog.CatalogMaterializedTable;
import org.apache.flink.table.catalog.IntervalFreshness;
import org.apache.flink.table.catalog.ObjectPath;
import org.apache.flink.table.catalog.ResolvedCatalogMaterializedTable;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.delegation.Parser;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What Flink 1.20 does not have. */
class NewerSqlIT {
    @TempDir Path folder;

    @Test
    void aMaterializedTablesQueryCannotChangeUnderRetain() throws Exception {
        TableEnvironment tables = Tables.plain(folder);
        ResolvedSchema columns = tables.sqlQuery("SELECT name FROM lots").getResolvedSchema();
        IntervalFreshness minute = IntervalFreshness.ofMinute("1");
        CatalogMaterializedTable names =
                CatalogMaterializedTable.newBuilder()
                        .schema(Schema.newBuilder().fromResolvedSchema(columns).build())
                        .definitionQuery("SELECT name FROM lots")
                        .freshness(minute)
                        .logicalRefreshMode(CatalogMaterializedTable.LogicalRefreshMode.CONTINUOUS)
                        .refreshMode(CatalogMaterializedTable.RefreshMode.CONTINUOUS)
                        .refreshStatus(CatalogMaterializedTable.RefreshStatus.ACTIVATED)
                        .build();
        tables.getCatalog(tables.getCurrentCatalog())
                .orElseThrow()
                .createTable(
                        new ObjectPath(tables.getCurrentDatabase(), "names"),
                        new ResolvedCatalogMaterializedTable(
                                names, columns, names.getRefreshMode(), minute),
                        false);
        Parser parser = ((TableEnvironmentInternal) tables).getParser();
        String change = "ALTER MATERIALIZED TABLE `names` AS SELECT name FROM lots WHERE id > 1";
        assertThat(parser.parse(change)).hasSize(1);
        tables.getConfig().set("ivm.retain", "true");
        assertThatThrownBy(() -> parser.parse(change))
                .hasMessageContaining("the old query's rows would stay");
    }

    @Test
    void aForcedDeltaJoinIsFlinksToMakeOrRefuse() throws Exception {
        TableEnvironment tables = Tables.plain(folder);
        tables.getConfig().set("table.optimizer.delta-join.strategy", "FORCE");
        assertThatThrownBy(() -> tables.executeSql(Tables.JOIN)).hasMessageContaining("delta join");
    }

    @Test
    void createTableAsIsExplainedWithItsView() throws Exception {
        assertThat(
                        Tables.plain(folder)
                                .explainSql(
                                        "CREATE TABLE a WITH ('connector' = 'blackhole') AS "
                                                + Tables.JOIN))
                .contains("into-a: expect")
                .doesNotContain("Join(joinType");
    }
}
