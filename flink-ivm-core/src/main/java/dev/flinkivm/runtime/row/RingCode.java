package dev.flinkivm.runtime.row;

import dev.flinkivm.Ring;
import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.util.Lists;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.conversion.DataStructureConverter;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.Row;
import org.apache.flink.util.InstantiationUtil;
import org.jspecify.annotations.Nullable;

/**
 * Sums, over the entries of a {@link Reduction}, the product of their arguments in a ring.
 *
 * @param tables for each argument, the table to lift it for, or -1 if it is a summary
 * @param arguments their types
 */
@Internal
public record RingCode(
        Ring<?> ring,
        List<Integer> tables,
        List<DataType> arguments,
        DataType accumulator,
        @Override String digest)
        implements OwnCode {

    @Override
    public Calculator start(RuntimeContext context) throws Exception {
        Ring<?> own = InstantiationUtil.clone(ring, context.getUserCodeClassLoader());
        own.open(new FunctionContext(context));
        return new Running<>(this, own, context.getUserCodeClassLoader());
    }

    private static final class Running<T> implements Calculator, AutoCloseable {
        private final Ring<T> ring;
        private final int[] tables;
        private final Accumulators summaries;
        private final DataStructureConverter<Object, Object> sums;
        private final UnaryOperator<@Nullable Object> canonical;
        private final DataStructureConverter<Object, Object> rows;
        private final WordRow row;
        private final long[] arguments;

        Running(RingCode code, Ring<T> ring, ClassLoader loader) {
            DataType input = DataTypes.ROW(code.arguments.toArray(DataType[]::new));
            this.ring = ring;
            this.tables = Lists.ints(code.tables);
            this.summaries = new Accumulators(List.of(code.accumulator));
            this.sums = Accumulators.converter(code.accumulator, loader);
            this.canonical = CanonicalValues.of(code.accumulator.getLogicalType());
            this.rows = Accumulators.converter(input, loader);
            this.row = new WordRow((RowType) input.getLogicalType());
            this.arguments = new long[tables.length];
        }

        @Override
        public long[] apply(Words words, long[] entries) {
            try {
                T sum = ring.zero();
                for (int at = 0; at < entries.length; at += Reduction.ARGUMENTS + tables.length) {
                    long copies = entries[at + Reduction.COPIES];
                    if (copies != 0) {
                        T all = times(element(words, entries, at), Math.abs(copies));
                        sum = ring.plus(sum, copies < 0 ? ring.negate(all) : all);
                    }
                }
                byte[] summary =
                        summaries.write(
                                GenericRowData.of(canonical.apply(sums.toInternal(Row.of(sum)))));
                return new long[] {words.ofBytes(summary, 0, summary.length)};
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }

        private T element(Words words, long[] entries, int at) throws IOException {
            if (entries[at + Reduction.SUMMARY] != Words.NULL) {
                return read(words, entries[at + Reduction.SUMMARY]);
            }
            Arrays.setAll(
                    arguments,
                    i -> tables[i] < 0 ? Words.NULL : entries[at + Reduction.ARGUMENTS + i]);
            Row values = (Row) rows.toExternal(row.pointTo(words, arguments));
            T product = null;
            for (int i = 0; i < tables.length; i++) {
                T factor =
                        tables[i] < 0
                                ? read(words, entries[at + Reduction.ARGUMENTS + i])
                                : ring.lift(tables[i], values.getField(i));
                product = product == null ? factor : ring.times(product, factor);
            }
            return product == null ? ring.one() : product;
        }

        private T read(Words words, long summary) throws IOException {
            return summary == Words.NULL
                    ? ring.zero()
                    : ring.getValue(
                            (Row)
                                    sums.toExternal(
                                            summaries.read(words.asBytes(summary)).getRow(0, 1)));
        }

        private T times(T element, long copies) {
            if (copies == 1) {
                return element;
            }
            T half = times(element, copies / 2);
            T twice = ring.plus(half, half);
            return copies % 2 == 0 ? twice : ring.plus(twice, element);
        }

        @Override
        public void close() throws Exception {
            ring.close();
        }
    }
}
