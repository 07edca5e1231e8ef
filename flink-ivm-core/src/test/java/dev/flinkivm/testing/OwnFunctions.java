package dev.flinkivm.testing;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.Ring;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.dataview.MapView;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.TableFunction;

/** Functions as users write them. */
public final class OwnFunctions {
    /** Declares each under its name in lower case. */
    public static final String DDL =
            Stream.of(
                            Cubes.class,
                            Different.class,
                            Plain.class,
                            Products.class,
                            Reals.class,
                            Upto.class)
                    .map(
                            function ->
                                    "CREATE TEMPORARY SYSTEM FUNCTION %s AS '%s';%n"
                                            .formatted(
                                                    function.getSimpleName()
                                                            .toLowerCase(Locale.ROOT),
                                                    function.getName()))
                    .collect(joining());

    private OwnFunctions() {}

    /** A sum. */
    public static final class Total {
        public long sum;
    }

    /** A sum, with neither merge nor retract. */
    public static class Plain extends AggregateFunction<Long, Total> {
        @Override
        public Total createAccumulator() {
            return new Total();
        }

        public void accumulate(Total total, Integer value) {
            total.sum += value == null ? 0 : value;
        }

        @Override
        public Long getValue(Total total) {
            return total.sum;
        }
    }

    /** The sum of cubes, with merge and no retract. It fails on -13. */
    public static final class Cubes extends Plain {
        @Override
        public void accumulate(Total total, Integer value) {
            if (Objects.equals(value, -13)) {
                throw new IllegalArgumentException("unlucky");
            }
            total.sum += value == null ? 0 : (long) value * value * value;
        }

        public void merge(Total total, Iterable<Total> others) {
            others.forEach(other -> total.sum += other.sum);
        }
    }

    /** Values in one of Flink's views. */
    public static final class Seen {
        public MapView<String, Boolean> values = new MapView<>();
    }

    /** The number of distinct texts. */
    public static final class Different extends AggregateFunction<Integer, Seen> {
        @Override
        public Seen createAccumulator() {
            return new Seen();
        }

        public void accumulate(Seen seen, String value) throws Exception {
            if (value != null) {
                seen.values.put(value, true);
            }
        }

        public void merge(Seen seen, Iterable<Seen> others) throws Exception {
            for (Seen other : others) {
                seen.values.putAll(other.values.getMap());
            }
        }

        @Override
        public Integer getValue(Seen seen) {
            return seen.values.getMap().size();
        }
    }

    /** The sum of the products of each argument plus its place, where NULL counts as 1. */
    public static final class Products extends Ring<Long> {
        public Products() {
            super(DataTypes.BIGINT());
        }

        @Override
        public Long zero() {
            return 0L;
        }

        @Override
        public Long one() {
            return 1L;
        }

        @Override
        public Long plus(Long a, Long b) {
            return a + b;
        }

        @Override
        public Long times(Long a, Long b) {
            return a * b;
        }

        @Override
        public Long negate(Long a) {
            return -a;
        }

        @Override
        public Long lift(int table, Object value) {
            return value == null ? 1 : ((Number) value).longValue() + table;
        }
    }

    /** The same in floating point. */
    public static final class Reals extends Ring<Double> {
        public Reals() {
            super(DataTypes.DOUBLE());
        }

        @Override
        public Double zero() {
            return 0.0;
        }

        @Override
        public Double one() {
            return 1.0;
        }

        @Override
        public Double plus(Double a, Double b) {
            return a + b;
        }

        @Override
        public Double times(Double a, Double b) {
            return a * b;
        }

        @Override
        public Double negate(Double a) {
            return -a;
        }

        @Override
        public Double lift(int table, Object value) {
            return value == null ? 1 : ((Number) value).doubleValue() + table;
        }
    }

    /** The numbers from 1 up to its argument. */
    public static final class Upto extends TableFunction<Integer> {
        public void eval(Integer last) {
            IntStream.rangeClosed(1, last == null ? 0 : last).forEach(this::collect);
        }
    }
}
