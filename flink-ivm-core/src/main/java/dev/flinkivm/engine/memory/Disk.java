package dev.flinkivm.engine.memory;

import org.apache.flink.annotation.Internal;

/** Where pages go when the cache is full. */
@Internal
public interface Disk extends AutoCloseable {
    void write(long page, long[] words, int offset, int length);

    /** Reads a page that has been written. */
    void read(long page, long[] words, int offset, int length);

    /** Forgets the pages from the first up to, not including, the end. */
    void discard(long first, long end);

    @Override
    void close();
}
