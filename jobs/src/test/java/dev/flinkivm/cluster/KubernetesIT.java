package dev.flinkivm.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import dev.flinkivm.testing.Broker;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Ports;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The manifests' own script, arguments and Flink configuration, and the Kafka example, against a
 * real broker.
 */
class KubernetesIT {
    private static final Path MANIFESTS = Path.of("../k8s").toAbsolutePath().normalize();
    private static final Path EXAMPLE = Path.of("examples/kafka");
    private static final String LAST_REVENUE =
            "{\"region\":\"north\",\"orders\":2,\"amount\":29.50}";
    @TempDir Path folder;

    private static JsonNode deployment() throws IOException {
        return new YAMLMapper().readTree(MANIFESTS.resolve("deployment.yaml").toFile());
    }

    @Test
    void theDeploymentsJobRuns() throws Exception {
        JsonNode spec = deployment().get("spec");
        // What stands in for Kubernetes: folders for the volumes, a free port, and no high
        // availability.
        UnaryOperator<String> mounted =
                text ->
                        text.replace("/opt/ivm", MANIFESTS.toString())
                                .replace("/flink-data", folder.toString())
                                .replace(
                                        "local:///opt/flink/usrlib/flink-ivm.jar",
                                        Processes.JAR.toString());
        Map<String, String> options = new HashMap<>();
        spec.get("flinkConfiguration")
                .properties()
                .forEach(
                        option ->
                                options.put(
                                        option.getKey(),
                                        mounted.apply(option.getValue().asText())));
        int metricsPort = Ports.free();
        assertThat(options.put("high-availability.type", "none")).isEqualTo("kubernetes");
        assertThat(
                        options.put(
                                "metrics.reporter.prometheus.port",
                                metricsPort + "," + Ports.free()))
                .isEqualTo(
                        spec.at("/podTemplate/spec/containers/0/ports/0/containerPort").asText());
        Path reporter =
                Processes.jarOf(
                        Class.forName(options.get("metrics.reporter.prometheus.factory.class")));
        Files.copy(
                reporter,
                Files.createDirectories(folder.resolve("plugins/prometheus"))
                        .resolve("reporter.jar"));
        List<String> arguments =
                new ArrayList<>(
                        List.of(
                                "-p",
                                spec.at("/job/parallelism").asText(),
                                "-c",
                                spec.at("/job/entryClass").asText(),
                                mounted.apply(spec.at("/job/jarURI").asText())));
        spec.at("/job/args").forEach(argument -> arguments.add(mounted.apply(argument.asText())));
        try (Broker broker = new Broker(folder.resolve("kafka"));
                Processes cluster =
                        new Processes(
                                folder,
                                Processes.OurPlanner.ALL,
                                options,
                                Map.of(
                                        "KAFKA_BROKERS",
                                        broker.securedAddress(),
                                        "KAFKA_PROTOCOL",
                                        "SASL_PLAINTEXT",
                                        "KAFKA_MECHANISM",
                                        "PLAIN",
                                        "KAFKA_JAAS_CONFIG",
                                        "org.apache.kafka.common.security.plain.PlainLoginModule"
                                                + " required username=\"ivm\" password=\""
                                                + Broker.PASSWORD
                                                + "\";"))) {
            cluster.session();
            cluster.taskManager();
            for (String topic : List.of("shop.public.customers", "shop.public.orders", "revenue")) {
                broker.create(topic, 1);
            }
            Files.readAllLines(EXAMPLE.resolve("events.json"))
                    .forEach(
                            event ->
                                    broker.send(
                                            event.contains("\"orders\"")
                                                    ? "shop.public.orders"
                                                    : "shop.public.customers",
                                            null,
                                            event));
            cluster.submit(arguments);
            Cluster.await("the view", () -> broker.latest("revenue").equals(List.of(LAST_REVENUE)));
            assertThat(
                            Arrays.stream(
                                            options.get("metrics.reporter.prometheus.port")
                                                    .split(","))
                                    .map(Integer::valueOf)
                                    .toList())
                    .anySatisfy(
                            port ->
                                    assertThat(Processes.get(port, "/metrics"))
                                            .contains("ivm_rowsStored"));
            Cluster.await(
                    "the group's offsets",
                    () ->
                            broker.committed("ivm-revenue")
                                    == Files.readAllLines(EXAMPLE.resolve("events.json")).size());
            assertThat(cluster.logs())
                    .contains("sasl.jaas.config = [hidden]")
                    .doesNotContain("a-test-secret");
            assertThat(folder.resolve("checkpoints"))
                    .isDirectoryRecursivelyContaining(file -> file.endsWith("_metadata"));
        }
    }

    @Test
    void theKafkaExampleRunsWithOneCommand() throws Exception {
        try (Broker broker = new Broker(folder.resolve("kafka"))) {
            broker.create("ivm-example-revenue", 1);
            ProcessBuilder command =
                    new ProcessBuilder(EXAMPLE.resolve("run").toAbsolutePath().toString())
                            .directory(folder.toFile())
                            .redirectOutput(folder.resolve("out").toFile())
                            .redirectError(folder.resolve("err").toFile());
            command.environment()
                    .putAll(
                            Map.of(
                                    "KAFKA_BROKERS",
                                    broker.address(),
                                    "JAVA_OPTS",
                                    "-Xmx512m -XX:TieredStopAtLevel=1"));
            Process example = command.start();
            try {
                Cluster.await(
                        "the view",
                        () -> {
                            assertThat(example.isAlive())
                                    .as(Files.readString(folder.resolve("err")))
                                    .isTrue();
                            return broker.latest("ivm-example-revenue")
                                            .equals(List.of(LAST_REVENUE))
                                    && Files.readString(folder.resolve("out")).contains("29.50");
                        });
            } finally {
                example.destroy();
                example.waitFor();
            }
        }
    }
}
