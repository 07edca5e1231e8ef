package dev.flinkivm.engine.aggregate;

import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.util.Internal;
import org.jspecify.annotations.Nullable;

/**
 * The groups of an operator's result. Each is a record of its key, then its count and measures, and
 * those again as they were last sent.
 */
@Internal
public final class SentGroups {
    private final Words words;
    private final Arena arena;
    private final Numbers numbers;
    private final RowTable groups;
    private final WorkList dirty;
    private final int keys;

    private final int hidden;
    private final int measures;

    private final long[] before;
    private final long[] after;

    /** So many of the first measures, of which the first is the count, are not sent. */
    public SentGroups(Words words, int keys, int width, int hidden) {
        this.hidden = hidden;
        this.words = words;
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.keys = keys;
        this.measures = hidden + width - keys;
        this.groups = new RowTable(words, keys, 2 * measures + 1);
        this.dirty = new WorkList(arena, keys + 2 * measures);
        this.before = new long[width];
        this.after = new long[width];
    }

    /** A group that is about to change. */
    public long open(long[] key) {
        long group = groups.obtain(key);
        dirty.add(group);
        return group;
    }

    public void add(long group, int measure, long term) {
        long sum = arena.get(group + keys + measure);
        set(group, measure, sum == Words.NULL ? term : numbers.addTimes(sum, term, 1));
    }

    /** Takes one more value into an extreme. */
    public void improve(long group, int measure, Measure extreme, long value) {
        set(group, measure, numbers.merge(extreme, arena.get(group + keys + measure), value));
    }

    public void set(long group, int measure, long value) {
        words.store(group + keys + measure, value);
    }

    public void flush(@Nullable Rows out) {
        for (long group = dirty.poll(); group != 0; group = dirty.poll()) {
            long now = group + keys;
            long sent = now + measures;
            boolean was = arena.get(sent) != Words.NULL;
            boolean is = arena.get(now) != Words.ZERO;
            read(group, sent, before);
            read(group, now, after);
            if (out != null) {
                out.change(was ? before : null, is ? after : null);
            }
            for (int i = 0; i < measures; i++) {
                words.store(now + i, is ? arena.get(now + i) : Words.NULL);
                words.store(sent + i, arena.get(now + i));
            }
            if (!is) {
                groups.remove(group);
            }
        }
    }

    private long[] read(long group, long version, long[] row) {
        groups.key(group, row);
        for (int i = hidden; i < measures; i++) {
            row[keys + i - hidden] = arena.get(version + i);
        }
        return row;
    }

    public void enumerate(Rows out) {
        groups.forEach(group -> out.accept(read(group, group + keys, after), 1));
    }

    public long get(long group, int measure) {
        return arena.get(group + keys + measure);
    }

    public int size() {
        return groups.size();
    }

    public long bytes() {
        return (long) groups.size() * groups.recordWords() * Long.BYTES;
    }
}
