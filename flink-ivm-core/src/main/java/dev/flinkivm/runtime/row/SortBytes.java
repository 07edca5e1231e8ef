package dev.flinkivm.runtime.row;

import java.io.IOException;
import java.math.BigInteger;
import org.apache.flink.annotation.Internal;
import org.apache.flink.core.memory.DataOutputSerializer;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.data.ArrayData;
import org.apache.flink.table.data.DecimalData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.types.inference.InputTypeStrategies;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.utils.DataTypeUtils;
import org.jspecify.annotations.Nullable;

/**
 * Bytes that sort as an ARRAY or a ROW does: by one part after the other, with NULL below every
 * value.
 */
@Internal
public final class SortBytes extends ScalarFunction {
    private static final long serialVersionUID = 1L;
    private static final int END = 0;
    private static final int NULL = 1;
    private static final int VALUE = 2;

    private final LogicalType type;

    public SortBytes(LogicalType type) {
        this.type = type;
    }

    /** Whether a type is made of parts, all of which have an order. */
    public static boolean suits(LogicalType type) {
        return type.isAnyOf(LogicalTypeRoot.ARRAY, LogicalTypeRoot.ROW)
                && type.getChildren().stream()
                        .allMatch(part -> ColumnCodec.order(part) != null || suits(part));
    }

    public byte @Nullable [] eval(@Nullable Object value) throws IOException {
        if (value == null) {
            return null;
        }
        DataOutputSerializer out = new DataOutputSerializer(32);
        write(type, value, out);
        return out.getCopyOfBuffer();
    }

    private static void write(LogicalType type, @Nullable Object value, DataOutputSerializer out)
            throws IOException {
        out.write(value == null ? NULL : VALUE);
        if (value instanceof RowData row) {
            for (int i = 0; i < row.getArity(); i++) {
                LogicalType field = type.getChildren().get(i).copy(true);
                write(field, RowData.createFieldGetter(field, i).getFieldOrNull(row), out);
            }
        } else if (value instanceof ArrayData array) {
            LogicalType element = type.getChildren().get(0).copy(true);
            for (int i = 0; i < array.size(); i++) {
                write(
                        element,
                        ArrayData.createElementGetter(element).getElementOrNull(array, i),
                        out);
            }
            out.write(END);
        } else if (value instanceof StringData || value instanceof byte[]) {
            for (byte next : value instanceof StringData text ? text.toBytes() : (byte[]) value) {
                out.write(VALUE);
                out.write(next);
            }
            out.write(END);
        } else if (value != null) {
            for (long word : numbers(value)) {
                out.writeLong(word ^ Long.MIN_VALUE);
            }
        }
    }

    /** Signed numbers that compare, one after the other, as the value does. */
    private static long[] numbers(Object value) {
        if (value instanceof DecimalData decimal) {
            BigInteger unscaled = decimal.toBigDecimal().unscaledValue();
            return new long[] {
                unscaled.shiftRight(Long.SIZE).longValue(), unscaled.longValue() ^ Long.MIN_VALUE
            };
        }
        if (value instanceof TimestampData time) {
            return new long[] {time.getMillisecond(), time.getNanoOfMillisecond()};
        }
        if (value instanceof Double || value instanceof Float) {
            long bits = Double.doubleToLongBits(((Number) value).doubleValue() + 0.0);
            return new long[] {bits < 0 ? bits ^ Long.MAX_VALUE : bits};
        }
        return new long[] {
            value instanceof Boolean truth
                    ? Boolean.compare(truth, false)
                    : ((Number) value).longValue()
        };
    }

    @Override
    public TypeInference getTypeInference(DataTypeFactory types) {
        return TypeInference.newBuilder()
                .inputTypeStrategy(
                        InputTypeStrategies.explicitSequence(
                                DataTypeUtils.toInternalDataType(type.copy(true))))
                .outputTypeStrategy(TypeStrategies.explicit(DataTypes.BYTES()))
                .build();
    }
}
