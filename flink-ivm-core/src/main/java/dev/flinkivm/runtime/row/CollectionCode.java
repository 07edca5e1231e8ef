package dev.flinkivm.runtime.row;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.DataError;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.util.Sql;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Map;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.table.data.GenericArrayData;
import org.apache.flink.table.data.GenericMapData;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.MapData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.types.logical.ArrayType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/**
 * Builds the value of a collection from the entries of a {@link Reduction}.
 *
 * @param type that of the value: a string, an array or a multiset
 * @param separator what stands between the elements of a string
 */
@Internal
public record CollectionCode(LogicalType type, String separator) implements OwnCode {
    private static final int MOST_ELEMENTS = 1 << 28;

    @Override
    public String digest() {
        return ColumnCodec.encoding(type) + " by " + Sql.text(separator);
    }

    @Override
    public Calculator start(RuntimeContext context) {
        Calculator builder = builder();
        return (words, entries) -> builder.apply(words, elements(entries));
    }

    private static long[] elements(long[] entries) {
        int entry = Reduction.ARGUMENTS + 1;
        long total = 0;
        for (int at = 0; at < entries.length; at += entry) {
            total += entries[at + Reduction.COPIES];
        }
        if (total > MOST_ELEMENTS) {
            throw new DataError(
                    "A collection has " + total + " elements, and can hold " + MOST_ELEMENTS + ".");
        }
        long[] elements = new long[(int) total];
        for (int at = 0, end = 0; at < entries.length; at += entry) {
            int start = end;
            end += (int) entries[at + Reduction.COPIES];
            Arrays.fill(elements, start, end, entries[at + Reduction.ARGUMENTS]);
        }
        return elements;
    }

    private Calculator builder() {
        if (type.is(LogicalTypeFamily.CHARACTER_STRING)) {
            byte[] between = separator.getBytes(UTF_8);
            return (words, elements) -> new long[] {joined(words, elements, between)};
        }
        LogicalType element = type.getChildren().get(0).copy(true);
        WordRow decoded = new WordRow(RowType.of(element));
        RowData.FieldGetter getter = RowData.createFieldGetter(element, 0);
        boolean array = type.is(LogicalTypeRoot.ARRAY);
        ColumnCodec codec =
                ColumnCodec.of(RowType.of(array ? new ArrayType(element) : type), true)[0];
        return (words, elements) -> {
            long[] one = new long[1];
            decoded.pointTo(words, one);
            @Nullable Object[] values = new Object[elements.length];
            for (int i = 0; i < values.length; i++) {
                one[0] = elements[i];
                values[i] = getter.getFieldOrNull(decoded);
            }
            Object value = array ? new GenericArrayData(values) : multiset(elements, values);
            return new long[] {codec.encode(words, GenericRowData.of(value), 0)};
        };
    }

    private static long joined(Words words, long[] elements, byte[] between) {
        ByteArrayOutputStream text = new ByteArrayOutputStream();
        for (int i = 0; i < elements.length; i++) {
            if (i > 0) {
                text.writeBytes(between);
            }
            text.writeBytes(words.asBytes(elements[i]));
        }
        return words.ofBytes(text.toByteArray(), 0, text.size());
    }

    /** Elements are told apart by their words, since not all of Flink's values have an equality. */
    @SuppressWarnings("IdentityHashMapUsage")
    private static MapData multiset(long[] elements, @Nullable Object[] values) {
        Map<Long, @Nullable Object> distinct = new HashMap<>();
        Map<@Nullable Object, Integer> counts = new IdentityHashMap<>();
        for (int i = 0; i < elements.length; i++) {
            distinct.putIfAbsent(elements[i], values[i]);
            counts.merge(distinct.get(elements[i]), 1, Integer::sum);
        }
        return new GenericMapData(counts);
    }
}
