package dev.flinkivm.engine.order;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.aggregate.Numbers;
import dev.flinkivm.engine.aggregate.SentGroups;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Finder;
import dev.flinkivm.engine.delta.RecordIndex;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.RangeJoin;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A range join that gives pairs, or groups of them: Δ(L ⋈ R) = ΔL ⋈ R + (L + ΔL) ⋈ ΔR. A changed
 * row visits the entries of the other side that it matches, at logarithmic cost for each.
 */
@Internal
public final class RangeViews implements Operator {
    private final RangeJoin join;
    private final Arena arena;
    private final Numbers numbers;
    private final RangeSide[] sides;
    private final @Nullable SentGroups totals;

    /** For each side and output, its column in that side's rows and in its entries, or -1. */
    private final int[][] inRow;

    private final int[][] inEntry;

    /**
     * The side whose inserts go first. Rows that come after the other side's visit its fewer
     * entries.
     */
    private final int first;

    /**
     * The side of which {@linkplain RangeJoin#wantsOnlyExtremesOf only extremes} are wanted, or -1.
     * Groups then count no pairs, and know only whether they have any.
     */
    private final int shadowed;

    /** The side whose rows must lie in intervals of the other, or -1. */
    private final int points;

    private final long[] row;
    private final long[] own;
    private final long[] matching;
    private final long[] best;
    private final Words words;

    /** For each side, the indexes that accesses start from. */
    private final List<List<RecordIndex>> indexes = List.of(new ArrayList<>(), new ArrayList<>());

    private long visits;

    public RangeViews(Words words, RangeJoin join) {
        List<Measure> measures = Lists.concat(List.of(Measure.Sum.COUNT), join.measures());
        this.join = join;
        this.words = words;
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.sides =
                new RangeSide[] {
                    new RangeSide(words, join, 0, measures), new RangeSide(words, join, 1, measures)
                };
        this.totals =
                join.kind() == RangeJoin.Kind.GROUPS
                        ? new SentGroups(words, join.outputs().size(), join.width(), 1)
                        : null;
        this.inRow = new int[2][];
        this.inEntry = new int[2][];
        for (int side = 0; side < 2; side++) {
            inRow[side] =
                    join.outputs().stream()
                            .mapToInt(join.atoms().get(side).variables()::indexOf)
                            .toArray();
            inEntry[side] = join.outputs().stream().mapToInt(sides[side]::columnInEntry).toArray();
        }
        this.first = sides[1].hasOneEntryForEachKey() || !sides[0].isGrouped() ? 1 : 0;
        this.shadowed = join.wantsOnlyExtremesOf(0) ? 0 : join.wantsOnlyExtremesOf(1) ? 1 : -1;
        this.points = join.hasIntervals(0) ? 1 : join.hasIntervals(1) ? 0 : -1;
        this.row = new long[join.outputs().size()];
        this.own = new long[measures.size()];
        this.matching = new long[measures.size()];
        this.best = new long[measures.size()];
    }

    @Override
    public Rows input(int side) {
        return sides[side]::note;
    }

    @Override
    public List<Prefetcher.Access> accesses(
            int side, Prefetcher prefetcher, IntUnaryOperator column) {
        return List.of(sides[side].rows.access(prefetcher, column));
    }

    @Override
    public void flush(@Nullable Rows out) {
        // Deletes go first, so that no pair mixes a row that has left with one that has come.
        propagate(1 - first, -1, out);
        propagate(first, -1, out);
        propagate(first, 1, out);
        propagate(1 - first, 1, out);
        if (totals != null) {
            totals.flush(out);
        }
        sides[0].rows.clean();
        sides[1].rows.clean();
    }

    /** Applies one side's changes of one sign. */
    private void propagate(int side, int sign, @Nullable Rows out) {
        PendingRows rows = sides[side].rows;
        PendingRows others = sides[1 - side].rows;
        // Past this, it is cheaper to take the other side out, and put it back when this one is
        // done.
        long enough =
                totals != null && sides[side].hasOneEntryForEachKey()
                        ? visits + 4L * others.size() + 4
                        : Long.MAX_VALUE;
        rows.forEachDirty(
                record -> {
                    long change = rows.pending(record);
                    if (Long.signum(change) == sign && visits < enough) {
                        long shadow =
                                side == shadowed && sign > 0
                                        ? sides[side].shadow(record)
                                        : Words.NULL;
                        commit(side, record);
                        shadow = side == shadowed && sign < 0 ? sides[side].shadow(record) : shadow;
                        match(side, record, change, shadow, out);
                    }
                });
        if (visits >= enough) {
            others.forEach(record -> takeOut(1 - side, record, out));
            rows.forEachDirty(
                    record -> {
                        if (Long.signum(rows.pending(record)) == sign) {
                            commit(side, record);
                        }
                    });
            others.forEach(record -> match(1 - side, record, others.copies(record), out));
        }
    }

    private void commit(int side, long record) {
        List<RecordIndex> own = indexes.get(side);
        for (int i = 0; i < own.size(); i++) {
            own.get(i).add(record, sides[side].rows.pending(record));
        }
        sides[side].commit(record);
    }

    /** Takes a row's pairs out of the result, though the row stays. */
    private void takeOut(int side, long record, @Nullable Rows out) {
        long copies = sides[side].rows.copies(record);
        if (shadowed < 0) {
            match(side, record, -copies, out);
        } else if (copies != 0) {
            SentGroups groups = requireNonNull(totals);
            sides[1 - side].search(
                    sides[side],
                    record,
                    Words.NULL,
                    entry -> groups.set(groups.open(pair(side, record, entry)), 0, Words.ZERO));
        }
    }

    private long[] pair(int side, long record, long entry) {
        for (int i = 0; i < row.length; i++) {
            row[i] =
                    arena.get(
                            inRow[side][i] >= 0
                                    ? record + inRow[side][i]
                                    : entry + inEntry[1 - side][i]);
        }
        return row;
    }

    private void match(int side, long record, long copies, @Nullable Rows out) {
        match(side, record, copies, Words.NULL, out);
    }

    private void match(int side, long record, long copies, long shadow, @Nullable Rows out) {
        if (copies == 0 || (out == null && totals == null)) {
            return;
        }
        RangeSide other = sides[1 - side];
        sides[side].measureRow(record, copies, own);
        other.search(
                sides[side],
                record,
                shadow,
                entry -> {
                    visits++;
                    other.measure(entry, matching);
                    if (matching[0] == Words.ZERO) {
                        return;
                    }
                    pair(side, record, entry);
                    if (totals == null) {
                        requireNonNull(out)
                                .accept(row, Weights.multiply(copies, Weights.of(matching[0])));
                    } else {
                        addTo(totals, side, record, entry, copies > 0);
                    }
                });
    }

    private void addTo(SentGroups groups, int side, long record, long entry, boolean gains) {
        long group = groups.open(row);
        for (int i = 0; i < own.length; i++) {
            if (i == 0 && shadowed >= 0) {
                long mine = sides[side].groupOf(record);
                long count =
                        side == shadowed
                                ? extreme(side, mine, entry, 0)
                                : extreme(shadowed, entry, mine, 0);
                groups.set(group, 0, count == Words.NULL ? Words.ZERO : count);
            } else if (sides[side].parts.get(i) instanceof Measure.Extreme) {
                if (gains && side == points) {
                    groups.improve(group, i, sides[side].parts.get(i), own[i]);
                } else {
                    groups.set(group, i, extreme(side, sides[side].groupOf(record), entry, i));
                }
            } else if (sides[1 - side].parts.get(i) instanceof Measure.Extreme) {
                groups.set(group, i, extreme(1 - side, entry, sides[side].groupOf(record), i));
            } else {
                groups.add(group, i, numbers.multiply(own[i], matching[i]));
            }
        }
    }

    /** An extreme of one side over the pairs of two groups, either of which may be gone. */
    private long extreme(int side, long group, long otherGroup, int measure) {
        if (group == 0 || otherGroup == 0) {
            return Words.NULL;
        }
        sides[side].measureAgainst(group, sides[1 - side], otherGroup, best);
        return best[measure];
    }

    @Override
    public void enumerate(Rows out) {
        if (totals == null) {
            sides[0].rows.forEach(record -> match(0, record, sides[0].rows.copies(record), out));
        } else {
            totals.enumerate(out);
        }
    }

    @Override
    public List<AtomReport> report() {
        return Lists.range(join.atoms().size()).stream()
                .map(side -> sides[side].rows.report(sides[1 - side].steps()))
                .toList();
    }

    @Override
    public long steps() {
        return sides[0].steps() + sides[1].steps();
    }

    /** Starts from the side that has more of the key. */
    @Override
    public @Nullable Finder finder(List<Integer> columns) {
        if (totals != null) {
            return null;
        }
        List<List<Integer>> places =
                join.atoms().stream()
                        .map(atom -> RecordIndex.places(join, columns, atom.variables()))
                        .toList();
        int side = RecordIndex.known(places.get(1)) > RecordIndex.known(places.get(0)) ? 1 : 0;
        PendingRows rows = sides[side].rows;
        RecordIndex index = new RecordIndex(words, places.get(side));
        rows.forEach(record -> index.add(record, rows.copies(record)));
        indexes.get(side).add(index);
        return (key, out) ->
                index.find(key, record -> match(side, record, rows.copies(record), out));
    }
}
