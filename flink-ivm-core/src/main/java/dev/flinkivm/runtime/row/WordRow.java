package dev.flinkivm.runtime.row;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.runtime.source.ReleaseRow;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.data.ArrayData;
import org.apache.flink.table.data.DecimalData;
import org.apache.flink.table.data.MapData;
import org.apache.flink.table.data.RawValueData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/**
 * A Flink row over an array of words. It decodes a value when asked, so that handing on a result
 * allocates nothing.
 */
@Internal
public final class WordRow implements ReleaseRow {
    private final ColumnCodec[] columns;
    private final RecentStrings strings = new RecentStrings();
    private RowKind kind = RowKind.INSERT;
    private @Nullable Words words;
    private long[] values = {};

    public WordRow(RowType type) {
        this.columns = ColumnCodec.of(type);
    }

    @SuppressWarnings("ReferenceEquality")
    public WordRow pointTo(Words owner, long[] row) {
        // Storing a reference costs a garbage collector's barrier, and both seldom change.
        if (words != owner) {
            words = owner;
        }
        if (values != row) {
            values = row;
        }
        return this;
    }

    private Words words() {
        return requireNonNull(words);
    }

    @Override
    public int getArity() {
        return columns.length;
    }

    @Override
    public RowKind getRowKind() {
        return kind;
    }

    @Override
    public void setRowKind(RowKind rowKind) {
        if (kind != rowKind) {
            kind = rowKind;
        }
    }

    @Override
    public boolean isNullAt(int pos) {
        return values[pos] == Words.NULL;
    }

    @Override
    public boolean getBoolean(int pos) {
        return values[pos] == Words.ONE;
    }

    @Override
    public byte getByte(int pos) {
        return (byte) Words.asSmall(values[pos]);
    }

    @Override
    public short getShort(int pos) {
        return (short) Words.asSmall(values[pos]);
    }

    @Override
    public int getInt(int pos) {
        return (int) Words.asSmall(values[pos]);
    }

    @Override
    public long getLong(int pos) {
        return words().asLong(values[pos]);
    }

    @Override
    public float getFloat(int pos) {
        return (float) getDouble(pos);
    }

    @Override
    public double getDouble(int pos) {
        return words().asDouble(values[pos]);
    }

    @Override
    public StringData getString(int pos) {
        return strings.of(words(), values[pos]);
    }

    @Override
    public DecimalData getDecimal(int pos, int precision, int scale) {
        return columns[pos].decimal(words(), values[pos]);
    }

    @Override
    public TimestampData getTimestamp(int pos, int precision) {
        return columns[pos].timestamp(words(), values[pos]);
    }

    @Override
    @SuppressWarnings("unchecked")
    public <T> RawValueData<T> getRawValue(int pos) {
        return (RawValueData<T>) object(pos);
    }

    @Override
    public byte[] getBinary(int pos) {
        return words().asBytes(values[pos]);
    }

    @Override
    public ArrayData getArray(int pos) {
        return (ArrayData) object(pos);
    }

    @Override
    public MapData getMap(int pos) {
        return (MapData) object(pos);
    }

    @Override
    public RowData getRow(int pos, int numFields) {
        return (RowData) object(pos);
    }

    @Override
    public Object object(int pos) {
        return columns[pos].deserialize(words(), values[pos]);
    }
}
