package dev.flinkivm.engine.fold;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.aggregate.SentGroups;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Heaviest;
import dev.flinkivm.engine.delta.Rows;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.engine.operator.Operator;
import dev.flinkivm.plan.Reduce;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The groups of a {@link Reduce} whose code subtracts: w(key) := w(key) + weight × lift(row). */
@Internal
public final class RingViews implements Operator, Rows {
    /** After the number of a group's rows: how many of them count, and their sum. */
    private static final int TAKEN = 1;

    private static final int SUM = 2;

    private final Words words;
    private final Calculator code;
    private final SentGroups groups;
    private final int[] arguments;
    private final int taken;
    private long changes;
    private long rows;

    public RingViews(Words words, Reduce reduce, Calculator code) {
        this.words = words;
        this.code = code;
        this.groups = new SentGroups(words, reduce.keys(), reduce.width(), SUM);
        this.arguments = Lists.ints(reduce.reduction().arguments());
        this.taken = reduce.reduction().taken();
    }

    @Override
    public Rows input(int index) {
        return this;
    }

    @Override
    public void accept(long[] row, long weight) {
        changes++;
        rows += weight;
        long group = groups.open(row);
        groups.add(group, 0, words.ofLong(weight));
        if (row[taken] != Words.ONE) {
            return;
        }
        groups.add(group, TAKEN, words.ofLong(weight));
        int entry = Reduction.ARGUMENTS + arguments.length;
        long[] entries = new long[2 * entry];
        entries[Reduction.SUMMARY] = groups.get(group, SUM);
        entries[Reduction.COPIES] = entries[Reduction.SUMMARY] == Words.NULL ? 0 : 1;
        entries[entry + Reduction.COPIES] = weight;
        for (int i = 0; i < arguments.length; i++) {
            entries[entry + Reduction.ARGUMENTS + i] = row[arguments[i]];
        }
        groups.set(
                group,
                SUM,
                groups.get(group, TAKEN) == Words.ZERO
                        ? Words.NULL
                        : requireNonNull(code.apply(words, entries))[0]);
    }

    @Override
    public void flush(@Nullable Rows out) {
        groups.flush(out);
    }

    @Override
    public void enumerate(Rows out) {
        groups.enumerate(out);
    }

    @Override
    public List<AtomReport> report() {
        return List.of(
                new AtomReport(
                        changes, 0, rows, groups.size(), groups.bytes(), 0, 0, Heaviest.none()));
    }

    @Override
    public long steps() {
        return changes;
    }
}
