package dev.flinkivm.log;

import dev.flinkivm.runtime.source.ValueSerializer;
import dev.flinkivm.runtime.source.ValueType;
import java.io.IOException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.core.memory.DataInputView;
import org.apache.flink.core.memory.DataOutputView;

/**
 * Raw input in UTF-8: whole lines of a file, or one Kafka message.
 *
 * @param partition the topic and partition, or empty for a file
 * @param position the offset, or the number of the first line where that is known
 * @param key the Kafka key, or no bytes
 * @param cut whether the bytes are only the start of a line that is too long
 */
@SuppressWarnings("ArrayRecordComponent")
record Chunk(String partition, long position, byte[] key, byte[] bytes, boolean cut) {
    static final byte[] NONE = {};
    static final TypeInformation<Chunk> TYPE = new ValueType<>(Chunk.class, new Serializer());

    static Chunk ofFile(long line, byte[] bytes, boolean cut) {
        return new Chunk("", line, NONE, bytes, cut);
    }

    boolean fromFile() {
        return partition.isEmpty();
    }

    /** Also the stored form of an open transaction. */
    static final class Serializer extends ValueSerializer<Chunk> {
        private static final long serialVersionUID = 1L;

        @Override
        public void serialize(Chunk chunk, DataOutputView out) throws IOException {
            out.writeUTF(chunk.partition);
            out.writeLong(chunk.position);
            writeBytes(chunk.key, out);
            writeBytes(chunk.bytes, out);
            out.writeBoolean(chunk.cut);
        }

        @Override
        public Chunk deserialize(DataInputView in) throws IOException {
            return new Chunk(
                    in.readUTF(), in.readLong(), readBytes(in), readBytes(in), in.readBoolean());
        }
    }
}
