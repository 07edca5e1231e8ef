package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Wire;
import dev.flinkivm.engine.memory.Words;
import java.util.Arrays;
import org.apache.flink.annotation.Internal;

/** The row of each primary key. */
@Internal
public final class KeyedRows extends TableRows {
    private final int keyWidth;

    public KeyedRows(Words words, int number, int keyWidth, int width, Rows out) {
        super(new StoredTable(words, number, keyWidth, width, 0), width, out);
        this.keyWidth = keyWidth;
    }

    @Override
    public boolean read(long[] key, long[] row) {
        long record = table.find(key);
        if (record != 0) {
            table.read(record, keyWidth, row);
        }
        return record != 0;
    }

    @Override
    public boolean insert(long[] key, long[] row, long time) {
        long record = table.obtain(key);
        if (table.isPresent(record)) {
            if (Arrays.equals(table.read(record, keyWidth, old), row)) {
                return true;
            }
            out.accept(old, -1);
        }
        table.update(record, row);
        out.accept(row, 1);
        return true;
    }

    @Override
    public boolean delete(long[] key) {
        long record = table.find(key);
        if (record != 0) {
            retract(record);
            table.remove(record);
        }
        return record != 0;
    }

    @Override
    public void truncate() {
        table.clear(this::retract);
    }

    private void retract(long record) {
        out.accept(table.read(record, keyWidth, old), -1);
    }

    @Override
    public void restore(Wire.Reader key, byte[] value) {
        table.restore(key, value);
    }
}
