package dev.flinkivm.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.apache.flink.util.FileUtils;

/**
 * A real Postgres with logical decoding, on loopback. Its programs are Debian's, or those in the
 * folder that {@code -Divm.postgres} names.
 */
public final class Postgres implements AutoCloseable {
    private static final Path DEBIAN = Path.of("/usr/lib/postgresql");

    /** Postgres refuses to run as root. */
    private static final List<String> AS_USER =
            System.getProperty("user.name").equals("root")
                    ? List.of("runuser", "-u", "postgres", "--")
                    : List.of();

    private final Path programs = programs();
    private final Path folder = Files.createTempDirectory("ivm-postgres-");
    private final int port = Ports.free();

    public Postgres() throws Exception {
        if (!AS_USER.isEmpty()) {
            Files.setOwner(
                    folder,
                    folder.getFileSystem()
                            .getUserPrincipalLookupService()
                            .lookupPrincipalByName("postgres"));
        }
        run(
                "initdb",
                "--pgdata=data",
                "--username=postgres",
                "--auth=trust",
                "--encoding=UTF8",
                "--no-locale",
                "--no-sync");
        run(
                "pg_ctl",
                "--pgdata=data",
                "--log=log",
                "--wait",
                "start",
                "--options=-c listen_addresses=127.0.0.1 -c port="
                        + port
                        + " -c unix_socket_directories= -c wal_level=logical -c fsync=off");
    }

    private static Path programs() throws IOException {
        String chosen = System.getProperty("ivm.postgres");
        if (chosen != null) {
            return Path.of(chosen);
        }
        assertThat(DEBIAN)
                .as("Postgres; install Debian's postgresql, or set -Divm.postgres")
                .isDirectory();
        try (Stream<Path> releases = Files.list(DEBIAN)) {
            return releases.max(Comparator.naturalOrder()).orElseThrow().resolve("bin");
        }
    }

    private void run(String program, String... arguments) throws IOException {
        List<String> command =
                Stream.of(
                                AS_USER,
                                List.of(programs.resolve(program).toString()),
                                List.of(arguments))
                        .flatMap(List::stream)
                        .toList();
        Process process =
                new ProcessBuilder(command)
                        .directory(folder.toFile())
                        .redirectErrorStream(true)
                        .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.onExit().join().exitValue()).as(output).isZero();
    }

    public int port() {
        return port;
    }

    public Connection connect(String database) throws SQLException {
        return DriverManager.getConnection(
                "jdbc:postgresql://127.0.0.1:" + port + "/" + database, "postgres", "");
    }

    public static void execute(Connection connection, String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }

    @Override
    public void close() throws IOException {
        run("pg_ctl", "--pgdata=data", "--mode=immediate", "--wait", "stop");
        FileUtils.deleteDirectory(folder.toFile());
    }
}
