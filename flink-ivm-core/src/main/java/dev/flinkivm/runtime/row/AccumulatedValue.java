package dev.flinkivm.runtime.row;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.conversion.DataStructureConverter;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.jspecify.annotations.Nullable;

/** The value of a user's aggregate, given its summary. NULL is the summary of no rows. */
@Internal
public final class AccumulatedValue extends ScalarFunction {
    private static final long serialVersionUID = 1L;

    private final AggregateFunction<?, Object> function;
    private final DataType accumulator;
    private final DataType result;
    private transient @Nullable Accumulators summaries;
    private transient @Nullable DataStructureConverter<Object, Object> converter;

    @SuppressWarnings("unchecked")
    public AccumulatedValue(
            AggregateFunction<?, ?> function, DataType accumulator, DataType result) {
        this.function = (AggregateFunction<?, Object>) function;
        this.accumulator = accumulator;
        this.result = result;
    }

    @Override
    public void open(FunctionContext context) throws Exception {
        summaries = new Accumulators(List.of(accumulator));
        converter = Accumulators.converter(accumulator, context.getUserCodeClassLoader());
        function.open(context);
    }

    public @Nullable Object eval(byte @Nullable [] summary) throws IOException {
        if (summary == null) {
            return function.getValue(function.createAccumulator());
        }
        Object stored =
                RowData.createFieldGetter(accumulator.getLogicalType(), 0)
                        .getFieldOrNull(requireNonNull(summaries).read(summary));
        return function.getValue(requireNonNull(converter).toExternalOrNull(stored));
    }

    @Override
    public void close() throws Exception {
        function.close();
    }

    @Override
    public TypeInference getTypeInference(DataTypeFactory types) {
        return TypeInference.newBuilder()
                .outputTypeStrategy(TypeStrategies.explicit(result.nullable()))
                .build();
    }
}
