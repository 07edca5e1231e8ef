package dev.flinkivm.runtime.row;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.util.Interrupts;
import java.util.List;
import java.util.Objects;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.table.runtime.dataview.PerKeyStateDataViewStore;
import org.apache.flink.table.runtime.generated.AggsHandleFunction;
import org.apache.flink.table.runtime.generated.GeneratedAggsHandleFunction;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.table.types.logical.VarBinaryType;
import org.apache.flink.util.FlinkRuntimeException;
import org.apache.flink.util.InstantiationUtil;
import org.jspecify.annotations.Nullable;

/**
 * Runs one of Flink's aggregate functions, or a user's, over the entries of a {@link Reduction}.
 *
 * @param arguments those of the function; null if the one argument is a summary
 * @param value the type of the result, if it gives that; null if it gives a summary
 */
@Internal
public record AggregateCode(
        GeneratedAggsHandleFunction handler,
        @Nullable RowType arguments,
        List<DataType> accumulators,
        @Nullable LogicalType value,
        boolean merges,
        @Override String digest)
        implements OwnCode {

    /** So many copies of a row are added faster than they are doubled. */
    private static final int FEW = 32;

    @Override
    public Calculator start(RuntimeContext context) throws Exception {
        ClassLoader loader = context.getUserCodeClassLoader();
        AggsHandleFunction function = InstantiationUtil.clone(handler, loader).newInstance(loader);
        function.open(new PerKeyStateDataViewStore(context));
        return new Running(this, function);
    }

    private static final class Running implements Calculator, AutoCloseable {
        private final AggregateCode code;
        private final AggsHandleFunction function;
        private final Accumulators summaries;
        private final WordRow row;
        private final long[] arguments;
        private final @Nullable ColumnCodec result;

        Running(AggregateCode code, AggsHandleFunction function) {
            RowType input =
                    Objects.requireNonNullElse(code.arguments, RowType.of(new VarBinaryType()));
            this.code = code;
            this.function = function;
            this.summaries = new Accumulators(code.accumulators);
            this.row = new WordRow(input);
            this.arguments = new long[input.getFieldCount()];
            this.result =
                    code.value == null ? null : ColumnCodec.of(RowType.of(code.value), true)[0];
        }

        @Override
        public long[] apply(Words words, long[] entries) {
            byte[] summary;
            try {
                addAll(words, entries);
                if (result != null) {
                    return new long[] {result.encode(words, function.getValue(), 0)};
                }
                summary = summaries.write(function.getAccumulators());
            } catch (Exception e) {
                if (result != null) {
                    throw new FlinkRuntimeException("An aggregate of the query failed: " + e, e);
                }
                Interrupts.check();
                summary = Accumulators.failure(e);
            }
            return new long[] {words.ofBytes(summary, 0, summary.length)};
        }

        private void addAll(Words words, long[] entries) throws Exception {
            int entry = Reduction.ARGUMENTS + arguments.length;
            byte[][] merged = new byte[entries.length / entry][];
            for (int i = 0; i < merged.length; i++) {
                merged[i] = summary(words, entries, i * entry);
            }
            function.setAccumulators(function.createAccumulators());
            for (int i = 0; i < merged.length; i++) {
                if (merged[i] != null) {
                    function.merge(summaries.read(merged[i]));
                } else if (code.arguments != null) {
                    add(words, entries, i * entry, entries[i * entry + Reduction.COPIES]);
                }
            }
        }

        private void add(Words words, long[] entries, int at, long copies) throws Exception {
            System.arraycopy(entries, at + Reduction.ARGUMENTS, arguments, 0, arguments.length);
            for (long copy = 0; copy < copies; copy++) {
                words.arena().tick();
                function.accumulate(row.pointTo(words, arguments));
            }
        }

        /**
         * That of all of an entry's copies; null if they are better added one by one, or are of no
         * rows.
         */
        private byte @Nullable [] summary(Words words, long[] entries, int at) throws Exception {
            long copies = entries[at + Reduction.COPIES];
            long given = entries[at + Reduction.SUMMARY];
            given =
                    given == Words.NULL && code.arguments == null
                            ? entries[at + Reduction.ARGUMENTS]
                            : given;
            if (given != Words.NULL) {
                return times(words.asBytes(given), copies);
            }
            if (code.arguments == null || !code.merges || copies <= FEW) {
                return null;
            }
            function.setAccumulators(function.createAccumulators());
            add(words, entries, at, 1);
            return times(summaries.write(function.getAccumulators()), copies);
        }

        private byte[] times(byte[] summary, long copies) throws Exception {
            if (copies == 1) {
                return summary;
            }
            byte[] half = times(summary, copies / 2);
            function.setAccumulators(summaries.read(half));
            function.merge(summaries.read(half));
            if (copies % 2 == 1) {
                function.merge(summaries.read(summary));
            }
            return summaries.write(function.getAccumulators());
        }

        @Override
        public void close() throws Exception {
            function.close();
        }
    }
}
