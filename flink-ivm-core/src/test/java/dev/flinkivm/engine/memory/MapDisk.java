package dev.flinkivm.engine.memory;

import java.util.Arrays;
import java.util.TreeMap;

/**
 * A disk on the heap, so that the paging code can be tested at sizes where RocksDB would only add
 * time.
 */
public final class MapDisk implements Disk {
    private final TreeMap<Long, long[]> pages = new TreeMap<>();

    @Override
    public void write(long page, long[] words, int offset, int length) {
        pages.put(page, Arrays.copyOfRange(words, offset, offset + length));
    }

    @Override
    public void read(long page, long[] words, int offset, int length) {
        System.arraycopy(pages.get(page), 0, words, offset, length);
    }

    @Override
    public void discard(long first, long end) {
        pages.subMap(first, end).clear();
    }

    @Override
    public void close() {
        pages.clear();
    }
}
