package dev.flinkivm.runtime.state;

import dev.flinkivm.engine.RowStore;
import dev.flinkivm.engine.memory.Hashing;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.state.KeyedStateStore;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.util.function.ThrowingRunnable;
import org.jspecify.annotations.Nullable;

/** Rows in Flink's keyed state, an entry each, under the operator's current key. */
@Internal
public final class KeyedRowStore implements RowStore {
    private static final int BATCH = 1024;
    private static final int MOST_PENDING_BYTES = 16 << 20;
    private static final int BYTES_PER_WRITE = 96;

    /** The key's length and first bytes, as one number, settle most comparisons. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Write(long prefix, byte[] key, byte @Nullable [] value)
            implements Comparable<Write> {
        @Override
        public int compareTo(Write other) {
            return prefix != other.prefix
                    ? Long.compareUnsigned(prefix, other.prefix)
                    : Arrays.compareUnsigned(key, other.key);
        }
    }

    private final MapState<Bytes, Bytes> rows;
    private List<Write> pending = new ArrayList<>();
    private long pendingBytes;

    public KeyedRowStore(KeyedStateStore state) {
        this.rows =
                state.getMapState(
                        new MapStateDescriptor<>(
                                "rows", new Bytes.Serializer(), new Bytes.Serializer()));
    }

    @Override
    public void write(byte[] key, byte @Nullable [] value) {
        long prefix =
                (long) key.length << 56 | Long.reverseBytes(Hashing.word(key, 0, key.length)) >>> 8;
        pending.add(new Write(prefix, key, value));
        pendingBytes += BYTES_PER_WRITE + key.length + (value == null ? 0 : value.length);
        if (pendingBytes > MOST_PENDING_BYTES) {
            sync();
        }
    }

    /**
     * Writes in the order of the stored keys, which RocksDB inserts faster and compresses better.
     */
    @Override
    public void sync() {
        Collections.sort(pending);
        for (int from = 0; from < pending.size(); from += BATCH) {
            List<Write> batch = pending.subList(from, Math.min(pending.size(), from + BATCH));
            access(() -> apply(batch));
        }
        pending = new ArrayList<>();
        pendingBytes = 0;
    }

    private void apply(List<Write> batch) throws Exception {
        Map<Bytes, Bytes> puts = new LinkedHashMap<>();
        for (Write write : batch) {
            if (write.value == null) {
                rows.remove(new Bytes(write.key));
            } else {
                puts.put(new Bytes(write.key), new Bytes(write.value));
            }
        }
        rows.putAll(puts);
    }

    @Override
    public void forEach(BiConsumer<byte[], byte[]> visitor) {
        access(
                () ->
                        rows.iterator()
                                .forEachRemaining(
                                        entry ->
                                                visitor.accept(
                                                        entry.getKey().content(),
                                                        entry.getValue().content())));
    }

    private static void access(ThrowingRunnable<Exception> action) {
        ThrowingRunnable.unchecked(action).run();
    }
}
