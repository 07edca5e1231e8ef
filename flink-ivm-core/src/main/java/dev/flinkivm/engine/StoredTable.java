package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Links;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Wire;
import dev.flinkivm.engine.memory.Words;
import java.util.Arrays;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;

/**
 * A map from words to words that is written behind to a {@link RowStore}. What comes and goes
 * between two writes is never written.
 */
final class StoredTable {
    private static final long PRESENT = 1;
    private static final long STORED = 2;
    private static final long DIRTY = 4;
    private final Words words;
    private final Arena arena;
    private final int number;
    private final int keyWidth;
    private final int valueWidth;
    private final int flags;
    private final RowTable rows;
    private final Links dirty;
    private final long dirtyHead;
    private long size;
    private long unwritten;

    /** Makes a table whose records have {@code extra} words for the caller after the value. */
    StoredTable(Words words, int number, int keyWidth, int valueWidth, int extra) {
        this.words = words;
        this.arena = words.arena();
        this.number = number;
        this.keyWidth = keyWidth;
        this.valueWidth = valueWidth;
        this.flags = keyWidth + valueWidth + extra;
        this.dirty = new Links(arena, flags + 1);
        this.dirtyHead = arena.allocate(1);
        this.rows = new RowTable(words, keyWidth, valueWidth + extra + 3);
    }

    long size() {
        return size;
    }

    /** The look-up of a key that starts a change. */
    Prefetcher.Lookup lookup(Prefetcher prefetcher) {
        return prefetcher.lookup(rows, IntStream.range(0, keyWidth).toArray());
    }

    long unwritten() {
        return unwritten;
    }

    /** The record of a key, whose value follows the key, or 0. */
    long find(long[] key) {
        long record = rows.find(key);
        return record != 0 && isPresent(record) ? record : 0;
    }

    /** The record of a key, for {@link #update}; if the key is absent, its value is all NULL. */
    long obtain(long[] key) {
        return rows.obtain(key);
    }

    boolean isPresent(long record) {
        return (arena.get(record + flags) & PRESENT) != 0;
    }

    /** Sets a record's value. */
    void update(long record, long[] value) {
        for (int i = 0; i < valueWidth; i++) {
            words.store(record + keyWidth + i, value[i]);
        }
        long state = arena.get(record + flags);
        size += 1 - (state & PRESENT);
        touch(record, state | PRESENT);
    }

    void remove(long record) {
        for (int i = 0; i < valueWidth; i++) {
            words.store(record + keyWidth + i, Words.NULL);
        }
        size--;
        long state = arena.get(record + flags);
        if ((state & STORED) != 0) {
            touch(record, state & ~PRESENT);
            return;
        }
        dirty.remove(dirtyHead, record);
        unwritten--;
        rows.remove(record);
    }

    private void touch(long record, long state) {
        if ((state & DIRTY) == 0) {
            dirty.add(dirtyHead, record);
            unwritten++;
        }
        arena.set(record + flags, state | DIRTY);
    }

    /** Copies words of a record, from an offset on, into an array. */
    long[] read(long record, int offset, long[] target) {
        for (int i = 0; i < target.length; i++) {
            target[i] = arena.get(record + offset + i);
        }
        return target;
    }

    /** Visits every record. The table must not change meanwhile. */
    void forEach(LongConsumer visitor) {
        rows.forEach(
                record -> {
                    if (isPresent(record)) {
                        visitor.accept(record);
                    }
                });
    }

    /** Visits every record, and removes it. */
    void clear(LongConsumer visitor) {
        // A record that is marked as stored is only ever emptied, which leaves the hash table as it
        // is.
        forEach(
                record -> {
                    visitor.accept(record);
                    arena.set(record + flags, arena.get(record + flags) | STORED);
                    remove(record);
                });
    }

    void writeTo(RowStore store) {
        Wire.Writer writer = new Wire.Writer();
        long record = arena.get(dirtyHead);
        while (record != 0) {
            long next = dirty.next(record);
            writer.varint(number);
            byte[] key = encode(writer, record, keyWidth);
            if (isPresent(record)) {
                store.write(key, encode(writer, record + keyWidth, valueWidth));
                arena.set(record + flags, PRESENT | STORED);
            } else {
                store.write(key, null);
                rows.remove(record);
            }
            record = next;
        }
        arena.set(dirtyHead, 0);
        unwritten = 0;
    }

    private byte[] encode(Wire.Writer writer, long address, int width) {
        for (int i = 0; i < width; i++) {
            writer.value(words, arena.get(address + i));
        }
        return writer.take();
    }

    /** Takes back a stored row, whose table number has been read, and returns its record. */
    long restore(Wire.Reader key, byte[] value) {
        long[] keyWords = new long[keyWidth];
        Arrays.setAll(keyWords, i -> key.value(words));
        long record = rows.obtain(keyWords);
        Wire.Reader reader = new Wire.Reader(value);
        for (int i = 0; i < valueWidth; i++) {
            words.store(record + keyWidth + i, reader.value(words));
        }
        arena.set(record + flags, PRESENT | STORED);
        size++;
        return record;
    }
}
