package dev.flinkivm.engine.memory;

import static java.util.Objects.requireNonNull;

import java.util.Arrays;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * A space of 64-bit words, with an allocator. Views hold addresses in place of references, so that
 * the same code runs whether the words are on the heap or behind a {@link PageCache}. Address 0 is
 * never handed out.
 */
@Internal
public final class Arena implements AutoCloseable {
    /**
     * As large as G1 takes without treating it as humongous: each access also reads its chunk's
     * length.
     */
    static final int CHUNK_BITS = 15;

    static final int CHUNK_WORDS = 1 << CHUNK_BITS;
    private static final int EXACT_SIZES = 64;
    private static final int FIRST_CHUNK_WORDS = 256;
    private final Storage storage;
    private final long[] freeLists = new long[EXACT_SIZES + 8 * 32];

    /** A chunk is null once the arena has moved to disk. */
    private long[] @Nullable [] chunks = new long[1][];

    private PageCache.@Nullable Space paged;
    private long top = 1;
    private long capacity;
    private long heapBytes;
    private long liveWords;

    /** Keeps the compiler from dropping reads whose values nobody needs. */
    @SuppressWarnings("UnusedVariable")
    private long touched;

    Arena(Storage storage) {
        this.storage = storage;
    }

    public long get(long address) {
        long[] chunk = chunks[(int) (address >>> CHUNK_BITS)];
        return chunk != null
                ? chunk[(int) address & (CHUNK_WORDS - 1)]
                : requireNonNull(paged).get(address);
    }

    public void set(long address, long word) {
        long[] chunk = chunks[(int) (address >>> CHUNK_BITS)];
        if (chunk != null) {
            chunk[(int) address & (CHUNK_WORDS - 1)] = word;
        } else {
            requireNonNull(paged).set(address, word);
        }
    }

    /** Adds to a word and returns the sum. */
    public long add(long address, long amount) {
        long sum = get(address) + amount;
        set(address, sum);
        return sum;
    }

    /** Reads words only to have them in the processor's cache. */
    public void touch(long[] addresses, int count) {
        long sum = 0;
        for (int i = 0; i < count; i++) {
            sum += get(addresses[i]);
        }
        touched = sum;
    }

    /** The bytes that it has on the heap; none once it is behind the cache. */
    public long heapBytes() {
        return heapBytes;
    }

    /** Copies words between ranges that do not overlap. */
    public void copy(long from, long to, int words) {
        for (int i = 0; i < words; i++) {
            set(to + i, get(from + i));
        }
    }

    /** Returns the address of that many zeroed words. */
    public long allocate(int words) {
        int size = rounded(words);
        int list = freeList(size);
        long address = freeLists[list];
        liveWords += size;
        if (address != 0) {
            freeLists[list] = get(address);
            for (int i = 0; i < words; i++) {
                set(address + i, 0);
            }
            return address;
        }
        address = top;
        top += size;
        while (top > capacity) {
            grow();
        }
        return address;
    }

    public void free(long address, int words) {
        int size = rounded(words);
        int list = freeList(size);
        liveWords -= size;
        set(address, freeLists[list]);
        freeLists[list] = address;
    }

    /** The bytes allocated and not freed. */
    public long liveBytes() {
        return liveWords * Long.BYTES;
    }

    /** Larger blocks come in eight sizes for each power of two. */
    private static int rounded(int words) {
        if (words < EXACT_SIZES) {
            return words;
        }
        int step = Integer.highestOneBit(words) >>> 3;
        return (words + step - 1) & -step;
    }

    private static int freeList(int size) {
        if (size < EXACT_SIZES) {
            return size;
        }
        int power = 31 - Integer.numberOfLeadingZeros(size);
        return EXACT_SIZES + 8 * (power - 6) + ((size >>> (power - 3)) & 7);
    }

    private void grow() {
        // The first chunk starts small, because a job may have thousands of nearly empty cells.
        long grown =
                capacity < CHUNK_WORDS
                        ? Math.max(FIRST_CHUNK_WORDS, capacity * 2)
                        : capacity + CHUNK_WORDS;
        int index = (int) ((grown - 1) >>> CHUNK_BITS);
        if (index == chunks.length) {
            chunks = Arrays.copyOf(chunks, index * 2);
        }
        long bytes = (grown - capacity) * Long.BYTES;
        if (paged == null && storage.reserve(bytes)) {
            heapBytes += bytes;
            long[] old = chunks[index];
            chunks[index] =
                    old == null
                            ? new long[(int) Math.min(grown, CHUNK_WORDS)]
                            : Arrays.copyOf(old, (int) grown);
        }
        capacity = grown;
    }

    /**
     * Moves every word behind the cache. Addresses stay valid, so this may happen at any
     * allocation.
     */
    void moveTo(PageCache.Space space) {
        for (int index = 0; index < chunks.length; index++) {
            long[] chunk = chunks[index];
            if (chunk != null) {
                chunks[index] = null;
                space.adopt(index, chunk);
            }
        }
        paged = space;
        heapBytes = 0;
    }

    @Override
    public void close() {
        if (paged != null) {
            paged.drop();
        }
        storage.release(this, heapBytes);
        chunks = new long[0][];
    }
}
