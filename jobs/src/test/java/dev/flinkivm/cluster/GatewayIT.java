package dev.flinkivm.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import dev.flinkivm.script.Script;
import dev.flinkivm.testing.Broker;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The manifests' SQL Gateway and script, on separate processes. Only the Gateway has the planner
 * jar, and none has another of ours.
 */
class GatewayIT {
    private static final Path MANIFESTS = Path.of("../k8s/gateway");

    @TempDir Path folder;
    private int port;
    private Broker broker;

    private void send(String table, String before, String after) {
        String op = before == null ? "c" : after == null ? "d" : "u";
        broker.send(
                "shop.public." + table,
                null,
                ("{'op':'" + op + "','before':" + before + ",'after':" + after + "}")
                        .replace('\'', '"'));
    }

    private void awaitRevenue(String... rows) throws Exception {
        Cluster.await(
                List.of(rows).toString(),
                () ->
                        broker.latest("revenue").stream()
                                .map(row -> row.replaceAll("\"\\w+\":|[{}\"]", ""))
                                .toList()
                                .equals(List.of(rows)));
    }

    /** The example's statements. What stands in for Kubernetes is folders and free ports. */
    private List<String> statements() throws IOException {
        String script =
                Files.readString(MANIFESTS.resolve("view.sql"))
                        .replace("kafka:9092", broker.address())
                        .replace("/opt/flink/opt", Processes.JAR.resolveSibling("opt").toString());
        return Script.of("view.sql", script, Map.of()).statements().stream()
                .map(statement -> statement.sql().strip())
                .toList();
    }

    private List<String> arguments(Processes cluster) throws IOException {
        JsonNode deployment = new YAMLMapper().readTree(MANIFESTS.resolve("gateway.yaml").toFile());
        return deployment
                .at("/spec/template/spec/containers/0/args")
                .valueStream()
                .map(
                        argument ->
                                argument.asText()
                                        .replaceFirst("=(0.0.0.0|ivm-session-rest)$", "=localhost")
                                        .replaceFirst("=8083$", "=" + port)
                                        .replaceFirst("=8081$", "=" + cluster.restPort())
                                        .replace("/flink-data", folder.toString()))
                .toList();
    }

    private GatewaySession sessionWithTables() throws Exception {
        GatewaySession session = new GatewaySession(port);
        for (String statement : statements().subList(0, statements().size() - 1)) {
            session.execute(statement);
        }
        return session;
    }

    private String stop(GatewaySession session, String job) throws Exception {
        return session.value("STOP JOB '" + job + "' WITH SAVEPOINT");
    }

    @Test
    void aJobMovesToOurOperatorsAndResumesFromItsSavepoint() throws Exception {
        port = Ports.free();
        try (Broker kafka = new Broker(folder.resolve("kafka"));
                Processes cluster =
                        new Processes(
                                folder,
                                Processes.OurPlanner.CLIENTS,
                                Map.of(
                                        "taskmanager.numberOfTaskSlots",
                                        "2",
                                        "sql-gateway.endpoint.rest.bind-address",
                                        "localhost"),
                                Map.of())) {
            cluster.session();
            broker = kafka;
            cluster.taskManager();
            cluster.gateway(arguments(cluster));
            for (String topic : List.of("shop.public.customers", "shop.public.orders", "revenue")) {
                broker.create(topic, 1);
            }
            send("customers", null, "{'id':1,'region':'north'}");
            send("orders", null, "{'id':1,'customer':1,'amount':5}");
            String insert = statements().get(statements().size() - 1);

            GatewaySession stock = sessionWithTables();
            stock.execute("SET 'ivm.enabled' = 'false'");
            assertThat(stock.value("EXPLAIN " + insert))
                    .startsWith("== Abstract Syntax Tree ==")
                    .contains("Join(joinType");
            String job = stock.value(insert);
            awaitRevenue("north,1,5.00");
            stock.execute("SET 'execution.state-recovery.path' = '" + stop(stock, job) + "'");
            stock.execute("RESET 'ivm.enabled'");
            assertThatThrownBy(() -> stock.execute(insert))
                    .hasMessageContaining("SET 'ivm.enabled' = 'false'");

            GatewaySession first = sessionWithTables();
            assertThat(first.value("EXPLAIN " + insert))
                    .contains("into-revenue: expect")
                    .doesNotContain("Join(joinType");
            send("orders", null, "{'id':2,'customer':1,'amount':7}");
            job = first.value(insert);
            awaitRevenue("north,2,12.00");
            assertThat(Processes.get(cluster.restPort(), "/jobs/" + job + "/plan"))
                    .contains("into-revenue: ")
                    .doesNotContain("Join(joinType");
            String savepoint = stop(first, job);

            // Only the state has the earlier rows now.
            broker.deleteBefore("shop.public.customers", 0, 1);
            broker.deleteBefore("shop.public.orders", 0, 2);
            send("customers", "{'id':1,'region':'north'}", "{'id':1,'region':'south'}");
            send("orders", "{'id':1,'customer':1,'amount':5}", null);
            GatewaySession second = sessionWithTables();
            selectsFromALogOnASecuredTopic(second);
            second.execute("SET 'parallelism.default' = '2'");
            second.execute("SET 'execution.state-recovery.path' = '" + savepoint + "'");
            second.execute(insert);
            awaitRevenue("south,1,7.00");
        }
    }

    /** The jar's own Kafka client works beside the one that the session has added. */
    private void selectsFromALogOnASecuredTopic(GatewaySession session) throws Exception {
        broker.create("log", 1);
        broker.send("log", null, "+,g,1,2\n+,g,2,3\n+,g,2,4\n-,g,2,3");
        broker.flush();
        session.execute(
                "CREATE TABLE g (src INT, dst INT) WITH ('connector' = 'update-log', 'topic' ="
                        + " 'log', 'follow' = 'false', 'properties.bootstrap.servers' = '"
                        + broker.securedAddress()
                        + "', 'properties.security.protocol' = 'SASL_PLAINTEXT',"
                        + " 'properties.sasl.mechanism' = 'PLAIN', 'properties.sasl.jaas.config' ="
                        + " 'org.apache.kafka.common.security.plain.PlainLoginModule required"
                        + " username=\"ivm\" password=\""
                        + Broker.PASSWORD.replace("'", "''")
                        + "\";')");
        assertThat(session.execute("SELECT a.src, b.dst FROM g a JOIN g b ON a.dst = b.src"))
                .containsExactly("INSERT 1,3", "INSERT 1,4", "DELETE 1,3");
    }
}
