package dev.flinkivm.runtime.source;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.ExecutionConfig;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.jspecify.annotations.Nullable;

/**
 * What all views of one execution environment share: their names, and one reader for each table or
 * log.
 */
@Internal
public final class JobScope implements LogHost {
    /**
     * By identity. Flink's planner hands connectors a new stand-in for the environment each time,
     * but always the same configuration.
     */
    private static final Map<ExecutionConfig, JobScope> SCOPES = Release.BUILT.weakMap();

    private final Map<String, Integer> names = new HashMap<>();
    private final Map<Class<?>, Map<Object, ?>> shared = new HashMap<>();

    private final String prefix;
    private final int firstOperator;
    private final @Nullable JobScope around;

    private JobScope(String prefix, int firstOperator, @Nullable JobScope around) {
        this.around = around;
        this.prefix = prefix;
        this.firstOperator = firstOperator;
    }

    public static JobScope of(StreamExecutionEnvironment environment) {
        return SCOPES.computeIfAbsent(environment.getConfig(), unused -> new JobScope("", 0, null));
    }

    /**
     * Plans statements that share nothing with any others of the environment. Their sources' names
     * start with the prefix.
     */
    public static <T> T apart(
            StreamExecutionEnvironment environment, String prefix, Supplier<T> planning) {
        JobScope outer = of(environment);
        SCOPES.put(
                environment.getConfig(),
                new JobScope(
                        prefix, Transformation.getNewNodeId(), prefix.isEmpty() ? null : outer));
        try {
            return planning.get();
        } finally {
            SCOPES.put(environment.getConfig(), outer);
        }
    }

    /**
     * Plans what will not run. Operators that a connector adds to the environment meanwhile are
     * taken out again.
     */
    public static <T> T trial(StreamExecutionEnvironment environment, Supplier<T> planning) {
        List<Transformation<?>> added = environment.getTransformations();
        int before = added.size();
        try {
            return apart(environment, "", planning);
        } finally {
            added.subList(before, added.size()).clear();
        }
    }

    /**
     * Whether an operator was made in this scope. Others may be part of other jobs too, and are not
     * ours to name.
     */
    public boolean owns(Transformation<?> operator) {
        return operator.getId() >= firstOperator;
    }

    @Override
    public String unique(String name) {
        int uses = names.merge(name, 1, Integer::sum);
        return uses == 1 ? prefixed(name) : unique(name + "-" + uses);
    }

    @Override
    @SuppressWarnings("unchecked")
    public <T> Map<Object, T> shared(Class<T> kind) {
        return (Map<Object, T>) shared.computeIfAbsent(kind, unused -> new HashMap<>());
    }

    /**
     * The scope of the whole job. Statements that are planned under a prefix are only a part of it.
     */
    public JobScope job() {
        return around == null ? this : around.job();
    }

    /** A name that is unique already, as a source of this scope has it. */
    public String prefixed(String name) {
        return prefix + name;
    }
}
