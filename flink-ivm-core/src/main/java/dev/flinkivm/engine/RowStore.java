package dev.flinkivm.engine;

import java.util.function.BiConsumer;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/** The durable rows of one cell. A key starts with the number of its table. */
@Internal
public interface RowStore {
    /**
     * Stores a value, or with null removes the key. A key is written at most once between two calls
     * of {@link #sync}.
     */
    void write(byte[] key, byte @Nullable [] value);

    /** Completes the writes so far. */
    void sync();

    void forEach(BiConsumer<byte[], byte[]> visitor);
}
