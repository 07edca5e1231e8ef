package dev.flinkivm.compiler;

import dev.flinkivm.runtime.Topology;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.Supplier;
import org.apache.flink.annotation.Internal;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * What all views of one execution environment share: their names, and one reader for each table.
 */
@Internal
public final class JobScope {
    private static final Map<StreamExecutionEnvironment, JobScope> SCOPES =
            Collections.synchronizedMap(new WeakHashMap<>());

    /** A table that Flink reads. */
    public record Reader(Topology.Source source, boolean insertOnly) {}

    private final Map<String, Integer> names = new HashMap<>();
    private final Map<Object, Reader> readers = new HashMap<>();

    private JobScope() {}

    public static JobScope of(StreamExecutionEnvironment environment) {
        return SCOPES.computeIfAbsent(environment, unused -> new JobScope());
    }

    /** The name itself at first, then with a number. */
    public String unique(String name) {
        int uses = names.merge(name, 1, Integer::sum);
        return uses == 1 ? name : unique(name + "-" + uses);
    }

    /** The reader of a table's definition. */
    public Reader reader(Object definition, Supplier<Reader> first) {
        return readers.computeIfAbsent(definition, unused -> first.get());
    }
}
