package dev.flinkivm.loader;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Oracle;
import dev.flinkivm.testing.Postgres;
import dev.flinkivm.testing.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Random;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The manual's view of three tables, straight from a real Postgres through Flink CDC. */
@Tag("long")
class PostgresCdcIT {
    private static final String SCHEMA =
            """
            CREATE TABLE regions (id INT PRIMARY KEY, name TEXT);
            CREATE TABLE accounts (id INT PRIMARY KEY, region INT);
            CREATE TABLE orders (id BIGINT PRIMARY KEY, account INT, amount DECIMAL(12, 2));
            CREATE PUBLICATION dbz_publication FOR ALL TABLES;
            ALTER TABLE regions REPLICA IDENTITY FULL;
            ALTER TABLE accounts REPLICA IDENTITY FULL;
            ALTER TABLE orders REPLICA IDENTITY FULL;
            INSERT INTO regions SELECT i, 'region ' || i FROM generate_series(0, 7) i;
            INSERT INTO accounts SELECT i, i % 8 FROM generate_series(0, 199) i;
            INSERT INTO orders SELECT i, i % 200, i / 7.0 FROM generate_series(0, 4999) i;
            """;

    private static final List<String> CHANGES =
            List.of(
                    "INSERT INTO orders VALUES (%1$d + 5000, %2$d, %1$d / 3.0) ON CONFLICT DO"
                            + " NOTHING",
                    "UPDATE orders SET amount = amount + %2$d WHERE id = %1$d",
                    "UPDATE orders SET account = %2$d WHERE id = %1$d",
                    "DELETE FROM orders WHERE id = %1$d",
                    "UPDATE accounts SET region = mod(%1$d, 9) WHERE id = %2$d",
                    "DELETE FROM accounts WHERE id = %2$d AND mod(%1$d, 5) = 0",
                    "UPDATE regions SET name = 'region ' || mod(%1$d, 20) WHERE id = mod(%2$d, 8)");

    @TempDir Path folder;
    private final Random random = new Random(1);

    @Test
    void theViewEqualsPostgresAfterKills() throws Exception {
        String manual = Files.readString(Path.of("../docs/postgres.md")).split("```(sql)?\n")[1];
        String query = manual.substring(manual.indexOf("SELECT")).replace(";", "");
        try (Postgres postgres = new Postgres();
                Connection database = postgres.connect("postgres");
                Cluster cluster = new Cluster()) {
            String tables =
                    manual.substring(
                                    manual.indexOf("CREATE"),
                                    manual.indexOf("CREATE TABLE revenue"))
                            .strip()
                            .replace("5432", String.valueOf(postgres.port()));
            Postgres.execute(database, SCHEMA);
            String state = null;
            for (int run = 0; run < 3; run++) {
                Cluster.Job job = start(cluster, tables, query, state);
                change(database);
                Multiset expected = answer(database, query);
                try {
                    job.await("Postgres's answer", () -> written().equals(expected));
                } catch (AssertionError timedOut) {
                    assertThat(written()).as("run %d", run).isEqualTo(expected);
                }
                assertThat(expected.size()).isGreaterThan(3);
                change(database);
                state = job.kill();
                change(database);
            }
        }
    }

    private Cluster.Job start(Cluster cluster, String declared, String query, String state)
            throws Exception {
        StreamExecutionEnvironment job =
                StreamExecutionEnvironment.getExecutionEnvironment(
                        Run.configuration(
                                "state.backend.type=rocksdb",
                                "parallelism.default=2",
                                "execution.checkpointing.interval=1s",
                                "execution.checkpointing.externalized-checkpoint-retention=RETAIN_ON_CANCELLATION",
                                "execution.checkpointing.dir=" + folder.toUri(),
                                state == null
                                        ? "pipeline.name=first"
                                        : "execution.state-recovery.path=" + state));
        StreamTableEnvironment tables = StreamTableEnvironment.create(job);
        Tables.execute(
                tables,
                declared
                        + "\n"
                        + Run.table(
                                "revenue (name STRING, orders BIGINT, total DECIMAL(38, 2))",
                                folder.resolve("revenue")));
        String insert = "INSERT INTO revenue " + query;
        assertThat(tables.explainSql(insert)).contains("IvmStage").doesNotContain("Join(joinType");
        tables.createStatementSet().addInsertSql(insert).attachAsDataStream();
        return cluster.start(job.getStreamGraph());
    }

    /** Without the zeros that end a decimal, as the oracle has it. */
    private Multiset written() throws Exception {
        Multiset rows = new Multiset();
        Logs.sum(folder.resolve("revenue"))
                .counts()
                .forEach((row, copies) -> rows.add(row.replaceFirst("\\.00$|0$", ""), copies));
        return rows;
    }

    private void change(Connection database) throws SQLException {
        for (int i = 0; i < 300; i++) {
            Postgres.execute(
                    database,
                    CHANGES.get(random.nextInt(CHANGES.size()))
                            .formatted(random.nextInt(5000), random.nextInt(200)));
        }
    }

    private static Multiset answer(Connection database, String query) throws SQLException {
        try (java.sql.Statement statement = database.createStatement()) {
            return Multiset.ofRows(Oracle.rows(statement.executeQuery(query)));
        }
    }
}
