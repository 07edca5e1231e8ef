package dev.flinkivm.engine.memory;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.flink.annotation.Internal;

/**
 * Reads, side by side, the memory that the next few changes will need one after another.
 *
 * <p>A look-up is a chain of cache misses: a slot, then a record, then the ends of its lists. A
 * processor overlaps misses only if no one of them waits for another, so each link is followed for
 * all the look-ups at once. Nothing here affects a result.
 */
@Internal
public final class Prefetcher {
    /** Below this size the processor's caches hold an arena anyway. */
    private static final long WORTHWHILE_BYTES = 1 << 20;

    private static final int WORDS_PER_LINE = 8;
    private static final int MOST_LINES = 3;

    /**
     * A look-up that a kind of change causes: a table, the key's columns in the change, and lists
     * in the record found.
     */
    public static final class Lookup {
        private final RowTable table;
        private final int[] columns;
        private final long[] key;
        private final List<RowLists> lists = new ArrayList<>();
        private final int[] heads = new int[3];

        public Lookup(RowTable table, int[] columns) {
            this.table = table;
            this.columns = columns.clone();
            this.key = new long[columns.length];
        }

        /** Adds a list whose head is at that offset. */
        public Lookup thenList(RowLists list, int head) {
            heads[lists.size()] = head;
            lists.add(list);
            return this;
        }
    }

    private final Arena arena;
    private Lookup[] lookups = new Lookup[64];

    /** For each look-up its hash, and later its record. */
    private long[] found = new long[64];

    private long[] addresses = new long[64 * MOST_LINES];
    private int count;

    public Prefetcher(Arena arena) {
        this.arena = arena;
    }

    public boolean isWorthwhile() {
        return arena.heapBytes() > WORTHWHILE_BYTES;
    }

    /** Notes a look-up for a change that is to come. */
    public void add(Lookup lookup, long[] change) {
        if (count == lookups.length) {
            lookups = Arrays.copyOf(lookups, count * 2);
            found = Arrays.copyOf(found, count * 2);
            addresses = Arrays.copyOf(addresses, count * 2 * MOST_LINES);
        }
        for (int i = 0; i < lookup.key.length; i++) {
            lookup.key[i] = change[lookup.columns[i]];
        }
        lookups[count] = lookup;
        found[count] = lookup.table.hash(lookup.key);
        addresses[count] = lookup.table.slotOf(found[count]);
        count++;
    }

    /** Reads what the noted look-ups will. */
    public void run() {
        arena.touch(addresses, count);
        int next = 0;
        for (int i = 0; i < count; i++) {
            long record = lookups[i].table.likelyRecord(found[i]);
            found[i] = record;
            int last =
                    Math.min(lookups[i].table.recordWords() - 1, (MOST_LINES - 1) * WORDS_PER_LINE);
            for (int word = 0;
                    record != 0 && word < last + WORDS_PER_LINE;
                    word += WORDS_PER_LINE) {
                addresses[next++] = record + Math.min(word, last);
            }
        }
        arena.touch(addresses, next);
        next = 0;
        for (int i = 0; i < count; i++) {
            for (int list = 0; found[i] != 0 && list < lookups[i].lists.size(); list++) {
                long end = lookups[i].lists.get(list).end(found[i] + lookups[i].heads[list]);
                if (end != 0) {
                    addresses[next++] = end - 1;
                }
            }
        }
        arena.touch(addresses, next);
        count = 0;
    }
}
