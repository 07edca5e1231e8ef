package dev.flinkivm.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPairGenerator;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The manifests against a real API server on loopback, in a namespace of the {@code restricted} pod
 * security level. There is no kubelet, so pods are admitted and never run.
 */
@Tag("long")
class ApiServerIT {
    private static final ObjectMapper JSON = new ObjectMapper();

    @TempDir Path folder;

    private final List<Process> servers = new ArrayList<>();
    private final String token = UUID.randomUUID().toString();
    private int port;

    private record Answer(int status, String text) {}

    /** From the folder {@code -Divm.kubernetes}, or else from the path. */
    private static String program(String name) {
        return Path.of(System.getProperty("ivm.kubernetes", ""), name).toString();
    }

    private void serve(String name, String arguments) throws IOException {
        servers.add(
                new ProcessBuilder(
                                Lists.concat(
                                        List.of(program(name)), List.of(arguments.split("\\s+"))))
                        .directory(folder.toFile())
                        .redirectErrorStream(true)
                        .redirectOutput(folder.resolve(name + ".log").toFile())
                        .start());
    }

    @BeforeEach
    void start() throws Exception {
        port = Ports.free();
        String etcd = "http://127.0.0.1:" + Ports.free();
        byte[] key =
                KeyPairGenerator.getInstance("RSA").generateKeyPair().getPrivate().getEncoded();
        Files.writeString(
                folder.resolve("key"),
                "-----BEGIN %1$s-----\n%2$s\n-----END %1$s-----\n"
                        .formatted("PRIVATE KEY", Base64.getMimeEncoder().encodeToString(key)));
        Files.writeString(folder.resolve("tokens"), token + ",test,test,system:masters\n");
        serve(
                "etcd",
                "--data-dir=etcd --listen-client-urls=%1$s --advertise-client-urls=%1$s --listen-peer-urls=http://127.0.0.1:%2$d"
                        .formatted(etcd, Ports.free()));
        serve(
                "kube-apiserver",
                """
                --etcd-servers=%s --secure-port=%d --bind-address=127.0.0.1 --advertise-address=127.0.0.1
                --endpoint-reconciler-type=none --service-cluster-ip-range=10.0.0.0/24 --cert-dir=certificates
                --token-auth-file=tokens --disable-admission-plugins=ServiceAccount --service-account-issuer=test
                --service-account-key-file=key --service-account-signing-key-file=key
                """
                        .formatted(etcd, port));
        Cluster.await("the API server", () -> kubectl("", "get", "--raw=/readyz").status == 0);
    }

    @AfterEach
    void stop() {
        servers.forEach(server -> server.destroyForcibly().onExit().join());
    }

    private Answer kubectl(String input, String... arguments) throws IOException {
        List<String> client =
                List.of(
                        program("kubectl"),
                        "--kubeconfig=" + Files.writeString(folder.resolve("no-config"), ""),
                        "--cache-dir=" + folder.resolve("cache"),
                        "--server=https://127.0.0.1:" + port,
                        "--certificate-authority=" + folder.resolve("certificates/apiserver.crt"),
                        "--token=" + token,
                        "--namespace=ivm");
        Process process =
                new ProcessBuilder(Lists.concat(client, List.of(arguments)))
                        .redirectErrorStream(true)
                        .start();
        try (var in = process.getOutputStream()) {
            in.write(input.getBytes(UTF_8));
        }
        String text = new String(process.getInputStream().readAllBytes(), UTF_8);
        return new Answer(process.onExit().join().exitValue(), text);
    }

    private String succeed(String... arguments) throws IOException {
        Answer answer = kubectl("", arguments);
        assertThat(answer.status).as(answer.text).isZero();
        return answer.text;
    }

    private Answer admit(JsonNode spec) throws IOException {
        ObjectNode pod = JSON.createObjectNode().put("apiVersion", "v1").put("kind", "Pod");
        pod.putObject("metadata").put("name", "pod");
        return kubectl(
                pod.set("spec", spec).toString(),
                "create",
                "--dry-run=server",
                "--validate=strict",
                "-f",
                "-");
    }

    @Test
    void everyObjectAndPodIsAdmitted() throws Exception {
        succeed("create", "namespace", "ivm");
        succeed("label", "namespace", "ivm", "pod-security.kubernetes.io/enforce=restricted");
        succeed(
                "create",
                "-f",
                Path.of(System.getProperty("ivm.data"), "k8s", "flinkdeployments-crd.yml")
                        .toString());
        Cluster.await(
                "the operator's kind", () -> kubectl("", "get", "flinkdeployments").status == 0);
        succeed("apply", "--validate=strict", "-k", "../k8s");
        succeed("apply", "--validate=strict", "-k", "../k8s/gateway");
        List<JsonNode> pods = new ArrayList<>();
        pods.add(
                JSON.readTree(succeed("get", "deployment", "ivm-gateway", "-o", "json"))
                        .at("/spec/template/spec"));
        for (JsonNode deployment :
                JSON.readTree(succeed("get", "flinkdeployments", "-o", "json")).get("items")) {
            // The operator gives the main container its image.
            ((ObjectNode) deployment.at("/spec/podTemplate/spec/containers/0"))
                    .set("image", deployment.at("/spec/image"));
            pods.add(deployment.at("/spec/podTemplate/spec"));
        }
        assertThat(pods).hasSize(3);
        for (JsonNode pod : pods) {
            assertThat(admit(pod).text).contains("created (server dry run)");
            pod.findValues("configMap")
                    .forEach(map -> assertThat(map.get("name").asText()).startsWith("ivm-script-"));
            ((ObjectNode) pod.get("securityContext")).remove("seccompProfile");
            assertThat(admit(pod).text).contains("forbidden", "seccompProfile");
        }
    }
}
