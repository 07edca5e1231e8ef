package dev.flinkivm.runtime.state;

import dev.flinkivm.engine.RowStore;
import java.util.HashMap;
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
    private final MapState<Bytes, Bytes> rows;
    private final Map<Bytes, Bytes> batch = new HashMap<>();

    public KeyedRowStore(KeyedStateStore state) {
        this.rows =
                state.getMapState(
                        new MapStateDescriptor<>(
                                "rows", new Bytes.Serializer(), new Bytes.Serializer()));
    }

    @Override
    public void write(byte[] key, byte @Nullable [] value) {
        if (value == null) {
            access(() -> rows.remove(new Bytes(key)));
            return;
        }
        batch.put(new Bytes(key), new Bytes(value));
        if (batch.size() == BATCH) {
            sync();
        }
    }

    @Override
    public void sync() {
        if (!batch.isEmpty()) {
            access(() -> rows.putAll(batch));
            batch.clear();
        }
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
