package dev.flinkivm.engine.order;

import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.SortedGroups;
import java.util.List;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/** A group has a tree of its distinct rows with their weights, and the results last sent. */
abstract class SortedGroupViews implements Operator {
    final Words words;
    final Arena arena;
    final SortedRows tree;
    final int keys;
    private final PendingRows rows;
    private final RowTable groups;
    private final WorkList changed;
    private final int root;
    private final int wasSent;
    private final int sent;
    private final long[] before;
    private final long[] after;

    /** Takes the last words of the rows' layout. */
    SortedGroupViews(SortedRows tree, Layout row, SortedGroups node) {
        int width = node.input().width();
        Layout group = new Layout(node.keys());
        this.words = tree.words;
        this.arena = words.arena();
        this.keys = node.keys();
        this.tree = tree;
        this.rows = new PendingRows(words, width, row);
        this.root = group.word();
        this.wasSent = group.word();
        this.sent = group.words(node.width() - keys);
        this.changed = new WorkList(arena, group.word());
        this.groups = new RowTable(words, keys, group.payload());
        this.before = new long[node.width()];
        this.after = new long[node.width()];
    }

    static SortedRows treeOf(Words words, Layout row, SortedGroups node, List<Ranking.Key> order) {
        return new SortedRows(words, row, order, node.input().width(), List.of(Measure.Sum.COUNT));
    }

    /** How often one copy of a row counts. */
    abstract long weight(long[] row);

    /** One of a group's results, given the root of its tree; NULL if no row counts. */
    abstract long result(long top, int index);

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
        rows.clean();
        for (long group = changed.poll(); group != 0; group = changed.poll()) {
            boolean was = arena.get(group + wasSent) != 0;
            boolean is = arena.get(group + root) != 0;

            read(group, before);
            for (int i = 0; i < after.length - keys; i++) {
                words.store(group + sent + i, result(group + root, i));
            }
            arena.set(group + wasSent, 1);
            if (out != null) {
                out.change(was ? before : null, is ? read(group, after) : null);
            }
            if (!is) {
                groups.remove(group);
            }
        }
    }

    private void place(long row) {
        if (rows.pending(row) == 0) {
            return;
        }
        boolean was = rows.copies(row) != 0;
        long copies = rows.commit(row);
        long[] columns = rows.read(row);
        long group = groups.obtain(columns);
        changed.add(group);
        if (copies == 0) {
            tree.remove(group + root, row);
            return;
        }
        tree.set(row, 0, Words.ONE, Weights.multiply(copies, weight(columns)));
        if (was) {
            tree.refresh(group + root, row);
        } else {
            tree.add(group + root, row);
        }
    }

    private long[] read(long group, long[] row) {
        groups.key(group, row);
        for (int i = keys; i < row.length; i++) {
            row[i] = arena.get(group + sent + i - keys);
        }
        return row;
    }

    @Override
    public void enumerate(Rows out) {
        groups.forEach(group -> out.accept(read(group, after), 1));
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
