package dev.flinkivm.runtime.row;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.engine.memory.DataError;
import java.io.IOException;
import java.util.List;
import org.apache.flink.core.memory.DataInputDeserializer;
import org.apache.flink.core.memory.DataOutputSerializer;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.conversion.DataStructureConverter;
import org.apache.flink.table.data.conversion.DataStructureConverters;
import org.apache.flink.table.runtime.typeutils.RowDataSerializer;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;

/**
 * Turns the accumulators of an aggregate into bytes, its <i>summary</i>, and back.
 *
 * <p>A table's rows are summed before it is known whether they join. So a function's failure is a
 * summary too, and stops the job only once a result needs it.
 */
final class Accumulators {
    /** No binary row starts so, since that would be a negative length. */
    private static final byte FAILURE = -1;

    private final RowDataSerializer serializer;
    private final DataOutputSerializer out = new DataOutputSerializer(64);

    Accumulators(List<DataType> types) {
        this.serializer =
                new RowDataSerializer(
                        types.stream().map(DataType::getLogicalType).toArray(LogicalType[]::new));
    }

    static DataStructureConverter<Object, Object> converter(DataType type, ClassLoader loader) {
        DataStructureConverter<Object, Object> converter =
                DataStructureConverters.getConverter(type);
        converter.open(loader);
        return converter;
    }

    static byte[] failure(Exception cause) {
        byte[] summary =
                (" "
                                + (cause instanceof DataError
                                        ? cause.getMessage()
                                        : "An aggregate function failed: " + cause))
                        .getBytes(UTF_8);
        summary[0] = FAILURE;
        return summary;
    }

    byte[] write(RowData accumulators) throws IOException {
        out.clear();
        serializer.serialize(accumulators, out);
        return out.getCopyOfBuffer();
    }

    RowData read(byte[] summary) throws IOException {
        if (summary[0] == FAILURE) {
            throw new DataError(new String(summary, 1, summary.length - 1, UTF_8));
        }
        return serializer.deserialize(new DataInputDeserializer(summary));
    }
}
