package dev.flinkivm.engine.order;

import dev.flinkivm.engine.aggregate.MeasureValues;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Calls with OVER that read the rows around each row. Each copy of a row is a node in its
 * partition's tree, and remembers the values that it was last sent with. A batch first changes the
 * trees, and then works out anew the rows that its changes reach, each once.
 */
@Internal
public final class FrameViews implements Operator, Rows {
    private final Framing framing;
    private final Words words;
    private final Arena arena;
    private final SortedRows tree;
    private final MeasureValues values;
    private final FramePart[] parts;

    /** Their last column numbers the copies. The first copy counts them all. */
    private final PendingRows rows;

    /** Each has the root of its tree. */
    private final RowTable partitions;

    private final WorkList emptied;
    private final WorkList changed;
    private final WorkList reached;

    /**
     * In a row: the address of its tree's root, its place while it is reached, and whether it has
     * been sent.
     */
    private final int root;

    private final int place;
    private final int wasSent;

    /** In a row: the last batch that reached all of its subtree. */
    private final int covered;

    /** In a row, for each part: its value as sent, its newest one, and the batch of that. */
    private final int sent;

    private final int now;
    private final int batchOf;

    private final long[] copy;
    private final long[] result;
    private long batch;

    public FrameViews(
            Words words, Framing framing, Function<Projection.Code, Calculator> compiler) {
        int width = framing.input().width() + 1;
        int count = framing.parts().size();
        List<Measure> measures = new ArrayList<>(List.of(Measure.Sum.COUNT));
        List<int[]> needed =
                framing.parts().stream()
                        .map(
                                part ->
                                        FramePart.measures(part).stream()
                                                .mapToInt(each -> Lists.place(measures, each))
                                                .toArray())
                        .toList();
        Layout layout = new Layout(width);
        this.framing = framing;
        this.words = words;
        this.arena = words.arena();
        this.tree = new SortedRows(words, layout, framing.order(), width, measures);
        this.values = new MeasureValues(words, measures, Lists.range(width));
        this.parts = new FramePart[count];
        Arrays.setAll(
                parts,
                i ->
                        FramePart.of(
                                tree,
                                layout,
                                framing,
                                framing.parts().get(i),
                                needed.get(i),
                                compiler));
        this.root = layout.word();
        this.place = layout.word();
        this.wasSent = layout.word();
        this.covered = layout.word();
        this.sent = layout.words(count);
        this.now = tree.hold(layout, count);
        this.batchOf = layout.words(count);
        this.changed = new WorkList(arena, layout.word());
        this.reached = new WorkList(arena, layout.word());
        this.rows = new PendingRows(words, width, layout);
        this.partitions = new RowTable(words, framing.partition(), 2);
        this.emptied = new WorkList(arena, framing.partition() + 1);
        this.copy = new long[width];
        this.result = new long[framing.width()];
    }

    @Override
    public Rows input(int index) {
        return this;
    }

    @Override
    public void accept(long[] row, long weight) {
        System.arraycopy(row, 0, copy, 0, copy.length - 1);
        copy[copy.length - 1] = Words.ZERO;
        rows.accept(copy, weight);
    }

    @Override
    public void flush(@Nullable Rows out) {
        batch++;
        rows.forEachDirty(this::spread);
        rows.forEachDirty(row -> put(row, out));
        for (long row = changed.poll(); row != 0; row = changed.poll()) {
            reach(row);
        }
        // All old rows leave before a new one comes, so that no key is there twice.
        for (long left = reached.size(); left > 0; left--) {
            long row = reached.poll();
            if (differs(row)) {
                retract(row, out);
                reached.add(row);
            }
        }
        for (long row = reached.poll(); row != 0; row = reached.poll()) {
            send(row, out);
        }
        for (long partition = emptied.poll(); partition != 0; partition = emptied.poll()) {
            if (arena.get(partition + framing.partition()) == 0) {
                partitions.remove(partition);
            }
        }
        rows.clean();
    }

    /** Has a row's further copies come or go. */
    private void spread(long row) {
        long had = rows.copies(row);
        long has = Weights.add(had, rows.pending(row));
        for (long number = Math.max(1, Math.min(had, has)); number < Math.max(had, has); number++) {
            System.arraycopy(rows.read(row), 0, copy, 0, copy.length);
            copy[copy.length - 1] = Words.small(number);
            rows.accept(copy, has > had ? 1 : -1);
        }
    }

    private void put(long row, @Nullable Rows out) {
        boolean was = rows.copies(row) > 0;
        if (was == rows.commit(row) > 0) {
            return;
        }
        changed.add(row);
        if (was) {
            retract(row, out);
            tree.remove(arena.get(row + root), row);
            emptied.add(arena.get(row + root) - framing.partition());
            return;
        }
        long[] columns = rows.read(row);
        for (int i = 0; i < values.size(); i++) {
            tree.set(row, i, values.of(columns, i), 1);
        }
        arena.set(row + root, partitions.obtain(columns) + framing.partition());
        tree.add(arena.get(row + root), row);
    }

    private void reach(long row) {
        long top = arena.get(row + root);
        long before = tree.countWhile(top, other -> tree.compare(other, row) < 0);
        long through = before + (rows.copies(row) > 0 ? 1 : 0);
        long first = before + 1;
        long last = through;
        for (int i = 0; i < parts.length; i++) {
            FramePart part = parts[i];
            part.aim(top, row, before, through);
            if (part.first <= part.last) {
                first = Math.min(first, part.first);
                last = Math.max(last, part.last);
            }
            if (part.goesOn) {
                walk(top, i, part.last + 1, 1);
            }
            if (part.goesBack) {
                walk(top, i, part.first - 1, -1);
            }
        }
        cover(arena.get(top), 0, first, last);
    }

    /** Reaches rows until one part stays as it was, or an earlier walk has been there. */
    private void walk(long top, int part, long start, int step) {
        long size = tree.count(arena.get(top), 0);
        for (long at = start; at >= 1 && at <= size; at += step) {
            long row = tree.at(top, 0, at);
            arena.set(row + place, at);
            if (arena.get(row + batchOf + part) == batch || !differs(row, part)) {
                return;
            }
            reached.add(row);
        }
    }

    /** Reaches a subtree's rows from one place to another, given how many rows come before it. */
    private void cover(long node, long before, long first, long last) {
        tree.steps++;
        long size = tree.count(node, 0);
        if (size == 0
                || first > last
                || last <= before
                || first > before + size
                || arena.get(node + covered) == batch) {
            return;
        }
        long own = before + tree.count(arena.get(node + tree.left), 0) + 1;
        cover(arena.get(node + tree.left), before, first, last);
        if (first <= own && own <= last) {
            arena.set(node + place, own);
            reached.add(node);
        }
        cover(arena.get(node + tree.right), own, first, last);
        if (first <= before + 1 && last >= before + size) {
            arena.set(node + covered, batch);
        }
    }

    private boolean differs(long row) {
        boolean differs = false;
        for (int part = 0; part < parts.length; part++) {
            differs |= differs(row, part);
        }
        return differs;
    }

    /** Brings one value up to date, and says whether the row has yet to be sent with it. */
    private boolean differs(long row, int part) {
        if (arena.get(row + batchOf + part) != batch) {
            arena.set(row + batchOf + part, batch);
            words.store(
                    row + now + part,
                    parts[part].value(arena.get(row + root), row, arena.get(row + place)));
        }
        return arena.get(row + wasSent) == 0
                || arena.get(row + now + part) != arena.get(row + sent + part);
    }

    private void retract(long row, @Nullable Rows out) {
        if (out != null && arena.get(row + wasSent) != 0) {
            out.accept(asSent(row), -1);
        }
        arena.set(row + wasSent, 0);
        for (int part = 0; part < parts.length; part++) {
            words.store(row + sent + part, Words.NULL);
        }
    }

    private void send(long row, @Nullable Rows out) {
        arena.set(row + wasSent, 1);
        for (int part = 0; part < parts.length; part++) {
            words.store(row + sent + part, arena.get(row + now + part));
        }
        if (out != null) {
            out.accept(asSent(row), 1);
        }
    }

    private long[] asSent(long row) {
        for (int i = 0; i < result.length; i++) {
            result[i] = arena.get(i < framing.shown() ? row + i : row + sent + i - framing.shown());
        }
        return result;
    }

    @Override
    public void enumerate(Rows out) {
        rows.forEach(
                row -> {
                    if (arena.get(row + wasSent) != 0) {
                        out.accept(asSent(row), 1);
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
