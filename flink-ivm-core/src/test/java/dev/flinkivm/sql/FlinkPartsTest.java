package dev.flinkivm.sql;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.testing.Multiset;
import dev.flinkivm.testing.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;

/** What is not ours runs on Flink's operators, around ours. */
@Tag("job")
class FlinkPartsTest {
    @TempDir Path folder;

    /** A user's aggregate. */
    public static final class Product extends AggregateFunction<Long, long[]> {
        @Override
        public long[] createAccumulator() {
            return new long[] {1};
        }

        public void accumulate(long[] product, Integer value) {
            product[0] *= value;
        }

        public void retract(long[] product, Integer value) {
            product[0] /= value;
        }

        @Override
        public Long getValue(long[] product) {
            return product[0];
        }

        @Override
        public TypeInference getTypeInference(DataTypeFactory types) {
            return TypeInference.newBuilder()
                    .outputTypeStrategy(TypeStrategies.explicit(DataTypes.BIGINT()))
                    .accumulatorTypeStrategy(
                            TypeStrategies.explicit(
                                    DataTypes.ARRAY(
                                                    DataTypes.BIGINT()
                                                            .notNull()
                                                            .bridgedTo(long.class))
                                            .bridgedTo(long[].class)))
                    .build();
        }
    }

    /** A user's scalar function, which works only once it has been opened. */
    public static final class Twice extends ScalarFunction {
        private transient int factor;

        @Override
        public void open(FunctionContext context) {
            factor = 2;
        }

        public Integer eval(Integer value) {
            return value * factor;
        }
    }

    private record Case(String query, int flinkJoins, String reason, String... rows) {}

    private static final String JOIN = " FROM e a JOIN e b ON a.v = b.k";
    private static final List<Case> CASES =
            List.of(
                    new Case(
                            "SELECT a.k, twice(b.v) FROM e a JOIN e b ON twice(a.k) = b.k",
                            0,
                            "",
                            "1,6",
                            "1,8"),
                    new Case(
                            "SELECT a.k, product(b.v)" + JOIN + " GROUP BY a.k",
                            0,
                            "the aggregate",
                            "1,12",
                            "2,5"),
                    new Case("SELECT a.k, b.v" + JOIN + " LIMIT 9", 0, "", "1,3", "2,5", "1,4"),
                    new Case(
                            "SELECT a.k, LISTAGG(DISTINCT CAST(a.k AS STRING))"
                                    + JOIN
                                    + " GROUP BY ROLLUP (a.k) HAVING a.k > 0 ORDER BY 2",
                            0,
                            "",
                            "1,1",
                            "2,2"),
                    new Case(
                            "SELECT a.k, b.v FROM e a, e b WHERE a.v = b.k AND RAND() < 2",
                            0,
                            "non-deterministic",
                            "1,3",
                            "1,4",
                            "2,5"),
                    new Case(
                            "SELECT t.k, e.v FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k"
                                + " ORDER BY v DESC) AS n FROM e) t, e WHERE n = 1 AND t.v = e.k",
                            0,
                            "",
                            "1,3",
                            "1,4"),
                    new Case(
                            "SELECT a.k, x FROM e a, e b, UNNEST(ARRAY[b.k, b.v]) AS u(x) WHERE a.v"
                                    + " = b.k AND a.k = 2",
                            0,
                            "",
                            "2,3",
                            "2,5"),
                    new Case(
                            "SELECT a.k, b.k FROM timed a, timed b WHERE a.v = b.v AND b.ts BETWEEN"
                                    + " a.ts + INTERVAL '1' SECOND AND a.ts + INTERVAL '5' SECOND",
                            0,
                            "",
                            "1,2"),
                    new Case(
                            "SELECT a.ts, b.ts FROM timed a JOIN timed b ON a.k = b.k + 1 AND a.ts"
                                    + " >= b.ts AND b.ts > a.ts - INTERVAL '5' SECOND",
                            0,
                            "",
                            "2024-01-01 00:00:03,2024-01-01 00:00:01"),
                    new Case(
                            "SELECT a.k, b.k FROM timed a JOIN timed b ON a.v = b.v AND a.ts <"
                                    + " b.ts",
                            0,
                            "",
                            "1,2",
                            "1,3",
                            "2,3"),
                    new Case(
                            "SELECT COUNT(*) FROM TABLE(TUMBLE(TABLE timed, DESCRIPTOR(ts),"
                                    + " INTERVAL '10' SECONDS)) GROUP BY window_start, window_end",
                            0,
                            "",
                            "2",
                            "1"),
                    new Case(
                            "SELECT n, e.v FROM (SELECT CAST(COUNT(*) AS INT) AS n FROM timed GROUP"
                                    + " BY TUMBLE(ts, INTERVAL '10' SECONDS)) JOIN e ON n = e.k",
                            0,
                            "",
                            "1,2",
                            "2,3",
                            "2,4"),
                    new Case(
                            "SELECT a.k, b.ts FROM timed a JOIN timed b ON a.k = b.k ORDER BY a.k"
                                    + " LIMIT 1",
                            0,
                            "",
                            "1,2024-01-01 00:00:01"),
                    new Case(
                            "SELECT k, YEAR(now) > 2000 FROM (SELECT a.k, a.now FROM timed a JOIN e"
                                    + " ON a.k = e.k WHERE e.v = 2)",
                            0,
                            "processing time",
                            "1,true"),
                    new Case(
                            "SELECT n, COUNT(*) FROM numbers JOIN timed ON n = k GROUP BY n",
                            0,
                            "",
                            "2,1",
                            "3,1"),
                    new Case("SELECT COUNT(*) FROM (VALUES (1), (2))", 0, "constants alone", "2"));

    @TestFactory
    Stream<DynamicTest> results() throws Exception {
        Path log =
                Files.writeString(
                        folder.resolve("log"),
                        "+,e,1,2\n"
                                + "+,e,2,3\n"
                                + "+,e,2,9\n"
                                + "+,e,2,4\n"
                                + "+,e,3,5\n"
                                + "-,e,2,9\n"
                                + "-,e,7,7\n"
                                + "+,timed,1,0,2024-01-01 00:00:01\n"
                                + "+,timed,2,0,2024-01-01 00:00:03\n"
                                + "+,timed,3,0,2024-01-01 00:00:15\n");
        Run run =
                Run.of(
                        Run.table("e (k INT, v INT)", log)
                                + Run.table(
                                        "timed (k INT, v INT, ts TIMESTAMP(3), now AS PROCTIME(),"
                                                + " WATERMARK FOR ts AS ts)",
                                        log,
                                        "'insert-only' = 'true'")
                                + "CREATE TABLE numbers (n INT) WITH ('connector' = 'datagen',"
                                + " 'fields.n.kind' = 'sequence', 'fields.n.start' = '2',"
                                + " 'fields.n.end' = '9');CREATE FUNCTION twice AS '"
                                + Twice.class.getName()
                                + "'; CREATE FUNCTION product AS '"
                                + Product.class.getName()
                                + "';\n"
                                + CASES.stream().map(Case::query).collect(joining(";\n")));
        return IntStream.range(0, CASES.size())
                .mapToObj(
                        i ->
                                DynamicTest.dynamicTest(
                                        CASES.get(i).query,
                                        () -> {
                                            QueryCompiler.Compiled compiled =
                                                    run.queries().get(i).compiled();
                                            assertThat(run.result(i))
                                                    .isEqualTo(Multiset.of(CASES.get(i).rows));
                                            assertThat(compiled.flinkJoins())
                                                    .isEqualTo(CASES.get(i).flinkJoins);
                                            assertThat(compiled.flinkParts().toString())
                                                    .contains(
                                                            CASES.get(i).reason.isEmpty()
                                                                    ? "[]"
                                                                    : CASES.get(i).reason);
                                        }));
    }
}
