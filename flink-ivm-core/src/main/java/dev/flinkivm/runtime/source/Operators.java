package dev.flinkivm.runtime.source;

import dev.flinkivm.IvmException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.configuration.DeploymentOptions;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.PartitionTransformation;
import org.apache.flink.streaming.api.transformations.SideOutputTransformation;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.streaming.runtime.partitioner.GlobalPartitioner;
import org.apache.flink.streaming.runtime.partitioner.KeyGroupStreamPartitioner;

/** Adds operators to a stream, in the way that lets savepoints restore at any parallelism. */
@Internal
public final class Operators {
    private Operators() {}

    /**
     * A stream of which the first task of its reader gets everything, even if a scheduler gives the
     * reader more. Pinning the reader instead would change the key groups that its state records.
     */
    public static <T> Transformation<T> toFirstTask(
            Transformation<T> input, ReadableConfig config) {
        boolean keepsTasks =
                Set.of("local", "minicluster")
                                .contains(
                                        config.getOptional(DeploymentOptions.TARGET)
                                                .orElse("local"))
                        && config.getOptional(JobManagerOptions.SCHEDULER).isEmpty()
                        && config.getOptional(JobManagerOptions.SCHEDULER_MODE).isEmpty()
                        && config.getOptional(PipelineOptions.PARALLELISM_OVERRIDES).isEmpty();
        return keepsTasks || isPinned(input) ? toOneTask(input) : gathered(input);
    }

    /** Whether a stream's chain can never have more than one task. */
    public static boolean isPinned(Transformation<?> stream) {
        return stream.getMaxParallelism() == 1
                || ((stream instanceof OneInputTransformation
                                || (stream instanceof UnionTransformation
                                        && stream.getInputs().size() == 1))
                        && isPinned(stream.getInputs().get(0)));
    }

    /** A stream as the input of an operator with one task, chained where it can be. */
    public static <T> Transformation<T> toOneTask(Transformation<T> input) {
        return input.getParallelism() == 1 ? input : gathered(input);
    }

    /** An operator with a stable uid. */
    public static <I, O> OneInputTransformation<I, O> operator(
            Transformation<I> input,
            String name,
            String uid,
            OneInputStreamOperator<I, O> operator,
            TypeInformation<O> type,
            int parallelism) {
        OneInputTransformation<I, O> transformation =
                new OneInputTransformation<>(
                        input,
                        name,
                        new UidDirectory.Carrier<>(operator),
                        type,
                        parallelism,
                        parallelism == 1 && input.getParallelism() != 1);
        transformation.setUid(uid);
        transformation.setChainingStrategy(ChainingStrategy.ALWAYS);
        return transformation;
    }

    /**
     * A union's own list of inputs. Flink has no stream whose input may change, and shows only
     * copies of it.
     */
    @SuppressWarnings("unchecked")
    public static <T> List<Transformation<T>> inputsOf(UnionTransformation<T> union) {
        try {
            java.lang.reflect.Field inputs = UnionTransformation.class.getDeclaredField("inputs");
            inputs.setAccessible(true);
            return (List<Transformation<T>>) inputs.get(union);
        } catch (ReflectiveOperationException e) {
            throw new IvmException(
                    "Cannot change a stream's input on this Flink: "
                            + e
                            + ". Set ivm.layout.rule to 1, and ivm.retain to false.",
                    e);
        }
    }

    /**
     * A stream and all that it reads, as far as the streams that pass a test, which are left out.
     */
    public static List<Transformation<?>> upstream(
            Transformation<?> last, Predicate<Transformation<?>> isEnd) {
        List<Transformation<?>> found = new ArrayList<>();
        Set<Integer> seen = new HashSet<>();
        Deque<Transformation<?>> open = new ArrayDeque<>(List.of(last));
        for (Transformation<?> each = open.poll(); each != null; each = open.poll()) {
            if (seen.add(each.getId()) && !isEnd.test(each)) {
                found.add(each);
                open.addAll(each.getInputs());
            }
        }
        return found;
    }

    /** The uids of a stream's operators, from its sources on. */
    public static List<String> uids(Transformation<?> last) {
        return upstream(last, each -> false).stream()
                .map(Transformation::getUid)
                .filter(Objects::nonNull)
                .toList();
    }

    /**
     * A stream, shared out by a key.
     *
     * @param aligned whether no checkpoint may hold its records. At another parallelism, Flink may
     *     give those that a task had yet to send to some other task, and later changes of the same
     *     row then overtake them
     */
    public static <T> Transformation<T> byKey(
            Transformation<T> input,
            KeySelector<T, Integer> key,
            int maxParallelism,
            boolean aligned) {
        KeyGroupStreamPartitioner<T, Integer> partitioner =
                new KeyGroupStreamPartitioner<>(key, maxParallelism);
        if (aligned) {
            partitioner.disableUnalignedCheckpoints();
        }
        return new PartitionTransformation<>(input, partitioner);
    }

    /**
     * With one sender there is no such exchange, so a rescaling could lose what a checkpoint holds
     * of it.
     */
    private static <T> Transformation<T> gathered(Transformation<T> input) {
        GlobalPartitioner<T> partitioner = new GlobalPartitioner<>();
        partitioner.disableUnalignedCheckpoints();
        return new PartitionTransformation<>(input, partitioner);
    }

    private static boolean hasPinnedSenders(Transformation<?> stream) {
        return (stream instanceof UnionTransformation || stream instanceof SideOutputTransformation)
                ? stream.getInputs().stream().allMatch(Operators::hasPinnedSenders)
                : isPinned(stream);
    }

    /**
     * An operator with keyed state, whose input is shared out by that key. Its barriers are aligned
     * if that is asked for, or needed.
     */
    public static <I, O> OneInputTransformation<I, O> keyed(
            Transformation<I> input,
            boolean aligned,
            KeySelector<I, Integer> key,
            int maxParallelism,
            String name,
            String uid,
            OneInputStreamOperator<I, O> operator,
            TypeInformation<O> type,
            int parallelism) {
        OneInputTransformation<I, O> keyed =
                operator(
                        byKey(input, key, maxParallelism, aligned || !hasPinnedSenders(input)),
                        name,
                        uid,
                        operator,
                        type,
                        parallelism);
        keyed.setStateKeySelector(key);
        keyed.setStateKeyType(Types.INT);
        keyed.setMaxParallelism(maxParallelism);
        return keyed;
    }
}
