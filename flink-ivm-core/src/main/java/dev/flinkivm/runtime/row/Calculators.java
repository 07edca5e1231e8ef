package dev.flinkivm.runtime.row;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.DataError;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.util.Lists;
import java.util.IdentityHashMap;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.DefaultOpenContext;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.functions.util.FunctionUtils;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.runtime.generated.GeneratedFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.FlinkRuntimeException;
import org.apache.flink.util.IOUtils;
import org.apache.flink.util.InstantiationUtil;
import org.jspecify.annotations.Nullable;

/** Starts an operator's generated functions, each once, and closes them. */
@Internal
public final class Calculators implements Function<Projection.Code, Calculator>, AutoCloseable {
    private final RuntimeContext context;
    private final IdentityHashMap<Projection.Code, Running> running = new IdentityHashMap<>();

    private final IdentityHashMap<OwnCode, Calculator> started = new IdentityHashMap<>();

    public Calculators(RuntimeContext context) {
        this.context = context;
    }

    @Override
    public Calculator apply(Projection.Code code) {
        return code instanceof OwnCode own
                ? started.computeIfAbsent(own, this::start)
                : start((GeneratedCode) code, false);
    }

    private Calculator start(OwnCode code) {
        try {
            return code.start(context);
        } catch (Exception e) {
            throw new FlinkRuntimeException("Could not open " + code.digest(), e);
        }
    }

    /** Equal code is generated once, and holds the user's functions. Each use has its own. */
    static FlatMapFunction<RowData, RowData> open(
            GeneratedFunction<FlatMapFunction<RowData, RowData>> code, RuntimeContext context)
            throws Exception {
        ClassLoader loader = context.getUserCodeClassLoader();
        FlatMapFunction<RowData, RowData> function =
                InstantiationUtil.clone(code, loader).newInstance(loader);
        FunctionUtils.setFunctionRuntimeContext(function, context);
        FunctionUtils.openFunction(function, DefaultOpenContext.INSTANCE);
        return function;
    }

    private Running start(GeneratedCode code, boolean remembers) {
        Running known = running.get(code);
        if (known == null) {
            Running[] apart = new Running[code.output().getFieldCount()];
            code.apart().forEach((result, own) -> apart[result] = start(own, true));
            known = new Running(code, context, apart, remembers);
            running.put(code, known);
        }
        return known;
    }

    @Override
    public void close() {
        try {
            IOUtils.closeAll(
                    Stream.concat(
                                    running.values().stream()
                                            .<AutoCloseable>map(
                                                    each ->
                                                            () ->
                                                                    FunctionUtils.closeFunction(
                                                                            each.function)),
                                    started.values().stream()
                                            .filter(AutoCloseable.class::isInstance)
                                            .map(AutoCloseable.class::cast))
                            .toList());
        } catch (Exception e) {
            throw new FlinkRuntimeException("Could not close a function", e);
        }
    }

    private static final class Running implements Calculator, Collector<RowData> {
        private final FlatMapFunction<RowData, RowData> function;
        private final int[] reads;
        private final int[][] comparisons;
        private final long[] arguments;
        private final WordRow input;
        private final ColumnCodec[] output;
        private final long[] result;
        private final @Nullable Running[] apart;

        /** If it remembers its last result: the arguments that gave it, or none yet. */
        private final long @Nullable [] last;

        private @Nullable RowData collected;

        Running(
                GeneratedCode code,
                RuntimeContext context,
                @Nullable Running[] apart,
                boolean remembers) {

            this.reads = Lists.ints(code.reads());
            this.comparisons = code.comparisons().stream().map(Lists::ints).toArray(int[][]::new);
            this.arguments = new long[reads.length + comparisons.length];
            this.input = new WordRow(code.input());
            this.output = ColumnCodec.of(code.output(), code.canonical());
            this.result = new long[output.length];
            this.apart = apart;
            this.last = remembers ? new long[arguments.length] : null;
            try {
                this.function = open(code.function(), context);
            } catch (Exception e) {
                throw new FlinkRuntimeException("Could not open " + code.digest(), e);
            }
        }

        @Override
        public long @Nullable [] apply(Words words, long[] row) {
            for (int i = 0; i < reads.length; i++) {
                arguments[i] = row[reads[i]];
            }
            for (int i = 0; i < comparisons.length; i++) {
                arguments[reads.length + i] =
                        arguments[comparisons[i][0]] == arguments[comparisons[i][1]]
                                ? Words.ONE
                                : Words.ZERO;
            }
            if (!repeats()) {
                run(words);
            }
            RowData computed = collected;
            if (computed == null) {
                return null;
            }
            for (int i = 0; i < result.length; i++) {
                Running other = apart[i];
                result[i] =
                        other == null
                                ? output[i].encode(words, computed, i)
                                : requireNonNull(other.apply(words, row))[0];
            }
            return result;
        }

        /** Only inline words are compared, since a reference may have been freed and used again. */
        private boolean repeats() {
            if (last == null) {
                return false;
            }
            boolean same = collected != null;
            for (int i = 0; i < last.length; i++) {
                same &= last[i] == arguments[i] && Words.isInline(last[i]);
                last[i] = arguments[i];
            }
            return same;
        }

        private void run(Words words) {
            collected = null;
            try {
                function.flatMap(input.pointTo(words, arguments), this);
            } catch (DataError e) {
                throw e;
            } catch (Exception e) {
                throw new FlinkRuntimeException("An expression of the query failed: " + e, e);
            }
        }

        @Override
        public void collect(RowData row) {
            collected = row;
        }

        @Override
        public void close() {}
    }
}
