package dev.flinkivm.runtime.source;

import org.apache.flink.annotation.Internal;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;

/** A sink with the methods that only some releases of Flink ask for. */
@Internal
public interface ReleaseSink<T> extends Sink<T> {
    @Override
    @SuppressWarnings("deprecation")
    default SinkWriter<T> createWriter(InitContext context) {
        throw new UnsupportedOperationException("Flink calls the method with a WriterInitContext");
    }
}
