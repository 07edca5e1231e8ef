package dev.flinkivm.engine.fold;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.aggregate.MeasureValues;
import dev.flinkivm.engine.aggregate.Numbers;
import dev.flinkivm.engine.aggregate.SentGroups;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Heaviest;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.RowTable;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.memory.WorkList;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.tree.Hypergraph;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntUnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Σ R(a) × S(a, b) × T(b), where a and b are the two ends of an <i>edge</i>. One end of each edge
 * <i>keeps</i> the product of the edge and its other end, in one sum for all edges that it keeps.
 * The other end lists the edge.
 *
 * <p>A change at an end reads its sum and walks its list. On the way it takes the edges whose other
 * end has less than half its degree. Few ends can have a greater one, so a list is O(√N) long, and
 * an edge changes hands again only once a degree has doubled or halved.
 */
@Internal
public final class HubViews implements Operator {
    private final Words words;
    private final Arena arena;
    private final Numbers numbers;

    /** With the count, which comes first. */
    private final int measures;

    private final Table edges;
    private final Table[] ends = new Table[2];
    private final SentGroups groups;
    private final long[] group;
    private final long[] sums;

    /** In an edge: its two ends, the side that lists it, and its neighbours there. */
    private final int endOf;

    private final int listedBy;
    private final int previous;
    private final int next;

    /**
     * The records of one atom: its shared variables, the sum of its part of each measure, and more.
     */
    private final class Table {
        final Layout layout;
        final MeasureValues values;
        final int[] columns;
        final int[] outputs;
        final long[] key;
        final int own;

        /** In an end: what this batch adds to its own sums, those that it keeps, and its edges. */
        final int change;

        final int kept;
        final int degree;
        final int first;
        final WorkList dirty;
        final RowTable records;

        /** Where an edge has an end's key. */
        final int[] inEdge;

        long changes;
        long rows;
        long walked;

        Table(Join join, int atom, List<Measure> all) {
            List<BitSet> shared = Hypergraph.edges(join.atoms(), Bits.of(join.outputs()));
            List<Integer> link = Bits.list(shared.get(atom));
            List<Integer> variables = join.atoms().get(atom).variables();
            int endSums = atom == 0 ? 0 : measures;
            this.layout = new Layout(link.size());
            this.values =
                    new MeasureValues(
                            words,
                            all.stream()
                                    .map(
                                            each ->
                                                    requireNonNull(
                                                            each.restrictedTo(join.ownedBy(atom))))
                                    .toList(),
                            variables);
            this.columns = link.stream().mapToInt(variables::indexOf).toArray();
            this.outputs = join.outputs().stream().mapToInt(link::indexOf).toArray();
            this.inEdge = link.stream().mapToInt(Bits.list(shared.get(0))::indexOf).toArray();
            this.key = new long[link.size()];
            this.own = layout.words(measures);
            this.change = layout.words(endSums);
            this.kept = layout.words(endSums);
            this.degree = layout.word();
            this.first = layout.word();
            this.dirty = new WorkList(arena, layout.word());
            this.records = new RowTable(words, link.size(), layout.payload());
        }

        long obtain(long[] row, int[] places) {
            for (int i = 0; i < key.length; i++) {
                key[i] = row[places[i]];
            }
            return records.obtain(key);
        }

        long take(long[] row, long weight) {
            changes++;
            rows += weight;
            return obtain(row, columns);
        }
    }

    public HubViews(Words words, Join join) {
        List<Measure> all = Lists.concat(List.of(Measure.Sum.COUNT), join.measures());
        this.words = words;
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.measures = all.size();
        this.edges = new Table(join, 0, all);
        Arrays.setAll(ends, side -> new Table(join, 1 + side, all));
        this.groups = new SentGroups(words, join.outputs().size(), join.width(), 1);
        this.group = new long[join.outputs().size()];
        this.sums = new long[measures];
        this.endOf = edges.records.extend(2);
        this.listedBy = edges.records.extend(1);
        this.previous = edges.records.extend(1);
        this.next = edges.records.extend(1);
    }

    @Override
    public Rows input(int atom) {
        return atom == 0 ? this::changeEdge : (row, weight) -> note(ends[atom - 1], row, weight);
    }

    @Override
    public List<Prefetcher.Access> accesses(
            int atom, Prefetcher prefetcher, IntUnaryOperator column) {
        Table table = atom == 0 ? edges : ends[atom - 1];
        List<Prefetcher.Access> accesses = new ArrayList<>();
        accesses.add(
                prefetcher.access(
                        table.records, Arrays.stream(table.columns).map(column).toArray()));
        for (int side = 0; atom == 0 && side < 2; side++) {
            accesses.add(
                    prefetcher.access(
                            ends[side].records,
                            Arrays.stream(ends[side].inEdge)
                                    .map(place -> column.applyAsInt(edges.columns[place]))
                                    .toArray()));
        }
        return accesses;
    }

    /** A sum that was never set is zero. */
    private long get(long address) {
        long word = arena.get(address);
        return word == Words.NULL ? Words.ZERO : word;
    }

    private void add(long address, long term) {
        words.store(address, numbers.add(get(address), term));
    }

    private void note(Table table, long[] row, long weight) {
        long end = table.take(row, weight);
        for (int i = 0; i < measures; i++) {
            add(
                    end + table.change + i,
                    numbers.addTimes(Words.ZERO, table.values.of(row, i), weight));
        }
        table.dirty.add(end);
    }

    private long end(long edge, int side) {
        return arena.get(edge + endOf + side);
    }

    private long degree(long edge, int side) {
        return arena.get(end(edge, side) + ends[side].degree);
    }

    private void changeEdge(long[] row, long weight) {
        long edge = edges.take(row, weight);
        if (edges.records.created()) {
            for (int side = 0; side < 2; side++) {
                arena.set(edge + endOf + side, ends[side].obtain(edges.key, ends[side].inEdge));
                arena.add(end(edge, side) + ends[side].degree, 1);
            }
            list(edge, degree(edge, 0) < degree(edge, 1) ? 0 : 1);
        }
        int lister = (int) arena.get(edge + listedBy);
        Table keeper = ends[1 - lister];
        for (int i = 0; i < measures; i++) {
            long change = numbers.addTimes(Words.ZERO, edges.values.of(row, i), weight);
            long product = numbers.multiply(change, get(end(edge, lister) + ends[lister].own + i));
            add(edge + edges.own + i, change);
            add(end(edge, 1 - lister) + keeper.kept + i, product);
            sums[i] = numbers.multiply(product, get(end(edge, 1 - lister) + keeper.own + i));
        }
        addToGroup(edges, edge);
        if (get(edge + edges.own) == Words.ZERO) {
            unlist(edge);
            for (int side = 0; side < 2; side++) {
                arena.add(end(edge, side) + ends[side].degree, -1);
                ends[side].dirty.add(end(edge, side));
            }
            edges.records.remove(edge);
        }
    }

    private void addToGroup(Table table, long record) {
        if (Arrays.stream(sums).allMatch(sum -> sum == Words.ZERO)) {
            return;
        }
        Arrays.setAll(group, i -> arena.get(record + table.outputs[i]));
        long opened = groups.open(group);
        for (int i = 0; i < measures; i++) {
            groups.add(opened, i, sums[i]);
        }
    }

    private void list(long edge, int side) {
        long head = end(edge, side) + ends[side].first;
        long first = arena.get(head);
        arena.set(edge + listedBy, side);
        arena.set(edge + previous, head);
        arena.set(edge + next, first);
        if (first != 0) {
            arena.set(first + previous, edge + next);
        }
        arena.set(head, edge);
    }

    /** What comes before an edge is the address of the word that names it. */
    private void unlist(long edge) {
        long following = arena.get(edge + next);
        arena.set(arena.get(edge + previous), following);
        if (following != 0) {
            arena.set(following + previous, arena.get(edge + previous));
        }
    }

    @Override
    public void flush(@Nullable Rows out) {
        for (int side = 0; side < 2; side++) {
            Table table = ends[side];
            for (long end = table.dirty.poll(); end != 0; end = table.dirty.poll()) {
                boolean changed = false;
                for (int i = 0; i < measures; i++) {
                    changed |= get(end + table.change + i) != Words.ZERO;
                }
                if (changed) {
                    changeEnd(side, end);
                }
                // With no rows and no edges, all its sums are zero.
                if (get(end + table.own) == Words.ZERO && arena.get(end + table.degree) == 0) {
                    table.records.remove(end);
                }
            }
        }
        groups.flush(out);
    }

    private void changeEnd(int side, long end) {
        Table table = ends[side];
        Table others = ends[1 - side];
        Arrays.setAll(sums, i -> get(end + table.kept + i));
        for (long following = arena.get(end + table.first); following != 0; table.walked++) {
            long edge = following;
            following = arena.get(edge + next);
            long other = end(edge, 1 - side);
            boolean takes = degree(edge, side) > 2 * degree(edge, 1 - side);
            for (int i = 0; i < measures; i++) {
                long own = get(edge + edges.own + i);
                long product = numbers.multiply(own, get(other + others.own + i));
                long lost =
                        takes
                                ? numbers.addTimes(Words.ZERO, get(end + table.own + i), -1)
                                : get(end + table.change + i);
                sums[i] = numbers.add(sums[i], product);
                add(other + others.kept + i, numbers.multiply(own, lost));
                if (takes) {
                    add(end + table.kept + i, product);
                }
            }
            if (takes) {
                unlist(edge);
                list(edge, 1 - side);
            }
            arena.tick();
        }
        for (int i = 0; i < measures; i++) {
            long change = get(end + table.change + i);
            sums[i] = numbers.multiply(sums[i], change);
            add(end + table.own + i, change);
            words.store(end + table.change + i, Words.ZERO);
        }
        addToGroup(table, end);
    }

    @Override
    public void enumerate(Rows out) {
        groups.enumerate(out);
    }

    @Override
    public List<AtomReport> report() {
        return Stream.of(edges, ends[0], ends[1])
                .map(
                        table ->
                                new AtomReport(
                                        table.changes,
                                        table.walked,
                                        table.rows,
                                        table.records.size(),
                                        (long) table.records.size()
                                                * table.records.recordWords()
                                                * Long.BYTES,
                                        0,
                                        0,
                                        Heaviest.none()))
                .toList();
    }

    @Override
    public long steps() {
        return Stream.of(edges, ends[0], ends[1])
                .mapToLong(table -> table.changes + table.walked)
                .sum();
    }
}
