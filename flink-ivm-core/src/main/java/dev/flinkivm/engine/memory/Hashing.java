package dev.flinkivm.engine.memory;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import org.apache.flink.annotation.Internal;

/** The hash functions. Routing and fingerprints use them, so they are part of the stored format. */
@Internal
public final class Hashing {
    private static final VarHandle LONGS =
            MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private Hashing() {}

    /** Folds one more word into a hash. */
    public static long mix(long hash, long word) {
        long h = (hash ^ word) * 0x9E3779B97F4A7C15L;
        h = (h ^ (h >>> 32)) * 0xD6E8FEB86659FD93L;
        return h ^ (h >>> 29);
    }

    public static long bytes(byte[] bytes, int offset, int length) {
        long hash = mix(1, length);
        for (int i = 0; i < length; i += Long.BYTES) {
            hash = mix(hash, word(bytes, offset + i, length - i));
        }
        return hash;
    }

    /** Up to eight bytes as a little-endian word. */
    public static long word(byte[] bytes, int offset, int available) {
        if (available >= Long.BYTES) {
            return (long) LONGS.get(bytes, offset);
        }
        if (offset + Long.BYTES <= bytes.length) {
            return (long) LONGS.get(bytes, offset) & ~(-1L << (Byte.SIZE * available));
        }
        return lastWord(bytes, offset, available);
    }

    private static long lastWord(byte[] bytes, int offset, int available) {
        long word = 0;
        for (int i = available - 1; i >= 0; i--) {
            word = (word << 8) | (bytes[offset + i] & 0xFF);
        }
        return word;
    }

    /** The inverse of {@link #word}. */
    static void putWord(long word, byte[] bytes, int offset, int available) {
        if (available >= Long.BYTES) {
            LONGS.set(bytes, offset, word);
            return;
        }
        for (int i = 0; i < available; i++) {
            bytes[offset + i] = (byte) (word >>> (8 * i));
        }
    }
}
