package dev.flinkivm.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.assertj.core.api.SoftAssertions;

/**
 * A file of queries with their right answers, from the folder {@code cases} beside this class.
 *
 * <pre>
 * --- t.log                 starts a file in the folder ${DIR}
 * --: +,t,1                 is one of its lines
 * SELECT COUNT(*) FROM t;
 * --&gt; 1                     is a row of the query above
 * --! overflows             says that the query above is refused or fails with these words
 * -- From here on, Flink 2.
 * </pre>
 */
public final class Cases {
    private record Query(String sql, Multiset rows, List<String> failure) {}

    /** Runs queries after the definitions, and gives their results. */
    public interface Way {
        List<Multiset> run(List<String> definitions, List<String> queries) throws Exception;
    }

    private final List<String> definitions = new ArrayList<>();
    private final List<Query> queries = new ArrayList<>();

    public static Stream<String> names() {
        return Stream.of(
                "aggregates",
                "collections",
                "expressions",
                "frames",
                "functions",
                "joins",
                "order",
                "sources");
    }

    public Cases(String name, Path folder) throws IOException {
        Path file = folder;
        StringBuilder statement = new StringBuilder();
        try (InputStream in = Cases.class.getResourceAsStream("cases/" + name + ".sql")) {
            for (String line : new String(in.readAllBytes(), UTF_8).lines().toList()) {
                String rest = line.substring(Math.min(4, line.length()));
                if (line.startsWith("--- ")) {
                    file = folder.resolve(rest);
                    Files.createDirectories(file.getParent());
                } else if (line.startsWith("--: ")) {
                    Logs.append(file, List.of(rest));
                } else if (line.startsWith("--> ")) {
                    queries.get(queries.size() - 1).rows.add(rest, 1);
                } else if (line.equals("-- From here on, Flink 2.") && !FlinksSql.IS_FLINK_2) {
                    break;
                } else if (line.startsWith("--! ")) {
                    queries.get(queries.size() - 1).failure.add(rest);
                } else if (!line.startsWith("--")
                        && statement.append(line).append('\n').toString().endsWith(";\n")) {
                    add(
                            statement
                                    .toString()
                                    .strip()
                                    .replaceFirst(";$", "")
                                    .replace("${DIR}", folder.toString()));
                    statement.setLength(0);
                }
            }
        }
    }

    private void add(String sql) {
        if (sql.startsWith("SELECT")) {
            queries.add(new Query(sql, new Multiset(), new ArrayList<>()));
        } else {
            definitions.add(sql);
        }
    }

    /** As a script of the command. */
    public static Way script(String... options) {
        return (definitions, queries) ->
                Run.of(String.join(";\n", Lists.concat(definitions, queries)), options)
                        .changes()
                        .stream()
                        .map(Multiset::sum)
                        .toList();
    }

    /** As a program, which has Flink's planner or ours, and makes a table of each query. */
    public static Way program(
            BiFunction<StreamTableEnvironment, String, Table> planner, String... options) {
        return (definitions, queries) -> {
            Configuration configuration = Run.configuration(options);
            StreamTableEnvironment tables =
                    StreamTableEnvironment.create(
                            StreamExecutionEnvironment.getExecutionEnvironment(configuration));
            for (String definition : definitions) {
                if (definition.startsWith("SET ")) {
                    String[] quoted = definition.split("'");
                    tables.getConfig().set(quoted[1], quoted[3]);
                } else {
                    tables.executeSql(definition);
                }
            }
            return Inserted.results(tables, queries, sql -> planner.apply(tables, sql));
        };
    }

    public void checkRows(Way way) throws Exception {
        List<Query> answered = queries.stream().filter(query -> query.failure.isEmpty()).toList();
        List<Multiset> results = way.run(definitions, answered.stream().map(Query::sql).toList());
        assertThat(results).isNotEmpty().hasSameSizeAs(answered);
        SoftAssertions.assertSoftly(
                all ->
                        Lists.range(answered.size())
                                .forEach(
                                        i ->
                                                all.assertThat(results.get(i))
                                                        .as(answered.get(i).sql)
                                                        .isEqualTo(answered.get(i).rows)));
    }

    public void check(Way way) throws Exception {
        checkRows(way);
        for (Query query : queries.stream().filter(each -> !each.failure.isEmpty()).toList()) {
            assertThat(Run.failure(() -> way.run(definitions, List.of(query.sql))))
                    .as(query.sql)
                    .contains(query.failure);
        }
    }
}
