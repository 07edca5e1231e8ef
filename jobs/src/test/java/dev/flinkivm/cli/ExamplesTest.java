package dev.flinkivm.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The examples give what the manual shows. */
class ExamplesTest {
    @TempDir Path folder;

    private static String page(String name) throws IOException {
        return Files.readString(Path.of("../docs", name));
    }

    @ParameterizedTest
    @CsvSource({
        "certain.sql, certain-answers.md",
        "cover.sql, asking.md",
        "regression.sql, functions.md"
    })
    void aScriptEndsOnTheRowsShown(String example, String page) throws IOException {
        Path script =
                Files.writeString(
                        folder.resolve(example),
                        Files.readString(Path.of("examples", example))
                                .replace("'path' = '", "'path' = 'examples/"));
        Outcome outcome = Outcome.of("run", script.toString(), "--emit", "final");
        assertThat(outcome.code()).as(outcome.err()).isZero();
        assertThat(page(page)).contains("```text\n" + outcome.out() + "```");
    }

    @Test
    void theRulesGiveTheReportShown() throws IOException {
        assertThat(page("rules.md"))
                .contains(
                        "```text\n"
                                + Outcome.of("check", "examples/staff.csv", "examples/staff.rules")
                                        .out()
                                        .replace("examples/", "")
                                + "```");
    }
}
