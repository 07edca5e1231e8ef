package dev.flinkivm.runtime.row;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.util.Lists;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.functions.util.FunctionUtils;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.runtime.generated.GeneratedFunction;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.util.Collector;
import org.apache.flink.util.FlinkRuntimeException;
import org.apache.flink.util.function.ThrowingRunnable;
import org.jspecify.annotations.Nullable;

/**
 * Calls a table function for an {@link dev.flinkivm.plan.Expand}.
 *
 * @param input the types of the columns that it reads
 */
@Internal
public record TableCode(
        GeneratedFunction<FlatMapFunction<RowData, RowData>> function,
        RowType input,
        RowType output,
        @Override List<Integer> reads,
        @Override String digest)
        implements OwnCode {

    @Override
    public Calculator start(RuntimeContext context) throws Exception {
        return new Running(this, Calculators.open(function, context));
    }

    private static final class Running implements Calculator, Collector<RowData>, AutoCloseable {
        private final FlatMapFunction<RowData, RowData> function;
        private final int[] reads;
        private final long[] arguments;
        private final WordRow input;
        private final ColumnCodec[] output;
        private LongStream.Builder values = LongStream.builder();
        private @Nullable Words words;

        Running(TableCode code, FlatMapFunction<RowData, RowData> function) {
            this.function = function;
            this.reads = Lists.ints(code.reads);
            this.arguments = new long[reads.length];
            this.input = new WordRow(code.input);
            this.output = ColumnCodec.of(code.output, true);
        }

        @Override
        public long[] apply(Words own, long[] row) {
            words = own;
            values = LongStream.builder();
            Arrays.setAll(arguments, i -> row[reads[i]]);
            try {
                function.flatMap(input.pointTo(own, arguments), this);
            } catch (Exception e) {
                throw new FlinkRuntimeException("A table function of the query failed: " + e, e);
            }
            return values.build().toArray();
        }

        @Override
        public void collect(RowData row) {
            for (int i = 0; i < output.length; i++) {
                values.add(output[i].encode(requireNonNull(words), row, i));
            }
        }

        @Override
        public void close() {
            ThrowingRunnable.unchecked(() -> FunctionUtils.closeFunction(function)).run();
        }
    }
}
