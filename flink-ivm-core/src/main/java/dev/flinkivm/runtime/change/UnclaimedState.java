package dev.flinkivm.runtime.change;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.runtime.exchange.Envelope;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.JobScope;
import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.source.UidDirectory;
import dev.flinkivm.runtime.state.SavedState;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.io.GenericInputFormat;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.configuration.StateRecoveryOptions;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.PhysicalTransformation;
import org.apache.flink.streaming.api.transformations.SideOutputTransformation;
import org.apache.flink.streaming.api.transformations.SinkTransformation;
import org.apache.flink.util.OutputTag;
import org.jspecify.annotations.Nullable;

/**
 * The state in a retaining job's savepoint that no planned operator has claimed.
 *
 * <p>Flink refuses such state, unless it is told to drop any at all. So the state of a changed or
 * dropped query goes to a {@link FormerStateOperator}, and all other state stays under Flink's
 * check. Those operators lead into the view that was planned last.
 */
@Internal
public final class UnclaimedState {

    private final @Nullable SavedState saved;
    private final Transformation<ChangeBatch> nothing;
    private final boolean tasksMayFinish;
    private final UidDirectory directory = new UidDirectory();
    private final Set<String> claimed = new HashSet<>();

    /** Flink names the operators that it adds to a sink after that sink's uid. */
    private final Set<String> sinks = new HashSet<>();

    private final Set<Transformation<ChangeBatch>> retained = new LinkedHashSet<>();

    /** The queries that send a difference, by how the uids of their sinks start. */
    private final Map<String, String> differing = new HashMap<>();

    private @Nullable Transformation<ChangeBatch> anchor;
    private List<Transformation<Envelope>> formerState = new ArrayList<>();

    private UnclaimedState(StreamExecutionEnvironment environment, ReadableConfig config) {
        this.saved = SavedState.restoredBy(config).orElse(null);
        this.nothing =
                environment
                        .createInput(new NoInput(), ChangeBatch.type(List.of()))
                        .name(FormerStateOperator.NAME + "the job")
                        .uid(Uid.former(""))
                        .setParallelism(1)
                        .setMaxParallelism(1)
                        .getTransformation();
        this.tasksMayFinish =
                config.get(CheckpointingOptions.ENABLE_CHECKPOINTS_AFTER_TASKS_FINISH);
    }

    public static UnclaimedState of(StreamExecutionEnvironment environment, ReadableConfig config) {
        return JobScope.of(environment)
                .job()
                .shared(UnclaimedState.class)
                .computeIfAbsent(
                        config.getOptional(StateRecoveryOptions.SAVEPOINT_PATH),
                        unused -> new UnclaimedState(environment, config));
    }

    /** The state that the job starts from, if it has any that this process can read. */
    public Optional<SavedState> saved() {
        return Optional.ofNullable(saved);
    }

    /** Whether the job that wrote the state retained rows. */
    public boolean wasRetaining() {
        return saved != null && saved.allUids().stream().anyMatch(Uid::isRetained);
    }

    /** Whether a stream is known to start from its beginning. */
    boolean hasNotRead(Transformation<?> stream) {
        return saved != null
                && Operators.upstream(stream, each -> false).stream()
                        .filter(PhysicalTransformation.class::isInstance)
                        .map(Transformation::getUid)
                        .allMatch(
                                uid ->
                                        uid == null
                                                ? !saved.hasStateWithoutUid()
                                                : saved.operator(uid)
                                                        .filter(UnclaimedState::hasRun)
                                                        .isEmpty());
    }

    /**
     * Whether an operator has state or has finished. Release 5cd9b5f kept former state's operators
     * under the former uids.
     */
    static boolean hasRun(OperatorState operator) {
        return Release.BUILT
                        .nameOf(operator)
                        .filter(name -> name.startsWith(FormerStateOperator.NAME))
                        .isEmpty()
                && (operator.isFullyFinished()
                        || operator.getStates().stream().anyMatch(OperatorSubtaskState::hasState));
    }

    /** Goes on retaining a source's rows if the saved job did, even while no query reads them. */
    void keepReading(Transformation<ChangeBatch> source) {
        if (saved != null && saved.uids().contains(source.getUid()) && retained.add(source)) {
            placeFormerState();
        }
    }

    void noteDifference(String query, String sinkPrefix) {
        differing.put(sinkPrefix, query);
    }

    /**
     * From now on the operators of former state are put in this list, and may hang on this stream.
     */
    void host(Transformation<ChangeBatch> stream, List<Transformation<Envelope>> list) {
        formerState.clear();
        anchor = stream;
        formerState = list;
        placeFormerState();
    }

    /** Notes that a stream, and all that it reads, is part of the job. */
    public void claim(Transformation<?> last) {
        directory.note(last);
        if (!wasRetaining()) {
            return;
        }
        for (Transformation<?> operator :
                Operators.upstream(
                        last,
                        each ->
                                each.getName().startsWith(FormerStateOperator.NAME)
                                        && each.getOutputType().equals(Envelope.TYPE))) {
            String uid = operator.getUid();
            if (uid != null) {
                checkMaterializer(uid);
                (operator instanceof SinkTransformation ? sinks : claimed).add(uid);
            }
        }
        placeFormerState();
    }

    /** Flink's guard of an upsert sink drops the retraction of a row that it has not seen. */
    private void checkMaterializer(String uid) {
        differing.forEach(
                (prefix, query) -> {
                    if (isMaterializer(uid, prefix)
                            && requireNonNull(saved).operator(uid).isEmpty()) {
                        throw new IvmException(
                                query
                                        + " has changed, and Flink can no longer tell that its"
                                        + " sink's key is unique in it. The former rows would stay"
                                        + " in the sink. Group by that key, or write to a new sink."
                                        + " The state is unchanged.");
                    }
                });
    }

    static boolean isMaterializer(String uid, String sinkPrefix) {
        return uid.startsWith(sinkPrefix) && uid.contains("SinkMaterializer");
    }

    private void placeFormerState() {
        formerState.clear();
        if (saved == null || anchor == null || !wasRetaining()) {
            return;
        }
        Set<String> inJob = new HashSet<>(claimed);
        for (Transformation<ChangeBatch> source : retained) {
            if (!claimed.contains(source.getUid())) {
                inJob.addAll(Operators.uids(source));
                formerState.add(formerState(nothingOf(source), source.getUid() + "/unread", 1));
            }
        }
        Set<String> owners =
                Stream.concat(inJob.stream(), sinks.stream())
                        .flatMap(uid -> Uid.owner(uid).stream())
                        .map(Uid.Owner::name)
                        .collect(Collectors.toSet());
        List<String> droppedSources =
                saved.uids().stream()
                        .filter(uid -> Uid.isRetained(uid) && !inJob.contains(uid))
                        .map(Uid::sourceOf)
                        .toList();
        for (String uid : saved.uids()) {
            if (!inJob.contains(uid)
                    && !inJob.contains(Uid.former(uid))
                    && sinks.stream().noneMatch(uid::contains)
                    && (isOfFormerQuery(uid, owners)
                            || Uid.isLogSink(uid)
                            || droppedSources.stream()
                                    .anyMatch(source -> Uid.isUnder(source, uid)))) {
                formerState.add(
                        FormerStateOperator.heir(
                                formerState(
                                        inputOfHeirs(anchor),
                                        uid,
                                        saved.operator(uid).orElseThrow().getMaxParallelism())));
            }
        }
    }

    /** A query without versions must keep all its operators, or be gone. */
    private static boolean isOfFormerQuery(String uid, Set<String> owners) {
        return Uid.owner(uid)
                .filter(owner -> owner.version() != null || !owners.contains(owner.name()))
                .isPresent();
    }

    private static Transformation<Envelope> formerState(
            Transformation<ChangeBatch> stream, String uid, int maxParallelism) {
        OneInputTransformation<ChangeBatch, Envelope> operator =
                Operators.operator(
                        Operators.toOneTask(stream),
                        FormerStateOperator.NAME + uid,
                        uid,
                        new FormerStateOperator<>(
                                Uid.isRetained(uid)
                                        ? "No declared table has the rows in "
                                                + uid
                                                + " any more, so they are dropped."
                                        : null),
                        Envelope.TYPE,
                        1);
        operator.setChainingStrategy(ChainingStrategy.HEAD);
        operator.setMaxParallelism(maxParallelism);
        return operator;
    }

    /**
     * What the operators of former state read. It ends at once, and they with it, unless that would
     * end the job's checkpoints too.
     */
    Transformation<ChangeBatch> inputOfHeirs(Transformation<ChangeBatch> anchor) {
        return tasksMayFinish ? nothing : nothingOf(anchor);
    }

    /**
     * An idle operator that brings the {@link UidDirectory} into a job, if that needs one and has
     * no other operator of ours.
     */
    public Optional<Transformation<?>> carrierFor(List<Transformation<?>> sinks, String owner) {
        boolean needed = !Release.BUILT.storesUids() || (saved != null && saved.hasDirectory());
        if (!needed || sinks.stream().anyMatch(UidDirectory::isCarriedBy)) {
            return Optional.empty();
        }
        Transformation<?> rows = sinks.get(0).getInputs().get(0);
        Transformation<?> carrier =
                Operators.operator(
                        nothingOf(rows),
                        "Uids",
                        Uid.of(owner, "uids"),
                        new FormerStateOperator<>(null),
                        sinks.get(0).getOutputType(),
                        rows.getParallelism());
        directory.note(carrier);
        return Optional.of(carrier);
    }

    /** A stream without elements that ends when another does. */
    private static Transformation<ChangeBatch> nothingOf(Transformation<?> stream) {
        return new SideOutputTransformation<>(
                stream, new OutputTag<>("nothing", ChangeBatch.type(List.of())));
    }

    /** A source without elements and without state. */
    private static final class NoInput extends GenericInputFormat<ChangeBatch> {
        private static final long serialVersionUID = 1L;

        @Override
        public boolean reachedEnd() {
            return true;
        }

        @Override
        public @Nullable ChangeBatch nextRecord(ChangeBatch reuse) {
            return null;
        }
    }
}
