package dev.flinkivm.engine.order;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.aggregate.MeasureValues;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.BadRows;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToLongFunction;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Places and running measures. Each row remembers what came before it when it was last sent. A
 * change walks on from its row until that is still true, or until the last place that is wanted. A
 * row behind that place is only put in its tree, or dropped if it can never come back.
 *
 * <p>Where that walk would pass many rows that send nothing, {@link Thresholds} finds the others.
 */
@Internal
public final class RankingViews implements Operator {
    /** So many rows are walked past faster than they are searched. */
    private static final int FEW = 32;

    private final Ranking ranking;
    private final Ranking.Places places;
    private final Words words;
    private final Arena arena;
    private final PendingRows rows;
    private final SortedRows tree;

    /**
     * Each has the root of its tree, and then the row at the last wanted place, if there is one.
     */
    private final RowTable partitions;

    /** The changed rows from which to walk. */
    private final WorkList reaching;

    private final @Nullable Thresholds thresholds;

    /** The partitions in which to search. */
    private final WorkList searched;

    private final MeasureValues values;
    private final BadRows bad;
    private final boolean drops;

    /**
     * In a row: the address of its tree's root, and as last sent, its copies and what came before
     * it.
     */
    private final int root;

    private final int sentCopies;
    private final int sentBefore;

    /** The places taken before a row, then the running measures. */
    private final long[] old;

    private final long[] now;

    private final long[] result;

    /** Where rows expire, any row may come back into the wanted places. */
    public RankingViews(Words words, Ranking ranking, BadRows bad, boolean expires) {
        this.drops = ranking.forgets() && !expires;
        this.bad = bad;
        int width = ranking.input().width();
        List<Measure> measures = Lists.concat(List.of(Measure.Sum.COUNT), ranking.running());
        Layout layout = new Layout(width);
        this.ranking = ranking;
        this.places = ranking.places();
        this.words = words;
        this.arena = words.arena();
        this.tree = new SortedRows(words, layout, ranking.order(), width, measures);
        boolean searches =
                ranking.bounds() != null
                        || places.offset() > FEW
                        || (!places.numbered()
                                && (places.limited() ? places.last() > FEW : places.offset() > 0));
        this.thresholds = searches ? new Thresholds(tree, layout, ranking) : null;
        this.root = layout.word();
        this.sentCopies = layout.word();
        this.sentBefore = layout.words(measures.size());
        this.reaching = new WorkList(arena, layout.word());
        this.rows = new PendingRows(words, width, layout);
        this.partitions = new RowTable(words, ranking.partition(), 3);
        this.searched = new WorkList(arena, ranking.partition() + 2);
        this.values = new MeasureValues(words, measures, Lists.range(width));
        this.old = new long[measures.size()];
        this.now = new long[measures.size()];
        this.result = new long[ranking.width()];
    }

    @Override
    public Rows input(int index) {
        return rows;
    }

    @Override
    public List<Prefetcher.Access> accesses(
            int input, Prefetcher prefetcher, IntUnaryOperator column) {
        return List.of(rows.access(prefetcher, column));
    }

    @Override
    public void flush(@Nullable Rows out) {
        rows.forEachDirty(this::place);
        for (long row = reaching.poll(); row != 0; row = reaching.poll()) {
            settle(row, out);
            long next = next(row);
            while (next != 0 && settle(next, out)) {
                next = next(next);
            }
        }
        for (long partition = searched.poll(); partition != 0; partition = searched.poll()) {
            long top = partition + ranking.partition();
            requireNonNull(thresholds).findFlipped(top, reaching);
            for (long row = reaching.poll(); row != 0; row = reaching.poll()) {
                settle(row, out);
            }
            if (drops && tree.count(arena.get(top), 0) >= places.last()) {
                arena.set(top + 1, tree.at(top, 0, places.last()));
            }
        }
        rows.forEachDirty(this::removeIfGone);
        rows.clean();
    }

    /** The next row whose result may depend on what comes before it, or 0. */
    private long next(long row) {
        long top = arena.get(row + root);
        if (thresholds == null) {
            return tree.next(top, row);
        }
        return result.length == ranking.shown() ? 0 : thresholds.nextShown(arena.get(top), row);
    }

    /** A row that has gone keeps its node until the others are settled, with no weight. */
    private void place(long row) {
        long[] columns = rows.read(row);
        if (drops && arena.get(row + root) == 0 && isBehindLast(row, columns)) {
            return;
        }
        long copies = rows.commit(row);
        boolean counts = places.numbered() || places.limited() || places.offset() > 0;
        tree.set(
                row,
                0,
                Words.ONE,
                !counts
                        ? 0
                        : places.numbering() == Ranking.Numbering.DENSE_RANK
                                ? Math.min(copies, 1)
                                : copies);
        for (int i = 1; i < now.length; i++) {
            tree.set(row, i, values.of(columns, i), copies);
        }
        if (arena.get(row + root) == 0) {
            arena.set(row + root, partitions.obtain(columns) + ranking.partition());
            tree.add(arena.get(row + root), row);
        } else {
            tree.refresh(arena.get(row + root), row);
        }
        long last = arena.get(arena.get(row + root) + 1);
        if (thresholds != null) {
            reaching.add(row);
            searched.add(arena.get(row + root) - ranking.partition());
        } else if (last == 0 || last == row || tree.compare(row, last) < 0) {
            reaching.add(row);
        } else {
            words.store(row + sentBefore, Words.small(places.last()));
        }
    }

    private boolean isBehindLast(long row, long[] columns) {
        long partition = partitions.find(columns);
        long last = partition == 0 ? 0 : arena.get(partition + ranking.partition() + 1);
        return last != 0 && tree.compare(row, last) > 0;
    }

    private void removeIfGone(long row) {
        if (rows.copies(row) == 0 && arena.get(row + root) != 0) {
            long top = arena.get(row + root);
            tree.remove(top, row);
            for (int i = 0; i < now.length; i++) {
                words.store(row + sentBefore + i, Words.NULL);
            }
            if (arena.get(top) == 0) {
                partitions.remove(top - ranking.partition());
            }
        }
    }

    /** Sends the change of one row, and says whether what comes before it has changed. */
    private boolean settle(long row, @Nullable Rows out) {
        tree.before(arena.get(row + root), row, now);
        long was = arena.get(row + sentCopies);
        long is =
                places.numbering() == Ranking.Numbering.ROW_NUMBER
                        ? rows.copies(row)
                        : Math.min(rows.copies(row), 1);
        if (thresholds != null) {
            thresholds.remember(row, now, each(row), is, end(row, now, is) > start(row, now, is));
            tree.refresh(arena.get(row + root), row);
        }
        now[0] = Words.small(Math.min(Weights.of(now[0]), places.last()));
        readSent(row);
        if (out != null) {
            sendChange(row, was, is, out);
        }
        arena.set(row + sentCopies, is);
        long last = arena.get(row + root) + 1;
        long left = places.last() - Words.asSmall(now[0]);
        if (left > 0 && left <= Weights.of(tree.own(row, 0))) {
            arena.set(last, row);
        } else if (arena.get(last) == row) {
            arena.set(last, 0);
        }
        for (int i = 0; i < now.length; i++) {
            words.store(row + sentBefore + i, now[i]);
        }
        return !Arrays.equals(old, now);
    }

    /** What one copy of a row adds to each measure. */
    private IntToLongFunction each(long row) {
        return measure -> values.of(rows.read(row), measure);
    }

    private void readSent(long row) {
        for (int i = 0; i < old.length; i++) {
            old[i] = arena.get(row + sentBefore + i);
        }
    }

    private void sendChange(long row, long was, long is, Rows out) {
        long oldStart = start(row, old, was);
        long oldEnd = end(row, old, was);
        long start = start(row, now, is);
        long end = end(row, now, is);
        if (result.length == ranking.shown()) {
            sendCopies(row, end - start - (oldEnd - oldStart), out);
        } else if (Arrays.equals(old, 1, old.length, now, 1, now.length)) {
            // The places that it keeps give the same rows as before.
            send(row, old, oldStart, Math.min(oldEnd, start), -1, out);
            send(row, old, Math.max(oldStart, end), oldEnd, -1, out);
            send(row, now, start, Math.min(end, oldStart), 1, out);
            send(row, now, Math.max(start, oldEnd), end, 1, out);
        } else {
            send(row, old, oldStart, oldEnd, -1, out);
            send(row, now, start, end, 1, out);
        }
    }

    /** A row's wanted places are those after its start and up to its end. */
    private long start(long row, long[] before, long copies) {
        long failing =
                thresholds == null ? 0 : thresholds.passing(before, each(row), copies, false);
        return Math.max(Words.asSmall(before[0]) + failing, places.offset());
    }

    private long end(long row, long[] before, long copies) {
        long passing =
                thresholds == null ? copies : thresholds.passing(before, each(row), copies, true);
        return Math.max(
                start(row, before, copies),
                Math.min(Words.asSmall(before[0]) + passing, places.last()));
    }

    private void sendCopies(long row, long copies, Rows out) {
        if (copies != 0 && fits(rows.read(row), copies)) {
            out.accept(rows.read(row), copies);
        }
    }

    /** Sends a row at each place after one and up to another. */
    private void send(long row, long[] before, long after, long last, int weight, Rows out) {
        for (long place = after + 1; place <= last; place++) {
            long[] columns = rows.read(row);
            if (!fits(columns, weight)) {
                continue;
            }
            System.arraycopy(columns, 0, result, 0, ranking.shown());
            if (places.numbered()) {
                result[ranking.shown()] = Words.small(place);
            }
            for (int i = 1; i < before.length; i++) {
                result[ranking.shown() + i - 1] =
                        tree.merge(
                                i,
                                before[i],
                                tree.times(
                                        i,
                                        values.of(columns, i),
                                        place - Words.asSmall(before[0])));
            }
            out.accept(result, weight);
        }
    }

    private boolean fits(long[] row, long weight) {
        for (Ranking.Key key : ranking.order()) {
            Aggregation.Result type = key.range();
            long sum = row[key.column()];
            if (type != null && sum != Words.NULL && !type.holds(words.asInteger(sum))) {
                bad.add(
                        new BadRows.Cause(
                                "The rows are ordered by "
                                        + ranking.names().get(key.column())
                                        + ", which is "
                                        + words.asInteger(sum)
                                        + " and overflows "
                                        + type.name()
                                        + ". Cast its terms to a wider type."),
                        weight);
                return false;
            }
        }
        return true;
    }

    @Override
    public void enumerate(Rows out) {
        rows.forEach(
                row -> {
                    readSent(row);
                    long start = start(row, old, arena.get(row + sentCopies));
                    long end = end(row, old, arena.get(row + sentCopies));
                    if (result.length == ranking.shown()) {
                        sendCopies(row, end - start, out);
                    } else {
                        send(row, old, start, end, 1, out);
                    }
                });
    }

    @Override
    public List<AtomReport> report() {
        return List.of(rows.report(tree.steps));
    }

    @Override
    public long steps() {
        return tree.steps;
    }
}
