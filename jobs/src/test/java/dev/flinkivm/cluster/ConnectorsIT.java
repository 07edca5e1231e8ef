package dev.flinkivm.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Broker;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.testing.Postgres;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** JDBC, upsert-kafka and Paimon, each as a source and as a sink, under the planner jar. */
@Tag("long")
class ConnectorsIT {
    private static final String TOTALS =
            "SELECT c.id, region, total FROM customers c JOIN (SELECT cid, SUM(amount) AS total"
                    + " FROM orders GROUP BY cid) x ON x.cid = c.id";

    @TempDir Path folder;

    private static String jdbc(Postgres postgres, String table, String columns) {
        return "CREATE TABLE %s (%s) WITH ('connector' = 'jdbc', 'url' = 'jdbc:postgresql://127.0.0.1:%d/postgres', 'table-name' = '%1$s', 'username' = 'app', 'password' = 'x')"
                .formatted(table, columns, postgres.port());
    }

    private static String kafka(Broker broker, String definition) {
        return broker.table(
                        definition,
                        "upsert-kafka",
                        definition.split(" ")[0],
                        "'key.format' = 'json'",
                        "'value.format' = 'json'")
                .replace(";\n", "");
    }

    private static void order(Broker broker, int id, int customer, int amount) {
        broker.send(
                "orders",
                "{\"id\":" + id + "}",
                amount < 0
                        ? null
                        : "{\"id\":%d,\"cid\":%d,\"amount\":%d}".formatted(id, customer, amount));
    }

    private static void await(Connection database, String table, String rows) throws Exception {
        Cluster.await(
                rows + " in " + table,
                () -> {
                    try (Statement statement = database.createStatement();
                            ResultSet all =
                                    statement.executeQuery(
                                            "SELECT string_agg(t::text, ' ' ORDER BY t) FROM "
                                                    + table
                                                    + " t")) {
                        return all.next() && rows.equals(all.getString(1));
                    }
                });
    }

    private void define(GatewaySession session, Postgres postgres, Broker broker) throws Exception {
        String totals = " (id INT PRIMARY KEY NOT ENFORCED, region STRING, total INT)";
        for (String statement :
                List.of(
                        jdbc(
                                postgres,
                                "customers",
                                "id INT PRIMARY KEY NOT ENFORCED, region STRING, secret STRING"),
                        jdbc(
                                postgres,
                                "regions",
                                "region STRING PRIMARY KEY NOT ENFORCED, total INT"),
                        jdbc(
                                postgres,
                                "looked_up",
                                "region STRING PRIMARY KEY NOT ENFORCED, total INT"),
                        kafka(
                                broker,
                                "orders (id INT PRIMARY KEY NOT ENFORCED, cid INT, amount INT, now"
                                        + " AS PROCTIME())"),
                        kafka(broker, "totals" + totals),
                        "CREATE CATALOG lake WITH ('type' = 'paimon', 'warehouse' = '"
                                + folder.resolve("lake").toUri()
                                + "')",
                        "CREATE TABLE lake.`default`.totals"
                                + totals
                                + " WITH ('bucket' = '2', 'continuous.discovery-interval' ="
                                + " '500ms')",
                        "SET 'execution.checkpointing.interval' = '1s'",
                        "SET 'parallelism.default' = '2'")) {
            session.execute(statement);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"AUTO", "NONE"})
    void rowsAreUpdatedFromEndToEnd(String materialize) throws Exception {
        int port = Ports.free();
        try (Postgres postgres = new Postgres();
                Connection database = postgres.connect("postgres");
                Broker broker = new Broker(folder.resolve("kafka"));
                Stream<Path> jars = Files.list(Path.of("target/connectors").toAbsolutePath());
                Processes cluster =
                        new Processes(
                                folder,
                                Processes.OurPlanner.ALL,
                                Map.of(
                                        "taskmanager.numberOfTaskSlots", "4",
                                        "sql-gateway.endpoint.rest.address", "localhost",
                                        "sql-gateway.endpoint.rest.bind-address", "localhost",
                                        "sql-gateway.endpoint.rest.port", String.valueOf(port)),
                                Map.of(),
                                jars.toArray(Path[]::new))) {
            cluster.session();
            cluster.taskManager();
            cluster.gateway(List.of());
            Postgres.execute(
                    database,
                    """
                    CREATE TABLE customers (id INT PRIMARY KEY, region TEXT, secret TEXT);
                    INSERT INTO customers VALUES (1, 'north', 'a'), (2, 'north', 'b'), (3, 'south', 'c');
                    CREATE TABLE regions (region TEXT PRIMARY KEY, total INT);
                    CREATE TABLE looked_up (region TEXT PRIMARY KEY, total INT);
                    CREATE USER app PASSWORD 'x';
                    GRANT SELECT (id, region) ON customers TO app;
                    GRANT ALL ON regions, looked_up TO app\
                    """);
            broker.create("orders", 2);
            broker.create("totals", 2);
            GatewaySession session = new GatewaySession(port);
            define(session, postgres, broker);
            session.execute("SET 'table.exec.sink.upsert-materialize' = '" + materialize + "'");
            IntStream.rangeClosed(1, 3).forEach(id -> order(broker, id, id, 10 * id));
            for (String job :
                    List.of(
                            "EXECUTE STATEMENT SET BEGIN INSERT INTO totals "
                                    + TOTALS
                                    + "; INSERT INTO lake.`default`.totals "
                                    + TOTALS
                                    + "; END",
                            "EXECUTE STATEMENT SET BEGIN INSERT INTO regions SELECT region,"
                                + " SUM(total) FROM lake.`default`.totals GROUP BY region; INSERT"
                                + " INTO looked_up SELECT region, SUM(amount) FROM orders o JOIN"
                                + " customers FOR SYSTEM_TIME AS OF o.now c ON c.id = cid GROUP BY"
                                + " region; END")) {
                assertThat(session.value("EXPLAIN " + job))
                        .doesNotContain("expect no gain", "Join(joinType", "GroupAggregate")
                        .doesNotContainPattern("Sink\\(.*upsertMaterialize");
                session.execute(job);
            }
            await(database, "regions", "(north,30) (south,30)");
            IntStream.range(0, 300).forEach(step -> order(broker, 4, 1 + step % 3, step));
            order(broker, 1, 1, 11);
            await(database, "regions", "(north,31) (south,329)");
            assertThat(broker.read("totals")).noneMatch(record -> record.value() == null);
            order(broker, 3, 3, -1);
            order(broker, 4, 3, -1);
            await(database, "regions", "(north,31)");
            await(database, "looked_up", "(north,31)");
            assertThat(broker.latest("totals")).hasSize(2).allMatch(row -> row.contains("north"));
        }
    }
}
