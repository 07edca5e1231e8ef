package dev.flinkivm.runtime.source;

import org.apache.flink.annotation.Internal;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * A table source that is one table of an ordered log. Flink's own scans can neither share a reader
 * nor mark steps.
 */
@Internal
public interface OrderedLogTable {
    /**
     * A table's place in a log.
     *
     * @param log a name of the log that stays the same between runs
     * @param changes the changes of all its tables, the same object for each of them
     * @param partialRows whether a change may have {@linkplain Change#unchanged unchanged} columns
     */
    record Subscription(
            String log, Transformation<ChangeBatch> changes, int table, boolean partialRows) {}

    Subscription subscribe(StreamExecutionEnvironment environment);
}
