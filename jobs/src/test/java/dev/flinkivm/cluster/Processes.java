package dev.flinkivm.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.cli.Main;
import dev.flinkivm.testing.Ports;
import dev.flinkivm.util.Lists;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.flink.formats.json.JsonFormatFactory;

/**
 * A job manager and task managers as processes on loopback, with only a distribution's jars on
 * their class path, and perhaps our planner jar in place of Flink's.
 */
final class Processes implements AutoCloseable {
    static final Path JAR = Path.of("target/flink-ivm.jar").toAbsolutePath();
    static final Path PLANNER =
            Path.of("../flink-ivm-planner-loader/target/flink-ivm-planner-loader.jar")
                    .toAbsolutePath();

    /** Which processes have our planner jar. */
    enum OurPlanner {
        NONE,
        CLIENTS,
        ALL
    }

    private final OurPlanner ourPlanner;
    private final List<Path> lib;

    private final Path folder;
    private final Map<String, String> environment;
    private final int restPort = Ports.free();
    private final List<Process> started = new ArrayList<>();

    /** Starts nothing yet. The environment is the client's. */
    Processes(
            Path folder,
            OurPlanner ourPlanner,
            Map<String, String> options,
            Map<String, String> environment,
            Path... moreJars)
            throws Exception {
        try (Stream<Path> jars = Files.list(JAR.resolveSibling("lib"))) {
            // A distribution has this format in lib too.
            List<Path> json =
                    ourPlanner == OurPlanner.NONE
                            ? List.of()
                            : List.of(jarOf(JsonFormatFactory.class));
            lib = Lists.concatAll(jars.toList(), json, List.of(moreJars));
        }
        this.folder = folder;
        this.ourPlanner = ourPlanner;
        this.environment = environment;
        Map<String, String> all = new TreeMap<>(options);
        Stream.of(
                        "jobmanager.rpc.address",
                        "jobmanager.bind-host",
                        "taskmanager.host",
                        "taskmanager.bind-host",
                        "rest.address",
                        "rest.bind-address")
                .forEach(key -> all.put(key, "localhost"));
        Stream.of(
                        "task.heap.size",
                        "task.off-heap.size",
                        "framework.heap.size",
                        "framework.off-heap.size",
                        "network.min",
                        "network.max",
                        "managed.size",
                        "jvm-metaspace.size",
                        "jvm-overhead.min",
                        "jvm-overhead.max")
                .forEach(key -> all.put("taskmanager.memory." + key, "128m"));
        all.putAll(
                Map.of(
                        "taskmanager.cpu.cores",
                        "1",
                        "jobmanager.rpc.port",
                        String.valueOf(Ports.free()),
                        "rest.port",
                        String.valueOf(restPort),
                        "io.tmp.dirs",
                        folder.toString(),
                        "execution.target",
                        "remote"));
        Files.write(
                folder.resolve("config.yaml"),
                all.entrySet().stream()
                        .map(option -> option.getKey() + ": '" + option.getValue() + "'")
                        .toList());
    }

    /** Starts the job manager of a session. */
    void session() throws IOException {
        start(
                "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint",
                "--configDir",
                folder.toString());
    }

    /** Starts a job manager that runs the command with these arguments. */
    Process application(String... arguments) throws IOException {
        return start(
                List.of(JAR.resolveSibling("opt/flink-container.jar")),
                "org.apache.flink.container.entrypoint.StandaloneApplicationClusterEntryPoint",
                Lists.concat(
                                List.of(
                                        "--configDir",
                                        folder.toString(),
                                        "--job-classname",
                                        Main.class.getName()),
                                List.of(arguments))
                        .toArray(String[]::new));
    }

    /** Starts the ZooKeeper that comes with Flink. */
    void zooKeeper(int port) throws IOException {
        Path settings =
                Files.write(
                        folder.resolve("zoo.cfg"),
                        List.of(
                                "clientPortAddress=127.0.0.1",
                                "clientPort=" + port,
                                "tickTime=500",
                                "admin.enableServer=false",
                                "dataDir=" + folder.resolve("zookeeper")));
        start(
                List.of(JAR.resolveSibling("opt/metrics-core.jar")),
                "org.apache.flink.shaded.zookeeper3.org.apache.zookeeper.server.ZooKeeperServerMain",
                settings.toString());
    }

    Process taskManager() throws IOException {
        return start(
                "org.apache.flink.runtime.taskexecutor.TaskManagerRunner",
                "--configDir",
                folder.toString());
    }

    /** Runs {@code flink run --detached} with these arguments. */
    void submit(List<String> arguments) throws Exception {
        Process client =
                start(
                        "org.apache.flink.client.cli.CliFrontend",
                        Lists.concat(List.of("run", "--detached"), arguments)
                                .toArray(String[]::new));
        assertThat(client.waitFor(2, TimeUnit.MINUTES) && client.exitValue() == 0)
                .as(() -> log(started.size() - 1))
                .isTrue();
    }

    static Path jarOf(Class<?> type) throws URISyntaxException {
        return Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI());
    }

    int restPort() {
        return restPort;
    }

    /** Starts a SQL Gateway, which a distribution has in opt. */
    void gateway(List<String> arguments) throws Exception {
        start(
                List.of(JAR.resolveSibling("opt/flink-sql-gateway.jar")),
                "org.apache.flink.table.gateway.SqlGateway",
                arguments.toArray(String[]::new));
    }

    private Process start(String main, String... arguments) throws IOException {
        return start(List.of(), main, arguments);
    }

    private Process start(List<Path> more, String main, String... arguments) throws IOException {
        boolean ours =
                ourPlanner == OurPlanner.ALL
                        || (ourPlanner == OurPlanner.CLIENTS
                                && !main.startsWith("org.apache.flink.runtime."));
        ProcessBuilder builder =
                new ProcessBuilder(
                        Lists.concat(
                                List.of(
                                        Path.of(System.getProperty("java.home"), "bin", "java")
                                                .toString(),
                                        "-Xmx768m",
                                        // A distribution's config.yaml opens these, among others.
                                        "--add-opens=java.base/java.lang=ALL-UNNAMED",
                                        "--add-opens=java.base/java.util=ALL-UNNAMED",
                                        "-XX:TieredStopAtLevel=1",
                                        "-XX:+UseSerialGC",
                                        "-Djava.io.tmpdir=" + folder,
                                        "-Dlog4j2.level=INFO",
                                        "-cp",
                                        Lists.concat(lib, more).stream()
                                                .map(
                                                        jar ->
                                                                ours
                                                                                && jar.getFileName()
                                                                                        .toString()
                                                                                        .startsWith(
                                                                                                "flink-table-planner-loader")
                                                                        ? PLANNER
                                                                        : jar)
                                                .map(Path::toString)
                                                .collect(joining(File.pathSeparator)),
                                        main),
                                List.of(arguments)));
        builder.environment().putAll(environment);
        builder.environment()
                .putAll(
                        Map.of(
                                "FLINK_CONF_DIR",
                                folder.toString(),
                                "FLINK_PLUGINS_DIR",
                                folder.resolve("plugins").toString()));
        started.add(
                builder.redirectErrorStream(true)
                        .redirectOutput(
                                folder.resolve("process-" + started.size() + ".log").toFile())
                        .start());
        return started.get(started.size() - 1);
    }

    private String log(int process) {
        try {
            return Files.readString(
                    folder.resolve("process-" + process + ".log"), StandardCharsets.ISO_8859_1);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** All that the processes have logged. */
    String logs() {
        return Lists.range(started.size()).stream().map(this::log).collect(joining());
    }

    static String get(int port, String path) throws IOException {
        try (InputStream in = URI.create("http://localhost:" + port + path).toURL().openStream()) {
            return new String(in.readAllBytes(), UTF_8);
        }
    }

    @Override
    public void close() {
        started.forEach(process -> process.destroyForcibly().onExit().join());
    }
}
