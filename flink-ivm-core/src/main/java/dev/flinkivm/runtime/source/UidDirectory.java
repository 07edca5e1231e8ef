package dev.flinkivm.runtime.source;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.stream.Collectors;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.Function;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.runtime.checkpoint.MasterState;
import org.apache.flink.runtime.checkpoint.MasterTriggerRestoreHook;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.streaming.api.checkpoint.WithMasterCheckpointHook;
import org.apache.flink.streaming.api.operators.SimpleOperatorFactory;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.UdfStreamOperatorFactory;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.SinkTransformation;
import org.jspecify.annotations.Nullable;

/**
 * The uids of a job's operators, in the metadata of its checkpoints. Flink 1.20 stores only their
 * hashes there, and a restored job is planned by the uids. So a hook on the job manager adds them.
 * On Flink 2 the hook writes nothing, and is there to claim what 1.20 wrote.
 */
@Internal
public final class UidDirectory {
    private static final String NAME = "flink-ivm uids";
    private static final String SEPARATOR = "\0";

    /** How Flink names the operator that it adds to a sink that commits. */
    private static final String COMMITTER = "Sink Committer: ";

    private final List<Transformation<?>> streams = new ArrayList<>();

    /**
     * Notes that a stream and all that it reads are part of the job. Their uids may still change.
     */
    public void note(Transformation<?> last) {
        carriers(last).forEach(carrier -> carrier.directory = this);
        if (!Release.BUILT.storesUids()) {
            streams.add(last);
        }
    }

    /** Whether a stream has an operator of ours, which can bring the hook into its job. */
    public static boolean isCarriedBy(Transformation<?> last) {
        return !carriers(last).isEmpty();
    }

    private static List<Carrier<?>> carriers(Transformation<?> last) {
        List<Carrier<?>> carriers = new ArrayList<>();
        for (Transformation<?> each : Operators.upstream(last, unused -> false)) {
            if (each instanceof OneInputTransformation<?, ?> operator
                    && operator.getOperatorFactory() instanceof Carrier<?> carrier) {
                carriers.add(carrier);
            }
        }
        return carriers;
    }

    /** The uids that a checkpoint's hook wrote, by their hashes. */
    public static Map<OperatorID, String> read(Collection<MasterState> states) {
        return states.stream()
                .filter(state -> state.name().equals(NAME))
                .flatMap(
                        state ->
                                Arrays.stream(
                                        new String(state.bytes(), StandardCharsets.UTF_8)
                                                .split(SEPARATOR, -1)))
                .collect(Collectors.toMap(Release.BUILT::idOf, uid -> uid));
    }

    private String text() {
        Set<String> uids = new TreeSet<>();
        for (Transformation<?> last : streams) {
            for (Transformation<?> each : Operators.upstream(last, unused -> false)) {
                if (each.getUid() != null) {
                    uids.add(each.getUid());
                    if (each instanceof SinkTransformation) {
                        uids.add(COMMITTER + each.getUid());
                    }
                }
            }
        }
        return String.join(SEPARATOR, uids);
    }

    /**
     * Flink asks the function of each operator for a hook when it has the whole job, and keeps one
     * of each name.
     */
    static final class Carrier<T> extends SimpleOperatorFactory<T>
            implements UdfStreamOperatorFactory<T> {
        private static final long serialVersionUID = 1L;

        private transient @Nullable UidDirectory directory;

        Carrier(StreamOperator<T> operator) {
            super(operator);
        }

        @Override
        public Function getUserFunction() {
            return directory == null ? new Function() {} : new Hook(directory.text());
        }

        @Override
        public String getUserFunctionClassName() {
            return Hook.class.getName();
        }
    }

    private record Hook(String uids)
            implements Function,
                    WithMasterCheckpointHook<String>,
                    MasterTriggerRestoreHook<String>,
                    SimpleVersionedSerializer<String> {
        @Override
        public MasterTriggerRestoreHook<String> createMasterTriggerRestoreHook() {
            return this;
        }

        @Override
        public String getIdentifier() {
            return NAME;
        }

        @Override
        public @Nullable CompletableFuture<String> triggerCheckpoint(
                long id, long time, Executor executor) {
            return uids.isEmpty() ? null : CompletableFuture.completedFuture(uids);
        }

        @Override
        public void restoreCheckpoint(long id, @Nullable String readWhilePlanning) {}

        @Override
        public SimpleVersionedSerializer<String> createCheckpointDataSerializer() {
            return this;
        }

        @Override
        public int getVersion() {
            return 1;
        }

        @Override
        public byte[] serialize(String text) {
            return text.getBytes(StandardCharsets.UTF_8);
        }

        @Override
        public String deserialize(int version, byte[] bytes) {
            return new String(bytes, StandardCharsets.UTF_8);
        }
    }
}
