package dev.flinkivm.bench;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.MathContext;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Locale;

/**
 * A suite's Markdown table and chart. The table grows row by row, so that a long run shows what it
 * has.
 */
final class Report {
    private final Path table;
    private final Path chart;

    Report(Path folder, String suite) throws IOException {
        this.table = Files.writeString(folder.resolve(suite + ".md"), "");
        this.chart = folder.resolve(suite + ".svg");
    }

    /** Three significant digits. */
    static String number(double value) {
        return BigDecimal.valueOf(value)
                .round(new MathContext(3))
                .stripTrailingZeros()
                .toPlainString();
    }

    static String count(long value) {
        return String.format(Locale.ROOT, "%,d", value);
    }

    void header(List<String> titles) throws IOException {
        row(titles);
        line("|---" + "|--:".repeat(titles.size() - 1) + "|");
    }

    void row(List<String> cells) throws IOException {
        line("| " + String.join(" | ", cells) + " |");
    }

    void note(String text) throws IOException {
        line("\n" + text);
    }

    void chart(String svg) throws IOException {
        Files.writeString(chart, svg);
    }

    private void line(String text) throws IOException {
        System.out.println(text);
        Files.writeString(table, text + "\n", StandardOpenOption.APPEND);
    }
}
