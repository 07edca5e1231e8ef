package dev.flinkivm;

import org.apache.flink.annotation.PublicEvolving;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.types.Row;
import org.jspecify.annotations.Nullable;

/**
 * An aggregate over a join that is worked out table by table, so that no joined row is listed.
 *
 * <pre>{@code
 * CREATE FUNCTION moments AS 'com.example.Moments';
 * SELECT moments(ROW(s.price, s.units), ROW(w.rain)) FROM sales s JOIN weather w ON s.town = w.town;
 * }</pre>
 *
 * <p>Each argument should read one table. The result is the sum, over the joined rows, of {@code
 * lift(0, first argument) × lift(1, second argument) × ...}.
 *
 * <p>The operations must be those of a commutative ring, and must not change their operands. If the
 * type holds a FLOAT, a DOUBLE or a RAW value, sums may round. They are then never subtracted from,
 * at a cost of O(log N) a change.
 *
 * @param <T> the elements
 */
@PublicEvolving
public abstract class Ring<T> extends AggregateFunction<T, Row> {
    private static final long serialVersionUID = 1L;

    private final DataType type;

    /** Takes the SQL type of the elements, which is that of the result. */
    protected Ring(DataType type) {
        this.type = type;
    }

    /** The sum of no rows. */
    public abstract T zero();

    /** The product of no tables. */
    public abstract T one();

    public abstract T plus(T a, T b);

    public abstract T times(T a, T b);

    public abstract T negate(T a);

    /**
     * What one row of a table stands for. It is asked of rows that join nothing, too.
     *
     * @param table the place of the argument, from 0
     * @param value the argument; a {@link Row} for a ROW
     */
    public abstract T lift(int table, @Nullable Object value);

    @Override
    public final Row createAccumulator() {
        return Row.of(zero());
    }

    @Override
    public final T getValue(Row sum) {
        return sum.getFieldAs(0);
    }

    /** For Flink's operators, as in a time window. */
    public final void accumulate(Row sum, @Nullable Object... arguments) {
        sum.setField(0, plus(getValue(sum), product(arguments)));
    }

    /** For Flink's operators. */
    public final void retract(Row sum, @Nullable Object... arguments) {
        sum.setField(0, plus(getValue(sum), negate(product(arguments))));
    }

    /** For Flink's operators. */
    public final void merge(Row sum, Iterable<Row> others) {
        others.forEach(other -> sum.setField(0, plus(getValue(sum), getValue(other))));
    }

    private T product(@Nullable Object[] arguments) {
        T product = one();
        for (int table = 0; table < arguments.length; table++) {
            product = times(product, lift(table, arguments[table]));
        }
        return product;
    }

    @Override
    @SuppressWarnings("deprecation") // Flink 1.20 has no other way to name an accumulator.
    public TypeInference getTypeInference(DataTypeFactory types) {
        return TypeInference.newBuilder()
                .accumulatorTypeStrategy(
                        TypeStrategies.explicit(DataTypes.ROW(DataTypes.FIELD("total", type))))
                .outputTypeStrategy(TypeStrategies.explicit(type))
                .build();
    }
}
