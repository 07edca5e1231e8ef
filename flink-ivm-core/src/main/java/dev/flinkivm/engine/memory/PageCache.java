package dev.flinkivm.engine.memory;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A bounded cache of small pages over a {@link Disk}, with clock replacement. */
final class PageCache implements AutoCloseable {
    private static final int PAGE_BITS = 6;
    private static final int PAGE_WORDS = 1 << PAGE_BITS;
    private static final int CHUNK_PAGE_BITS = Arena.CHUNK_BITS - PAGE_BITS;
    private static final int CHUNK_PAGES = 1 << CHUNK_PAGE_BITS;
    private static final int SPACE_SHIFT = 32;
    private static final int LEAST_FRAMES = 4;

    /** A page table holds one of these, or a frame's number plus one. */
    private static final int UNTOUCHED = 0;

    private static final int ON_DISK = -1;
    private static final byte USED = 1;
    private static final byte DIRTY = 2;
    private final Disk disk;
    private final long[][] slabs;
    private final byte[] flags;
    private final int[] pageOfFrame;
    private final @Nullable Space[] ownerOfFrame;
    private int hand;
    private long spaces;
    private long accesses;
    private long misses;

    PageCache(Disk disk, long bytes) {
        this.disk = disk;
        int frames =
                (int) Math.min(1 << 30, Math.max(LEAST_FRAMES, bytes / (PAGE_WORDS * Long.BYTES)));
        this.slabs = new long[(frames + CHUNK_PAGES - 1) / CHUNK_PAGES][];
        this.flags = new byte[frames];
        this.pageOfFrame = new int[frames];
        this.ownerOfFrame = new Space[frames];
    }

    Space newSpace() {
        return new Space(spaces++ << SPACE_SHIFT);
    }

    long hits() {
        return accesses - misses;
    }

    long misses() {
        return misses;
    }

    @Override
    public void close() {
        disk.close();
    }

    private static int offset(int frame) {
        return (frame & (CHUNK_PAGES - 1)) << PAGE_BITS;
    }

    private int freeFrame() {
        while (true) {
            int frame = hand;
            hand = hand + 1 == flags.length ? 0 : hand + 1;
            if ((flags[frame] & USED) != 0) {
                flags[frame] &= DIRTY;
                continue;
            }
            Space owner = ownerOfFrame[frame];
            if (owner != null) {
                owner.evict(frame);
            }
            if (slabs[frame >>> CHUNK_PAGE_BITS] == null) {
                slabs[frame >>> CHUNK_PAGE_BITS] =
                        new long[Math.min(CHUNK_PAGES, flags.length) * PAGE_WORDS];
            }
            return frame;
        }
    }

    /** The pages of one arena. */
    final class Space {
        private final long firstPage;
        private int[][] tables = new int[0][];

        private Space(long firstPage) {
            this.firstPage = firstPage;
        }

        long get(long address) {
            int frame = frame((int) (address >>> PAGE_BITS));
            flags[frame] |= USED;
            return slabs[frame >>> CHUNK_PAGE_BITS][
                    offset(frame) + ((int) address & (PAGE_WORDS - 1))];
        }

        void set(long address, long word) {
            int frame = frame((int) (address >>> PAGE_BITS));
            flags[frame] = USED | DIRTY;
            slabs[frame >>> CHUNK_PAGE_BITS][offset(frame) + ((int) address & (PAGE_WORDS - 1))] =
                    word;
        }

        /** Takes over a chunk that was on the heap. */
        void adopt(int index, long[] chunk) {
            for (int word = 0; word < chunk.length; word += PAGE_WORDS) {
                int frame = frame((index << CHUNK_PAGE_BITS) + (word >>> PAGE_BITS));
                System.arraycopy(
                        chunk, word, slabs[frame >>> CHUNK_PAGE_BITS], offset(frame), PAGE_WORDS);
            }
        }

        @SuppressWarnings("ReferenceEquality")
        void drop() {
            for (int frame = 0; frame < flags.length; frame++) {
                if (ownerOfFrame[frame] == this) {
                    ownerOfFrame[frame] = null;
                    flags[frame] = 0;
                }
            }
            disk.discard(firstPage, firstPage + (1L << SPACE_SHIFT));
        }

        private int frame(int page) {
            accesses++;
            int chunk = page >>> CHUNK_PAGE_BITS;
            int[] table = chunk < tables.length ? tables[chunk] : null;
            int entry = table == null ? UNTOUCHED : table[page & (CHUNK_PAGES - 1)];
            return entry > 0 ? entry - 1 : load(page, entry);
        }

        private int load(int page, int entry) {
            int frame = freeFrame();
            long[] slab = slabs[frame >>> CHUNK_PAGE_BITS];
            if (entry == ON_DISK) {
                misses++;
                disk.read(firstPage + page, slab, offset(frame), PAGE_WORDS);
                flags[frame] = 0;
            } else {
                Arrays.fill(slab, offset(frame), offset(frame) + PAGE_WORDS, 0);
                flags[frame] = DIRTY;
            }
            ownerOfFrame[frame] = this;
            pageOfFrame[frame] = page;
            record(page, frame + 1);
            return frame;
        }

        private void evict(int frame) {
            if ((flags[frame] & DIRTY) != 0) {
                disk.write(
                        firstPage + pageOfFrame[frame],
                        slabs[frame >>> CHUNK_PAGE_BITS],
                        offset(frame),
                        PAGE_WORDS);
            }
            record(pageOfFrame[frame], ON_DISK);
        }

        private void record(int page, int entry) {
            int chunk = page >>> CHUNK_PAGE_BITS;
            if (chunk >= tables.length) {
                tables = Arrays.copyOf(tables, Math.max(chunk + 1, tables.length * 2));
            }
            if (tables[chunk] == null) {
                tables[chunk] = new int[CHUNK_PAGES];
            }
            tables[chunk][page & (CHUNK_PAGES - 1)] = entry;
        }
    }
}
