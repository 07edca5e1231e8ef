package dev.flinkivm.log.csv;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.formats.text.PlainValues;
import dev.flinkivm.runtime.source.ReleaseRow;
import java.util.Arrays;
import org.apache.flink.core.memory.MemorySegment;
import org.apache.flink.table.data.ArrayData;
import org.apache.flink.table.data.DecimalData;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.MapData;
import org.apache.flink.table.data.RawValueData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.data.binary.BinaryStringData;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/**
 * A row of a CSV line. A value in its usual spelling takes one long and no object: a number itself,
 * a string its place in the chunk.
 */
final class ParsedRow implements ReleaseRow {
    /** No value that is parsed into a long is one of these. */
    static final long NULL = Long.MIN_VALUE;

    static final long OBJECT = PlainValues.OTHER;
    private final long[] values;
    private final MemorySegment[] chunk;
    private @Nullable GenericRowData objects;
    private RowKind kind = RowKind.INSERT;

    /** Makes a row of NULLs. */
    ParsedRow(int width, MemorySegment[] chunk) {
        this.values = new long[width];
        this.chunk = chunk;
        Arrays.fill(values, NULL);
    }

    static long stringAt(int start, int end) {
        return (long) start << Integer.SIZE | (end - start);
    }

    void set(int pos, long value) {
        values[pos] = value;
    }

    void setObject(int pos, Object value) {
        if (objects == null) {
            objects = new GenericRowData(values.length);
        }
        objects.setField(pos, value);
        values[pos] = OBJECT;
    }

    private GenericRowData objects() {
        return requireNonNull(objects);
    }

    @Override
    public int getArity() {
        return values.length;
    }

    @Override
    public RowKind getRowKind() {
        return kind;
    }

    @Override
    public void setRowKind(RowKind rowKind) {
        kind = rowKind;
    }

    @Override
    public boolean isNullAt(int pos) {
        return values[pos] == NULL;
    }

    @Override
    public int getInt(int pos) {
        return values[pos] == OBJECT ? objects().getInt(pos) : (int) values[pos];
    }

    @Override
    public long getLong(int pos) {
        return values[pos] == OBJECT ? objects().getLong(pos) : values[pos];
    }

    @Override
    public double getDouble(int pos) {
        return values[pos] == OBJECT
                ? objects().getDouble(pos)
                : Double.longBitsToDouble(values[pos]);
    }

    @Override
    public StringData getString(int pos) {
        return values[pos] == OBJECT
                ? objects().getString(pos)
                : BinaryStringData.fromAddress(
                        chunk, (int) (values[pos] >>> Integer.SIZE), (int) values[pos]);
    }

    @Override
    public DecimalData getDecimal(int pos, int precision, int scale) {
        return values[pos] == OBJECT
                ? objects().getDecimal(pos, precision, scale)
                : DecimalData.fromUnscaledLong(values[pos], precision, scale);
    }

    @Override
    public boolean getBoolean(int pos) {
        return objects().getBoolean(pos);
    }

    @Override
    public byte getByte(int pos) {
        return objects().getByte(pos);
    }

    @Override
    public short getShort(int pos) {
        return objects().getShort(pos);
    }

    @Override
    public float getFloat(int pos) {
        return objects().getFloat(pos);
    }

    @Override
    public TimestampData getTimestamp(int pos, int precision) {
        return objects().getTimestamp(pos, precision);
    }

    @Override
    public <T> RawValueData<T> getRawValue(int pos) {
        return objects().getRawValue(pos);
    }

    @Override
    public byte[] getBinary(int pos) {
        return objects().getBinary(pos);
    }

    @Override
    public ArrayData getArray(int pos) {
        return objects().getArray(pos);
    }

    @Override
    public MapData getMap(int pos) {
        return objects().getMap(pos);
    }

    @Override
    public RowData getRow(int pos, int numFields) {
        return objects().getRow(pos, numFields);
    }

    @Override
    public Object object(int pos) {
        return requireNonNull(objects().getField(pos));
    }
}
