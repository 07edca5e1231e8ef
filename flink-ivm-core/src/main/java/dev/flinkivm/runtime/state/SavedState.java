package dev.flinkivm.runtime.state;

import dev.flinkivm.compat.RestoredFeatures;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.source.UidDirectory;
import java.io.DataInputStream;
import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.ExecutionConfig;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.OperatorStateStore;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.configuration.StateRecoveryOptions;
import org.apache.flink.core.fs.CloseableRegistry;
import org.apache.flink.runtime.checkpoint.Checkpoints;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.runtime.checkpoint.metadata.CheckpointMetadata;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.runtime.state.DefaultOperatorStateBackendBuilder;
import org.apache.flink.runtime.state.OperatorStateHandle;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateInitializationContextImpl;
import org.apache.flink.runtime.state.filesystem.AbstractFsCheckpointStorageAccess;
import org.slf4j.LoggerFactory;

/** What the metadata of a checkpoint or savepoint says of the operators that have state in it. */
@Internal
public final class SavedState {
    private final CheckpointMetadata metadata;
    private final Map<OperatorID, String> directory;

    private SavedState(CheckpointMetadata metadata) {
        this.metadata = metadata;
        this.directory = UidDirectory.read(metadata.getMasterStates());
    }

    private Optional<String> uidOf(OperatorState operator) {
        return Release.BUILT
                .uidOf(operator)
                .or(() -> Optional.ofNullable(directory.get(operator.getOperatorID())));
    }

    public static SavedState load(String pointer) throws IOException {
        try (DataInputStream in =
                new DataInputStream(
                        AbstractFsCheckpointStorageAccess.resolveCheckpointPointer(pointer)
                                .getMetadataHandle()
                                .openInputStream())) {
            return new SavedState(
                    Checkpoints.loadCheckpointMetadata(
                            in, SavedState.class.getClassLoader(), pointer));
        }
    }

    /** The state that a job is to start from, if it names one that this process can read. */
    public static Optional<SavedState> restoredBy(ReadableConfig config) {
        String pointer = config.get(StateRecoveryOptions.SAVEPOINT_PATH);
        try {
            return pointer == null ? Optional.empty() : Optional.of(load(pointer));
        } catch (IOException | RuntimeException e) {
            // A cluster's client may not reach the storage. The operators check their own state.
            LoggerFactory.getLogger(SavedState.class)
                    .info("Cannot read {} while planning", pointer, e);
            return Optional.empty();
        }
    }

    /**
     * Gives an operator an empty state, whose name {@link #uidsWith} finds without reading any
     * data.
     */
    public static void mark(StateInitializationContext context, String name) throws Exception {
        context.getOperatorStateStore()
                .getBroadcastState(
                        new MapStateDescriptor<>(
                                name, StringSerializer.INSTANCE, StringSerializer.INSTANCE));
    }

    /**
     * Whether a job may have a feature: it starts without state, or some view in its state has it.
     */
    public static boolean allows(Feature feature, ReadableConfig config) {
        return restoredBy(config)
                .map(state -> RestoredFeatures.anyHas(state.stateNames(uid -> true), feature))
                .orElse(true);
    }

    /** What tells the features that a query had. */
    public RestoredFeatures.Marks marksOf(String query) {
        return new RestoredFeatures.Marks(
                stateNames(uid -> Uid.isResultOf(query, uid)),
                stateNames(uid -> true),
                allUids().stream().mapToInt(Uid::planOf).max().orElse(0),
                allUids().stream().anyMatch(uid -> uid.contains(Uid.flink(query))));
    }

    private Set<String> stateNames(Predicate<String> uids) {
        return metadata.getOperatorStates().stream()
                .filter(operator -> uidOf(operator).filter(uids).isPresent())
                .flatMap(operator -> operator.getStates().stream())
                .flatMap(task -> task.getManagedOperatorState().stream())
                .flatMap(handle -> handle.getStateNameToPartitionOffsets().keySet().stream())
                .collect(Collectors.toSet());
    }

    public long checkpointId() {
        return metadata.getCheckpointId();
    }

    /** The uids of the operators that have state. */
    public List<String> uids() {
        return uidsWhere(OperatorSubtaskState::hasState);
    }

    /** The uids of all operators, also of those that had finished. */
    public List<String> allUids() {
        return metadata.getOperatorStates().stream()
                .flatMap(operator -> uidOf(operator).stream())
                .toList();
    }

    /** An operator's entry, if it has one. */
    public Optional<OperatorState> operator(String uid) {
        OperatorID id = Release.BUILT.idOf(uid);
        return metadata.getOperatorStates().stream()
                .filter(operator -> operator.getOperatorID().equals(id))
                .findAny();
    }

    /**
     * A copy of the operator state of one of an operator's tasks, as that would get it. Empty if it
     * has none, or this process cannot read it.
     */
    public Optional<StateInitializationContext> operatorState(String uid) {
        return operator(uid).stream()
                .flatMap(operator -> operator.getStates().stream())
                .map(OperatorSubtaskState::getManagedOperatorState)
                .filter(handles -> !handles.isEmpty())
                .findFirst()
                .flatMap(this::read);
    }

    private Optional<StateInitializationContext> read(Collection<OperatorStateHandle> handles) {
        try (CloseableRegistry streams = new CloseableRegistry()) {
            OperatorStateStore store =
                    new DefaultOperatorStateBackendBuilder(
                                    SavedState.class.getClassLoader(),
                                    new ExecutionConfig(),
                                    false,
                                    handles,
                                    streams)
                            .build();
            return Optional.of(
                    new StateInitializationContextImpl(
                            checkpointId(), store, null, List.of(), List.of()));
        } catch (IOException e) {
            LoggerFactory.getLogger(SavedState.class).info("Cannot read state while planning", e);
            return Optional.empty();
        }
    }

    /** The entries of the operators whose uids pass a test. */
    public List<OperatorState> operators(Predicate<String> uids) {
        return metadata.getOperatorStates().stream()
                .filter(operator -> uidOf(operator).filter(uids).isPresent())
                .toList();
    }

    /** Whether some operator that has state has no uid. */
    public boolean hasStateWithoutUid() {
        return metadata.getOperatorStates().stream()
                .anyMatch(
                        operator ->
                                uidOf(operator).isEmpty()
                                        && operator.getStates().stream()
                                                .anyMatch(OperatorSubtaskState::hasState));
    }

    /** The uids of the operators that have an operator state of this name. */
    public List<String> uidsWith(String stateName) {
        Predicate<OperatorStateHandle> hasIt =
                handle -> handle.getStateNameToPartitionOffsets().containsKey(stateName);
        return uidsWhere(task -> task.getManagedOperatorState().stream().anyMatch(hasIt));
    }

    private List<String> uidsWhere(Predicate<OperatorSubtaskState> test) {
        return metadata.getOperatorStates().stream()
                .filter(operator -> operator.getStates().stream().anyMatch(test))
                .flatMap(operator -> uidOf(operator).stream())
                .sorted()
                .toList();
    }

    /** Whether a {@link UidDirectory} is part of it, which the job must claim. */
    public boolean hasDirectory() {
        return !directory.isEmpty();
    }
}
