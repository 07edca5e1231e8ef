package dev.flinkivm.loader;

import dev.flinkivm.testing.CollectedRows;
import dev.flinkivm.testing.Run;
import dev.flinkivm.testing.TypedQueries;
import dev.flinkivm.testing.TypedTables;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.flink.table.api.TableEnvironment;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * The jar's job asks no more of its sources and its sink than stock Flink's. Flink refuses a plan
 * that has a kind of change which the sink does not take.
 */
class SamePlansIT {
    private static final int QUERIES = 10;
    private static final Pattern SCAN =
            Pattern.compile("TableSourceScan\\(table=\\[\\[\\w+, \\w+, (\\w+).*fields=\\[(.*?)]");

    @TempDir Path folder;

    /** Null if the statement is refused. */
    private static String plan(TableEnvironment tables, String insert, boolean ours) {
        tables.getConfig().set("ivm.enabled", String.valueOf(ours));
        try {
            String all = tables.explainSql(insert);
            return all.substring(
                    all.indexOf("== Optimized Physical Plan =="),
                    all.indexOf("== Optimized Execution Plan =="));
        } catch (RuntimeException | AssertionError refusal) {
            return null;
        }
    }

    /** Without a table's key, by which a view matches its changes. */
    private static Set<String> columnsRead(String plan) {
        return SCAN.matcher(plan)
                .results()
                .flatMap(
                        scan ->
                                Arrays.stream(scan.group(2).split(", "))
                                        .map(field -> scan.group(1) + "." + field))
                .filter(column -> !column.equals("keyed.id"))
                .collect(Collectors.toSet());
    }

    @ParameterizedTest
    @MethodSource("dev.flinkivm.testing.QuerySamples#fewSeeds")
    void forRandomQueries(int seed) throws Exception {
        TableEnvironment tables =
                TableEnvironment.create(Run.configuration("parallelism.default=3"));
        TypedTables.definitions(seed, folder).forEach(tables::executeSql);
        Map<String, String> sinks =
                Map.of(
                        "upserts",
                        ", PRIMARY KEY (i) NOT ENFORCED",
                        "inserts",
                        "",
                        "updates",
                        "",
                        "all",
                        "");
        sinks.forEach(
                (kinds, key) ->
                        tables.executeSql(
                                "CREATE TABLE `"
                                        + kinds
                                        + "` (i INT, k INT, v INT"
                                        + key
                                        + ")"
                                        + CollectedRows.options(new ArrayList<>(), kinds)));
        SoftAssertions all = new SoftAssertions();
        int withViews = 0;
        for (String query :
                Stream.generate(new TypedQueries(2000 + seed)).limit(QUERIES).toList()) {
            for (String sink : sinks.keySet()) {
                // Flink folds tests on that field, x = x and a CASE below 3, and then reads less.

                String insert =
                        "INSERT INTO `"
                                + sink
                                + "` "
                                + query.replace(".p.zip", ".x")
                                        .replace("k < 3", "k < 1")
                                        .replaceAll("(q\\d+\\.\\w+) = \\1\\b", "TRUE");
                String stock = plan(tables, insert, false);
                String ours = stock == null ? null : plan(tables, insert, true);
                if (ours == null) {
                    // Flink's top-1 says that it only inserts, and does not.
                    all.assertThat(
                                    stock == null
                                            || (!sink.equals("all") && stock.contains("Rank(")))
                            .as("%s is refused", insert)
                            .isTrue();
                    continue;
                }
                withViews += ours.contains("IvmStage") ? 1 : 0;
                all.assertThat(columnsRead(ours)).as(insert).isSubsetOf(columnsRead(stock));
                all.assertThat(
                                ours.contains("upsertMaterialize")
                                        && !stock.contains("upsertMaterialize")
                                        && !stock.contains("Rank("))
                        .as("%s has a materializer", insert)
                        .isFalse();
            }
        }
        all.assertThat(withViews).isPositive();
        all.assertAll();
    }
}
