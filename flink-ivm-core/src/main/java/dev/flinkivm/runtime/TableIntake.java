package dev.flinkivm.runtime;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.engine.Calculator;
import dev.flinkivm.engine.Enclosureness;
import dev.flinkivm.engine.KeyedRows;
import dev.flinkivm.engine.TableRows;
import dev.flinkivm.engine.WindowedRows;
import dev.flinkivm.engine.memory.Hashing;
import dev.flinkivm.engine.memory.Prefetcher;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Stage;
import dev.flinkivm.runtime.row.Calculators;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.row.GeneratedCode;
import dev.flinkivm.runtime.row.WordRow;
import dev.flinkivm.runtime.source.Change;
import dev.flinkivm.runtime.state.Descriptor;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import org.apache.flink.metrics.Counter;
import org.apache.flink.table.data.RowData;
import org.jspecify.annotations.Nullable;

/**
 * Takes one table's changes: applies its primary key and its window, cuts the rows to the columns
 * used, and hands them to the routers.
 */
final class TableIntake {
    private final TableSpec spec;
    private final int index;
    private final Words words;
    private final Prefetcher prefetcher;
    private final Router.Route[] routes;
    private final SkippedDeletes skipped;
    private final Counter late;
    private final @Nullable Enclosureness lifespans;
    private final ColumnCodec[] codecs;
    private final int[] used;
    private final int[] key;
    private final long[] row;
    private final long[] identity;
    private final Fingerprints fingerprints;
    private final @Nullable TableRows kept;
    private final Prefetcher.@Nullable Lookup lookup;
    private final @Nullable Clock clock;

    /** What all tables of an intake share. */
    record Context(
            ViewPlan view,
            Words words,
            Prefetcher prefetcher,
            Descriptor descriptor,
            Calculators calculators,
            SkippedDeletes skipped,
            Counter late,
            @Nullable Enclosureness lifespans) {}

    TableIntake(Context context, int index, Router.Route[] routes) throws Exception {
        this.spec = context.view.tables().get(index);
        this.index = index;
        this.words = context.words;
        this.prefetcher = context.prefetcher;
        this.routes = routes;
        this.skipped = context.skipped;
        this.late = context.late;
        this.lifespans = context.lifespans;
        this.codecs = ColumnCodec.of(spec.type());
        this.used = Lists.ints(spec.used());
        this.key = Lists.ints(spec.key());
        this.row = new long[used.length];
        this.identity = new long[key.length > 0 ? key.length : used.length + 1];
        this.fingerprints =
                new Fingerprints(
                        words,
                        spec,
                        spec.insertOnly() || key.length > 0
                                ? spec.identity()
                                : spec.kept() ? spec.used() : storedAsTheyAre(context.view),
                        context.descriptor);
        TableSpec.Window window = spec.window();
        TableRows.Out out = (changed, weight) -> send(changed, weight, null);
        this.kept =
                window != null
                        ? new WindowedRows(
                                words,
                                index,
                                identity.length,
                                used.length,
                                key.length > 0,
                                window.rows(),
                                out)
                        : key.length > 0
                                ? new KeyedRows(
                                        words,
                                        index,
                                        key.length,
                                        used.length,
                                        spec.partialRows(),
                                        out)
                                : null;
        this.lookup = kept instanceof KeyedRows keyed ? keyed.lookup(prefetcher) : null;
        this.clock =
                window == null || window.clock() == null
                        ? null
                        : new Clock(window, window.clock(), context);
    }

    /** The columns that every port copies, which therefore need no fingerprint. */
    private List<Integer> storedAsTheyAre(ViewPlan view) {
        List<Integer> stored = new ArrayList<>(Lists.range(used.length));
        view.plan().stages().stream()
                .flatMap(stage -> stage.feeds().stream())
                .filter(feed -> feed.producer().equals(new Stage.Producer(true, index)))
                .flatMap(feed -> feed.ports().stream())
                .forEach(
                        port ->
                                stored.retainAll(
                                        Lists.range(port.slots().size()).stream()
                                                .map(port.projection()::source)
                                                .toList()));
        return Lists.pick(spec.used(), stored);
    }

    @Nullable TableRows kept() {
        return kept;
    }

    /** Announces a change that will be accepted soon. */
    void expect(Change change) {
        RowData fields = change.row();
        if (lookup != null && fields != null) {
            prefetcher.add(lookup, readKey(fields));
        }
    }

    private long[] readKey(RowData fields) {
        for (int i = 0; i < key.length; i++) {
            identity[i] = codecs[key[i]].encode(words, fields, key[i]);
        }
        return identity;
    }

    void accept(Change change) {
        RowData fields = change.row();
        if (fields == null) {
            truncate();
            return;
        }
        boolean insert = change.kind() == Change.Kind.INSERT;
        if (insert || key.length == 0) {
            for (int i = 0; i < used.length; i++) {
                row[i] = codecs[used[i]].encode(words, fields, used[i]);
            }
        }
        fingerprints.pointTo(fields, change.position());
        if (kept == null) {
            send(row, insert ? 1 : -1, spec.judged() ? fingerprints : null);
            return;
        }
        if (key.length > 0) {
            readKey(fields);
        } else {
            System.arraycopy(row, 0, identity, 0, row.length);
            identity[row.length] = fingerprints.fingerprint(0);
        }
        if (insert) {
            insert(kept, change, fields);
        } else if (!delete(kept)) {
            skipped.add(spec.name(), change.position());
        }
    }

    private void insert(TableRows rows, Change change, RowData fields) {
        BitSet unchanged = change.unchanged();
        if (unchanged != null && Arrays.stream(used).anyMatch(unchanged::get)) {
            long[] old = new long[used.length];
            if (!rows.read(identity, old)) {
                throw new IvmException(
                        "Line or offset "
                                + change.position()
                                + ": the change to table "
                                + spec.name()
                                + " leaves out the unchanged value of "
                                + Lists.pick(spec.type().getFieldNames(), Lists.list(unchanged))
                                + ", and no earlier row has its key. Read the log from its snapshot"
                                + " on, or set REPLICA IDENTITY FULL on the source table.");
            }
            for (int i = 0; i < used.length; i++) {
                row[i] = unchanged.get(used[i]) ? old[i] : row[i];
            }
        }
        if (!rows.insert(
                identity, row, clock == null ? 0 : clock.read(fields, change.position()))) {
            late.inc();
        }
        if (clock != null && !clock.window.streamWatermarks()) {
            advance(clock.rowWatermark);
        }
    }

    private boolean delete(TableRows rows) {
        for (int generation = 1; !rows.delete(identity); generation++) {
            if (generation >= fingerprints.generations()) {
                return false;
            }
            identity[row.length] = fingerprints.fingerprint(generation);
        }
        return true;
    }

    private void truncate() {
        if (kept != null) {
            kept.truncate();
            return;
        }
        for (Router.Route route : routes) {
            route.truncate();
        }
    }

    private boolean send(long[] changed, long weight, Router.@Nullable Identity judged) {
        boolean taken = false;
        for (Router.Route route : routes) {
            taken |= route.send(words, changed, weight, judged);
        }
        if (lifespans != null && taken) {
            long hash = Hashing.mix(index, judged == null ? 0 : judged.fingerprint(0));
            for (long word : changed) {
                hash = Hashing.mix(hash, words.hash(word));
            }
            lifespans.add(hash, weight > 0);
        }
        return taken;
    }

    /**
     * Takes a watermark of the stream. The last one, which ends a bounded input, stands for the
     * latest that any row gave.
     */
    void watermark(long time) {
        if (clock != null && clock.window.streamWatermarks()) {
            advance(time == Long.MAX_VALUE ? clock.rowWatermark : time);
        }
    }

    private void advance(long watermark) {
        long span = requireNonNull(clock).window.millis();
        if (watermark > Long.MIN_VALUE + span) {
            ((WindowedRows) requireNonNull(kept)).expire(watermark - span);
        }
    }

    /** Stores how far time has come. */
    void saveClock(Descriptor descriptor) throws Exception {
        if (clock != null) {
            descriptor.put(
                    clock.name,
                    clock.rowWatermark + " " + ((WindowedRows) requireNonNull(kept)).horizon());
        }
    }

    /** Reads rows' event times. */
    private final class Clock {
        final TableSpec.Window window;
        final String name = "clock of table " + (index + 1);
        long rowWatermark;
        private final int[] reads;
        private final Calculator calculator;
        private final WordRow result;
        private final long[] arguments = new long[codecs.length];

        Clock(TableSpec.Window window, GeneratedCode code, Context context) throws Exception {
            this.window = window;
            this.reads = Lists.ints(code.reads());
            this.calculator = context.calculators.apply(code);
            this.result = new WordRow(code.output());
            String[] saved =
                    context.descriptor
                            .keep(name, () -> Long.MIN_VALUE + " " + Long.MIN_VALUE)
                            .split(" ", -1);
            this.rowWatermark = Long.parseLong(saved[0]);
            ((WindowedRows) requireNonNull(kept)).expire(Long.parseLong(saved[1]));
        }

        long read(RowData fields, long position) {
            for (int column : reads) {
                arguments[column] = codecs[column].encode(words, fields, column);
            }
            result.pointTo(words, requireNonNull(calculator.apply(words, arguments)));
            if (result.isNullAt(0)) {
                throw new IvmException(
                        (position > 0 ? "Line or offset " + position + ": a" : "A")
                                + " row of table "
                                + spec.name()
                                + " has no event time, which its window needs.");
            }
            if (!result.isNullAt(1)) {
                rowWatermark = Math.max(rowWatermark, result.getTimestamp(1, 3).getMillisecond());
            }
            return result.getTimestamp(0, 3).getMillisecond();
        }
    }
}
