package dev.flinkivm.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.testing.Logs;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the command gives under {@code --state}, with tables that end and with covers. */
class ResumeTest {
    private static final String RETAIN = "-Divm.retain=true";
    private static final String FACTORISED = "-Divm.output=factorised";

    @TempDir Path folder;
    private Path log;
    private String tables;

    @BeforeEach
    void declareTables() throws IOException {
        log = Files.writeString(folder.resolve("log"), "+,r,1,5\n+,s,1,20\n+,t,1,20\n+,t,1,30\n");
        tables =
                Run.table("r (k INT, v INT)", log)
                        + Run.table("s (k INT, v INT)", log)
                        + Run.table("t (k INT, v INT)", log)
                        + file("f (k INT, v INT, w INT)", "csv", "1,10,0\n1,20,0\n");
    }

    private String file(String definition, String format, String text) throws IOException {
        return "CREATE TABLE %s WITH ('connector' = 'filesystem', 'format' = '%s', 'path' = '%s');\n"
                .formatted(definition, format, Files.writeString(folder.resolve(format), text));
    }

    private Outcome resume(String command, String queries, String... arguments) throws IOException {
        Path script = Files.writeString(folder.resolve("script.sql"), tables + queries);
        return Outcome.of(
                Lists.concat(
                                List.of(
                                        command,
                                        script.toString(),
                                        "--state=" + folder.resolve("state"),
                                        "-Dexecution.checkpointing.interval=200ms"),
                                List.of(arguments))
                        .toArray(String[]::new));
    }

    private List<String> rows(String queries, String... arguments) throws IOException {
        Outcome run =
                resume(
                        "run",
                        queries,
                        Lists.concat(List.of("--format=csv"), List.of(arguments))
                                .toArray(String[]::new));
        assertThat(run.err()).doesNotContain("ivm:");
        return run.out().lines().filter(line -> !line.matches("(query|table|op),.*")).toList();
    }

    @ParameterizedTest
    @ValueSource(strings = {"-Divm.retain=false", RETAIN, "--engine=flink"})
    void aQueryWhoseTablesHaveEndedStillGivesItsFinalRows(String option) throws IOException {
        String queries =
                "SELECT k, SUM(v) FROM f GROUP BY k; SELECT w, v FROM f; SELECT COUNT(*) FROM r"
                        + " JOIN f ON r.k = f.k";
        for (int run = 1; run <= 4; run++) {
            assertThat(rows(queries, "--emit=final", option))
                    .containsExactlyInAnyOrder("1,1,30", "2,0,10", "2,0,20", "3," + 2 * run);
            Logs.append(log, List.of("+,r,1," + run));
        }
    }

    @Test
    void suchAQuerySendsNoChangesAgainAndMayChange() throws IOException {
        String queries = "SELECT COUNT(*) FROM s; SELECT k, %s(v) FROM f GROUP BY k";
        rows(queries.formatted("SUM"), RETAIN);
        assertThat(rows(queries.formatted("SUM"))).isEmpty();
        assertThat(rows(queries.formatted("MAX"), "--emit=final")).containsExactly("1,1", "2,1,20");
    }

    @ParameterizedTest
    @ValueSource(strings = {"-Divm.retain=false", RETAIN})
    void aRuleOnATableThatHasEndedIsStillViolated(String option) throws IOException {
        String rules =
                Files.writeString(folder.resolve("rules"), "f: key k\nr: key k\nf: key v\n")
                        .toString();
        for (int run = 0; run < 3; run++) {
            Outcome check = resume("check", "", rules, option);
            assertThat(check.out()).contains("2 violating pairs", "1 of 3 rules is violated");
            assertThat(check.out().lines().filter(line -> line.startsWith("appeared")))
                    .hasSize(run == 0 ? 2 : 0);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"k INT", "k INT PRIMARY KEY NOT ENFORCED"})
    void queriesShareTheRetainedRowsOfAChangingTable(String key) throws IOException {
        tables +=
                file(
                        "d (" + key + ", v INT)",
                        "debezium-json",
                        "{\"op\":\"c\",\"after\":{\"k\":1,\"v\":2}}\n");
        assertThat(
                        rows(
                                "SELECT k, COUNT(*) FROM d GROUP BY k; SELECT v, COUNT(*) FROM d"
                                        + " GROUP BY v",
                                RETAIN,
                                "--emit=final",
                                "-p=2"))
                .containsExactly("1,1,1", "2,2,1");
    }

    @Test
    void aFinishedQueryMayComeToReadALog() throws IOException {
        String first = "SELECT COUNT(*) FROM s; SELECT COUNT(*) FROM f";
        assertThat(rows(first, "--emit=final")).containsExactly("1,1", "2,2");
        for (int run = 1; run <= 2; run++) {
            assertThat(rows(first + " JOIN t ON f.v = t.v", "--emit=final"))
                    .containsExactly("1,1", "2," + run);
            Logs.append(log, List.of("+,t,1,10"));
        }
    }

    @Test
    void anEditThatOnlyAFinishedTaskWouldSeeIsRefused() throws IOException {
        String queries = "SELECT COUNT(*) FROM r JOIN f ON r.k = f.k; SELECT v FROM f WHERE v > ";
        rows(queries + 15);
        assertThat(resume("run", queries + 5).err())
                .contains("query-2 has changed, but it had finished");
        String declared = tables;
        tables =
                tables.replace(
                        folder.resolve("csv").toString(),
                        Files.writeString(folder.resolve("other"), "").toString());
        assertThat(resume("run", queries + 15).err())
                .contains("query-1 reads other files than before");
        tables = declared;
        assertThat(rows(queries + "\n  15")).isEmpty();
    }

    @Test
    void soIsOneInItsViewsOrLiterals() throws IOException {
        String script =
                "CREATE VIEW low AS SELECT v FROM f WHERE CAST(v AS STRING) <> 'a b'; CREATE VIEW"
                        + " lower_still AS SELECT v FROM low;CREATE VIEW unused AS SELECT 1 AS a;"
                        + " SELECT COUNT(*) FROM r; SELECT v FROM lower_still";
        rows(script);
        assertThat(resume("run", script.replace("a b", "a  b")).err())
                .contains("query-2 has changed");
        assertThat(rows(script.replace("1 AS a", "2 AS b"))).isEmpty();
    }

    @Test
    void aQueryMayChangeAfterFlinksPartOfItHasFinished() throws IOException {
        String query =
                "SELECT r.k, g.n FROM r JOIN (SELECT k, CHAR_LENGTH(LISTAGG(%s)) AS n FROM f WHERE"
                        + " v = 10 GROUP BY k) g ON r.k = g.k";
        assertThat(rows(query.formatted("CAST(v AS STRING)"), RETAIN)).containsExactly("+I,1,2");
        assertThat(rows(query.formatted("CAST(10 * v AS STRING)")))
                .containsExactlyInAnyOrder("-D,1,2", "+I,1,3");
    }

    @Test
    void aCoversNewTableIsSentWhole() throws IOException {
        String join = "SELECT r.v, %1$s.v AS w FROM r JOIN %1$s ON r.k = %1$s.k";
        assertThat(rows(join.formatted("s"), FACTORISED, RETAIN))
                .containsExactlyInAnyOrder("r,+I,5,1", "s,+I,20,1");
        assertThat(rows(join.formatted("t"), FACTORISED))
                .containsExactlyInAnyOrder("t,+I,20,1", "t,+I,30,1");
    }

    @Test
    void aCoversSinksFollowTheirTablesInAnyOrder() throws IOException {
        String insert =
                Run.table("p (v INT, w INT)", folder.resolve("p"))
                        + Run.table("p_t (w INT, k INT)", folder.resolve("t"))
                        + "INSERT INTO p SELECT r.v, t.v AS w FROM ";
        String sink = Run.table("p_r (v INT, k INT)", folder.resolve("r"));
        rows(sink + insert + "r JOIN t ON r.k = t.k WHERE t.v < 25", FACTORISED, RETAIN);
        String changed = insert + "t JOIN r ON r.k = t.k WHERE t.v > 25";
        rows(sink + changed, FACTORISED, "-p=2");
        assertThat(folder.resolve("r")).hasContent("+,p_r,5,1");
        assertThat(Logs.sum(folder.resolve("t"))).isEqualTo(Multiset.of("30,1"));

        rows(
                Run.table("p_r (v INT, k INT)", folder.resolve("moved")) + changed,
                FACTORISED,
                "-p=2");
        assertThat(folder.resolve("moved")).hasContent("+,p_r,5,1");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SELECT r.k, SUM(s.v) FROM r JOIN s ON r.k = s.k GROUP BY r.k",
                "SELECT r.v, s.v FROM r LEFT JOIN s ON r.k = s.k",
                "SELECT k, COUNT(*) FROM r GROUP BY k",
                "SELECT k, LAG(v) OVER (PARTITION BY k ORDER BY v) FROM r",
                "SELECT k, LISTAGG(CAST(v AS STRING)) FROM r GROUP BY k"
            })
    void theFiguresOfChangesLeaveOutARebuild(String query) throws IOException {
        Logs.append(
                log,
                IntStream.range(0, 2000)
                        .mapToObj(
                                i -> "+,%s,%d,%d".formatted(i % 2 == 0 ? "r" : "s", i / 2 % 500, i))
                        .toList());
        rows(query);
        Logs.append(log, List.of("+,r,1,1", "+,r,2,2", "+,r,3,3"));
        Path checkpoint;
        try (Stream<Path> files = Files.walk(folder.resolve("state"))) {
            checkpoint =
                    files.filter(file -> file.endsWith("_metadata"))
                            .findFirst()
                            .orElseThrow()
                            .getParent();
        }

        String report =
                Outcome.of(
                                "explain",
                                folder.resolve("script.sql").toString(),
                                "--analyze",
                                "-Dexecution.state-recovery.path=" + checkpoint)
                        .out();

        assertThat(report).contains("3 changes, ").doesNotContainPattern("\\d\\d changes, ");
    }
}
