package dev.flinkivm.engine.order;

import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.util.Hashing;
import java.util.List;

/** Trees of rows in the order of some of their columns, and then of all. */
final class SortedRows extends SummedTree {
    private final Ranking.Key[] keys;
    private final int width;

    /** In a node: a hash of its row, or 0 until it is needed. */
    private final int hash;

    private boolean byHash;

    SortedRows(
            Words words, Layout layout, List<Ranking.Key> keys, int width, List<Measure> measures) {
        super(words, layout, measures);
        this.keys = keys.toArray(Ranking.Key[]::new);
        this.width = width;
        this.hash = layout.word();
    }

    /** Has an empty tree break ties by a hash first, which spares reading long values. */
    void breakTiesByHash() {
        byHash = true;
    }

    @Override
    protected int compare(long a, long b) {
        int sign = compareKeys(a, b);
        sign = sign == 0 && byHash ? Long.compare(hash(a), hash(b)) : sign;
        for (int column = 0; sign == 0 && column < width; column++) {
            sign = words.compareAny(arena.get(a + column), arena.get(b + column));
        }
        return sign;
    }

    /** Zero for rows that tie. */
    int compareKeys(long a, long b) {
        for (Ranking.Key key : keys) {
            long first = arena.get(a + key.column());
            long second = arena.get(b + key.column());
            if (first != second) {
                return compareValues(key, first, second);
            }
        }
        return 0;
    }

    int compareValues(Ranking.Key key, long first, long second) {
        if (first == Words.NULL || second == Words.NULL) {
            return first == second ? 0 : (first == Words.NULL) == key.nullsFirst() ? -1 : 1;
        }
        return words.compare(first, second, key.order()) * (key.descending() ? -1 : 1);
    }

    /**
     * A tree's shape depends on its rows alone. So even merges that round give, after a restore,
     * what they gave before.
     */
    @Override
    protected long priority(long node) {
        return Hashing.mix(1, hash(node));
    }

    private long hash(long node) {
        long own = arena.get(node + hash);
        if (own == 0) {
            for (int column = 0; column < width; column++) {
                own = Hashing.mix(own, words.hash(arena.get(node + column)));
            }
            arena.set(node + hash, own);
        }
        return own;
    }
}
