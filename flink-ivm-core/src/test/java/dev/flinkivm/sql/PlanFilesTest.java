package dev.flinkivm.sql;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.explain.Explanation;
import dev.flinkivm.explain.TextFormat;
import dev.flinkivm.testing.FlinksSql;
import dev.flinkivm.testing.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * The files under {@code plans/} in the test resources show queries with their plans. A plan is the
 * lines that start with {@code --|} after its query. {@code -Divm.writePlans=true} writes them
 * anew.
 */
class PlanFilesTest {
    private static final Path FOLDER = Path.of("src/test/resources/plans");
    private static final String PREFIX = "--|";

    /** The lines on costs, which would hide the plans. */
    private static final Pattern USUAL =
            Pattern.compile("\\s*(|Cost.*|(any stream|first in first out|inserts only):.*)");

    static Stream<Path> files() throws IOException {
        try (Stream<Path> files = Files.list(FOLDER)) {
            return files.sorted().toList().stream();
        }
    }

    @ParameterizedTest
    @MethodSource("files")
    void showsThePlansOfToday(Path file) throws IOException {
        List<String> script =
                Files.readAllLines(file).stream().filter(line -> !line.startsWith(PREFIX)).toList();
        FlinksSql.assumeFunctionsOf(script.toString());
        Iterator<Explanation> plans = Run.explain(String.join("\n", script)).iterator();
        List<String> expected = new ArrayList<>();
        boolean inQuery = false;
        for (String line : script) {
            expected.add(line);
            inQuery |= line.startsWith("SELECT");
            if (inQuery && line.endsWith(";")) {
                expected.addAll(lines(plans.next()));
                inQuery = false;
            }
        }
        if (Boolean.getBoolean("ivm.writePlans")) {
            Files.write(file, expected);
        }
        assertThat(plans).isExhausted();
        assertThat(file).hasContent(String.join("\n", expected));
    }

    private static List<String> lines(Explanation plan) {
        Stream<String> lines =
                TextFormat.render(List.of(plan))
                        .lines()
                        .skip(TextFormat.verdict(plan).lines().count())
                        .filter(line -> !USUAL.matcher(line).matches());
        return Stream.concat(lines, plan.flinkParts().stream().map(part -> "  Flink runs: " + part))
                .filter(line -> !plan.sql().contains(line.strip()))
                .map(line -> PREFIX + " " + line)
                .toList();
    }
}
