package dev.flinkivm.runtime.source;

import org.apache.flink.annotation.Internal;
import org.apache.flink.api.connector.sink2.Sink;

/** A sink with the methods that only some releases of Flink ask for. This one asks for none. */
@Internal
public interface ReleaseSink<T> extends Sink<T> {}
