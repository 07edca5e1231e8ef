package dev.flinkivm.examples;

import dev.flinkivm.Ring;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.api.DataTypes;
import org.jspecify.annotations.Nullable;

/**
 * The count, the sums and the sums of products of some features, over a join. A linear regression
 * needs nothing else. See {@code jobs/examples/regression.sql}.
 *
 * <p>Each table gives an array of all features, with 0 for those of other tables. With x0 = 1, the
 * result is the lower triangle of Σ xi × xj, row by row: n, Σx1, Σx1², Σx2, Σx1x2, Σx2², and so on.
 */
@Internal
public final class Covariance extends Ring<BigDecimal[]> {
    private static final long serialVersionUID = 1L;

    public Covariance() {
        super(DataTypes.ARRAY(DataTypes.DECIMAL(38, 8)));
    }

    @Override
    public BigDecimal[] zero() {
        return new BigDecimal[] {BigDecimal.ZERO};
    }

    @Override
    public BigDecimal[] one() {
        return new BigDecimal[] {BigDecimal.ONE};
    }

    @Override
    public BigDecimal[] plus(BigDecimal[] a, BigDecimal[] b) {
        return triangle(Math.max(size(a), size(b)), (i, j) -> at(a, i, j).add(at(b, i, j)));
    }

    @Override
    public BigDecimal[] negate(BigDecimal[] a) {
        return triangle(size(a), (i, j) -> at(a, i, j).negate());
    }

    /** Each of xi and xj comes from one side or the other. */
    @Override
    public BigDecimal[] times(BigDecimal[] a, BigDecimal[] b) {
        return triangle(
                Math.max(size(a), size(b)),
                (i, j) -> {
                    BigDecimal sum = at(a, i, j).multiply(b[0]);
                    if (i > 0) {
                        sum = sum.add(at(b, i, j).multiply(a[0]));
                    }
                    return j == 0
                            ? sum
                            : sum.add(at(a, i, 0).multiply(at(b, j, 0)))
                                    .add(at(a, j, 0).multiply(at(b, i, 0)));
                });
    }

    /** A row with a NULL feature counts for nothing. */
    @Override
    public BigDecimal[] lift(int table, @Nullable Object value) {
        Object[] features = value == null ? new Object[0] : (Object[]) value;
        boolean counts = value != null && Arrays.stream(features).allMatch(Objects::nonNull);
        IntFunction<BigDecimal> x =
                i -> i == 0 ? BigDecimal.ONE : new BigDecimal(features[i - 1].toString());
        return triangle(
                features.length + 1,
                (i, j) -> counts ? x.apply(i).multiply(x.apply(j)) : BigDecimal.ZERO);
    }

    private static int size(BigDecimal[] triangle) {
        return (int) Math.sqrt(2.0 * triangle.length);
    }

    private static BigDecimal at(BigDecimal[] triangle, int i, int j) {
        return i < size(triangle) ? triangle[i * (i + 1) / 2 + j] : BigDecimal.ZERO;
    }

    private static BigDecimal[] triangle(int size, BiFunction<Integer, Integer, BigDecimal> entry) {
        return IntStream.range(0, size)
                .boxed()
                .flatMap(i -> IntStream.rangeClosed(0, i).mapToObj(j -> entry.apply(i, j)))
                .toArray(BigDecimal[]::new);
    }
}
