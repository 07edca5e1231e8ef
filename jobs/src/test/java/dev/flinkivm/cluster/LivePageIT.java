package dev.flinkivm.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.testing.Cluster;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.ProcessBuilder.Redirect;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code ivm run --ui --progress}, on a log that comes through standard input. */
class LivePageIT {
    private static final String MARKUP = "<img src=x onerror=document.title='run'>";

    @TempDir Path folder;
    private Process ivm;
    private int page;
    private String root;
    private int flink;

    private void start(Redirect out) throws Exception {
        String piped = " WITH ('connector' = 'update-log', 'path' = '-');";
        Path script =
                Files.writeString(
                        folder.resolve("view.sql"),
                        "CREATE TABLE `<b>r` (a INT, k STRING)"
                                + piped
                                + "CREATE TABLE s (k STRING, c INT)"
                                + piped
                                + "SELECT r.k, COUNT(*) AS `<i>n` FROM `<b>r` r JOIN s ON r.k = s.k"
                                + " GROUP BY r.k");
        ProcessBuilder command =
                new ProcessBuilder(
                                "../config/launch",
                                "run",
                                script.toString(),
                                "--ui",
                                "--progress",
                                "-Drest.bind-port=0")
                        .redirectOutput(out)
                        .redirectError(folder.resolve("err").toFile());
        command.environment()
                .putAll(
                        Map.of(
                                "IVM_JARS",
                                Processes.JAR.getParent().toString(),
                                "JAVA_OPTS",
                                "-Xmx512m -XX:TieredStopAtLevel=1"));
        ivm = command.start();
        Cluster.await(
                "the addresses",
                () -> {
                    assertThat(ivm.isAlive()).as(err()).isTrue();
                    return err().lines().count() > 1 && err().endsWith("\n");
                });
        List<Integer> ports =
                Pattern.compile("http://localhost:(\\d+)")
                        .matcher(err())
                        .results()
                        .map(found -> Integer.valueOf(found.group(1)))
                        .toList();
        page = ports.get(0);
        flink = ports.get(1);
        root = err().replaceFirst("(?s).*Live page: http://localhost:\\d+(\\S+).*", "$1");
        write("+,<b>r,1," + MARKUP, "+,<b>r,2," + MARKUP, "+,s," + MARKUP + ",1");
        Cluster.await(
                "the figures",
                () -> Processes.get(page, root + "/content").contains("<td>+I</td>"));
    }

    private void write(String... lines) throws IOException {
        ivm.getOutputStream().write((String.join("\n", lines) + "\n").getBytes(UTF_8));
        ivm.getOutputStream().flush();
    }

    private String err() throws IOException {
        return Files.readString(folder.resolve("err"));
    }

    @AfterEach
    void stop() throws InterruptedException {
        if (ivm != null) {
            ivm.destroy();
            ivm.waitFor();
        }
    }

    @Test
    void servesBothPagesAndEndsWithItsInput() throws Exception {
        start(Redirect.DISCARD);
        assertThatThrownBy(() -> Processes.get(page, "/content")).hasMessageContaining("403");
        assertThat(Processes.get(page, root))
                .contains(
                        "1 rows, 1 in the semijoin view",
                        "memory: ",
                        "rows touched above",
                        "heaviest keys: &lt;b&gt;r.k = &lt;img",
                        "<th>&lt;i&gt;n</th>")
                .doesNotContain("<img", "<i>", "<b>r");
        assertThat(Processes.get(flink, "/index.html")).contains("Apache Flink");
        String job = Processes.get(flink, "/jobs").replaceAll(".*([0-9a-f]{32}).*", "$1");
        assertThat(Processes.get(flink, "/jobs/" + job)).contains("Annotations(<b>r, s) by <b>r.k");
        try (Socket other = new Socket("localhost", page)) {
            other.getOutputStream()
                    .write(
                            ("GET " + root + "/ HTTP/1.0\r\nHost: example.org\r\n\r\n")
                                    .getBytes(UTF_8));
            assertThat(new String(other.getInputStream().readAllBytes(), UTF_8))
                    .startsWith("HTTP/1.1 403");
        }
        write("+,s," + MARKUP + ",2");
        ivm.getOutputStream().close();
        assertThat(ivm.waitFor(1, TimeUnit.MINUTES) && ivm.exitValue() == 0).as(err()).isTrue();
        assertThat(err()).containsPattern("4 rows read \\(.*/s\\), 3 written, state [1-9]");
    }

    @Tag("long")
    @Test
    void aBrowserUpdatesThePageInPlaceAndSaysHowTheJobIsDoing() throws Exception {
        start(Redirect.DISCARD);
        try (Browser browser = new Browser()) {
            browser.open("http://localhost:" + page + root);
            browser.awaitText("Running.");
            browser.run(
                    "window.first = document.querySelector('.node'); first.tabIndex = 0;"
                            + " first.focus()");
            String wide = "w".repeat(500);
            write("+,<b>r,3," + wide, "+,s," + wide + ",1", "+,<b>r,3,NULL", "+,s,NULL,1");
            browser.awaitText("'NULL'");
            assertThat(browser.run("return first.isConnected && document.activeElement === first"))
                    .isEqualTo(true);
            assertThat(browser.fits()).isTrue();
            browser.awaitText(MARKUP);
            assertThat(
                            browser.run(
                                    "return document.title + document.querySelectorAll('img,"
                                            + " i').length"))
                    .isEqualTo("flink-ivm0");
            browser.run("getSelection().selectAllChildren(first)");
            browser.awaitText("Paused while text is selected");
            browser.run("getSelection().removeAllRanges()");
            write("+,s,too,many,fields");
            browser.awaitText("The job has failed: ");
        }
    }

    @Tag("long")
    @Test
    void aBrowserSaysThatAJobHangsOnItsOutputAndThatItHasEnded() throws Exception {
        start(Redirect.PIPE);
        try (Browser browser = new Browser()) {
            browser.open("http://localhost:" + page + root);
            browser.awaitText("Running.");
            FutureTask<Void> input =
                    new FutureTask<>(
                            () -> {
                                for (int i = 0; i < 20_000; i++) {
                                    String key = i + "k".repeat(1000);
                                    write("+,<b>r,1," + key, "+,s," + key + ",1");
                                }
                                ivm.getOutputStream().close();
                                return null;
                            });
            new Thread(input).start();
            browser.awaitText("A task has been busy or blocked for");

            ivm.getInputStream().transferTo(OutputStream.nullOutputStream());

            input.get();
            browser.awaitText("The job has ended.");
        }
    }

    @Tag("long")
    @Test
    void thePlansPageFitsWithEightTablesAndALongLiteral() throws Exception {
        Path script =
                Files.writeString(
                        folder.resolve("wide.sql"),
                        Run.table(
                                        "t (a INT, b INT, s STRING)",
                                        Files.createFile(folder.resolve("log")))
                                + "SELECT COUNT(*) FROM t t0"
                                + IntStream.range(1, 8)
                                        .mapToObj(
                                                i ->
                                                        " JOIN t t%d ON t%<d.a = t%d.b"
                                                                .formatted(i, i - 1))
                                        .collect(Collectors.joining())
                                + " WHERE t0.s <> '"
                                + "w".repeat(600)
                                + "'");
        Path plan = folder.resolve("plan.html");
        ProcessBuilder explain =
                new ProcessBuilder(
                                "../config/launch",
                                "explain",
                                script.toString(),
                                "--format",
                                "html")
                        .redirectOutput(plan.toFile());
        explain.environment().put("IVM_JARS", Processes.JAR.getParent().toString());
        assertThat(explain.start().waitFor()).isZero();
        try (Browser browser = new Browser()) {
            browser.open(plan.toUri().toString());
            browser.awaitText("t7");
            assertThat(browser.fits()).isTrue();
        }
    }
}
