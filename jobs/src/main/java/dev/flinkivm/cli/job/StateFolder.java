package dev.flinkivm.cli.job;

import dev.flinkivm.IvmException;
import dev.flinkivm.guard.PrivateFiles;
import dev.flinkivm.log.option.EndGate;
import dev.flinkivm.runtime.change.FormerStateOperator;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.script.ScriptJob;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.function.BooleanSupplier;
import java.util.regex.Pattern;
import org.apache.flink.api.common.JobID;
import org.apache.flink.api.common.JobStatus;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.ExternalizedCheckpointRetention;
import org.apache.flink.configuration.StateRecoveryOptions;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.executiongraph.AccessExecutionGraph;
import org.apache.flink.runtime.executiongraph.AccessExecutionJobVertex;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.jobgraph.JobVertex;
import org.apache.flink.runtime.jobgraph.JobVertexID;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.streaming.api.graph.StreamNode;
import org.apache.flink.util.ExceptionUtils;
import org.jspecify.annotations.Nullable;

/**
 * The folder of {@code --state}: each run's checkpoints, and a savepoint from the end of the logs.
 * Only the newest of them is kept.
 */
final class StateFolder implements Closeable {
    private static final Duration INTERVAL = Duration.ofSeconds(10);

    /**
     * A sink may pass what one checkpoint commits to a compactor, and that to a committer of
     * partitions. Each acts at a later checkpoint.
     */
    private static final int CHECKPOINTS_TO_COMMIT = 3;

    /** Flink's operators that hold rows back until a watermark, which the end of input sends. */
    private static final Pattern WAITS_FOR_TIME =
            Pattern.compile("Window|IntervalJoin|Temporal|OverAggregate|Match");

    private final Path folder;
    private final Runs runs;
    private final FileChannel lock;
    private final EndGate gate;
    private final FinishedWork finished;
    private final @Nullable Path resumed;

    /** The tasks that no log feeds. They finish before the state is saved. */
    private final List<JobVertexID> finishing = new ArrayList<>();

    private int logs;
    private boolean pruned;
    private boolean saved;

    StateFolder(Path path, Configuration configuration) throws IOException {
        this.folder = path.toAbsolutePath().normalize();
        boolean usedBefore = Files.exists(folder.resolve("lock"));
        if (!usedBefore && Files.exists(folder.resolve(FinishedWork.FILE))) {
            throw new IvmException(
                    path
                            + " has a file of the name "
                            + FinishedWork.FILE
                            + ", which --state would overwrite. Use another folder.");
        }
        try {
            PrivateFiles.createFolder(folder);
            this.lock =
                    FileChannel.open(
                            folder.resolve("lock"),
                            StandardOpenOption.CREATE,
                            StandardOpenOption.WRITE);
        } catch (IOException e) {
            throw new IvmException("Cannot use " + path + " as the folder for --state: " + e, e);
        }
        if (lock.tryLock() == null) {
            lock.close();
            throw new IvmException("Another run is using the state in " + path + ".");
        }
        this.runs = new Runs(folder, usedBefore);
        this.gate = EndGate.in(configuration);
        this.finished = new FinishedWork(folder);
        this.resumed = runs.newest().orElse(null);
        configuration.set(CheckpointingOptions.CHECKPOINTS_DIRECTORY, "file://" + folder);
        configuration.set(
                CheckpointingOptions.EXTERNALIZED_CHECKPOINT_RETENTION,
                ExternalizedCheckpointRetention.RETAIN_ON_CANCELLATION);
        EmbeddedFlink.setDefault(
                configuration, CheckpointingOptions.CHECKPOINTING_INTERVAL, INTERVAL);
        if (resumed != null && !configuration.contains(StateRecoveryOptions.SAVEPOINT_PATH)) {
            configuration.set(StateRecoveryOptions.SAVEPOINT_PATH, "file://" + resumed);
            System.err.println("Resuming from " + path.resolve(folder.relativize(resumed)));
        }
    }

    void rollFilesAtTheEnd(StreamGraph graph) {
        LastRoll.install(graph, gate.token());
    }

    /** Finds out what the job must have read before its state is saved. */
    void expect(ScriptJob script, JobGraph job) throws IOException {
        finished.lookAt(script);
        if (resumed != null
                && ("file://" + resumed)
                        .equals(script.configuration().get(StateRecoveryOptions.SAVEPOINT_PATH))) {
            finished.check(script, StateCheck.load("file://" + resumed));
        }
        runs.begin(folder.resolve(job.getJobID().toHexString()));
        for (JobVertex vertex : job.getVerticesSortedTopologicallyFromSources()) {
            if (vertex.isInputVertex() && readsLog(vertex)) {
                logs++;
            } else if (vertex.getInputs().stream()
                    .allMatch(edge -> finishing.contains(edge.getSource().getProducer().getID()))) {
                finishing.add(vertex.getID());
            }
        }
        if (!script.isBounded()) {
            logs = 0;
            gate.close();
        } else if (logs == 0) {
            System.err.println(
                    "This job reads no log file, so its state is dropped when it finishes.");
        } else if (script.needsEnd() && insertsByTime(script)) {
            throw new IvmException(
                    "This --emit ends the input after the state is saved. An INSERT would then"
                        + " write its open time windows, and the next run would write them again."
                        + " Use --emit changes, or run the SELECTs in a script of their own.");
        }
    }

    private static boolean insertsByTime(ScriptJob script) {
        return script.graph().getStreamNodes().stream()
                        .map(StreamNode::getTransformationUID)
                        .anyMatch(
                                uid ->
                                        Uid.isOfKind("into-", uid)
                                                && WAITS_FOR_TIME.matcher(uid).find())
                || script.queries().stream()
                        .flatMap(query -> query.compiled().views().stream())
                        .filter(view -> view.name().startsWith("into-"))
                        .flatMap(view -> view.plan().stages().stream())
                        .anyMatch(stage -> !stage.timings().isEmpty());
    }

    /**
     * While the job runs: saves its state once all its input is read, and drops older state once it
     * has its own.
     */
    void tend(MiniCluster cluster, JobID job, ScriptJob script, BooleanSupplier isSending)
            throws IOException, InterruptedException, ExecutionException {
        Path own = folder.resolve(job.toHexString());
        if (!pruned && !Runs.snapshots(own).isEmpty()) {
            pruned = true;
            finished.note();
            runs.keepOnly(List.of(own));
        }
        if (saved || logs == 0 || gate.arrivals() < logs) {
            return;
        }
        AccessExecutionGraph running = cluster.getArchivedExecutionGraph(job).get();
        List<String> unfinished =
                finishing.stream()
                        .map(running::getJobVertex)
                        .filter(task -> task.getAggregateState() != ExecutionState.FINISHED)
                        .map(AccessExecutionJobVertex::getName)
                        .toList();
        if (isSending.getAsBoolean() || running.getState() != JobStatus.RUNNING) {
            return;
        }
        if (!unfinished.isEmpty()) {
            if (unfinished.stream().allMatch(task -> task.contains(FormerStateOperator.NAME))) {
                // They wait only for a checkpoint. One that fails as they end is asked for again.
                cluster.triggerCheckpoint(job).exceptionally(refused -> "").get();
            }
            return;
        }
        String savepoint;
        try {
            // Once this has passed through, every task has taken all input, and knows what it has
            // yet to send.
            cluster.triggerCheckpoint(job).get();
            if (isSending.getAsBoolean()) {
                return;
            }
            for (int i = 0; script.writesSinks() && i < CHECKPOINTS_TO_COMMIT; i++) {
                cluster.triggerCheckpoint(job).get();
            }
            savepoint =
                    (script.needsEnd()
                                    ? cluster.triggerSavepoint(
                                            job,
                                            "file://" + folder,
                                            false,
                                            SavepointFormatType.NATIVE)
                                    : cluster.stopWithSavepoint(
                                            job,
                                            "file://" + folder,
                                            false,
                                            SavepointFormatType.NATIVE))
                            .get();
        } catch (ExecutionException e) {
            // Some task is not running yet, or the job has failed, which its result will tell.
            if (ExceptionUtils.findThrowableWithMessage(e, "Not all required tasks").isPresent()
                    || cluster.getJobStatus(job).get() != JobStatus.RUNNING) {
                return;
            }
            throw e;
        }
        saved = true;
        pruned = true;
        finished.note();
        runs.keepOnly(
                List.of(own, folder.resolve(savepoint.substring(savepoint.lastIndexOf('/') + 1))));
        gate.close();
    }

    @Override
    public void close() throws IOException {
        gate.close();
        runs.dropEmpty();
        lock.close();
    }

    private static boolean readsLog(JobVertex vertex) {
        return vertex.getOperatorIDs().stream()
                .map(operator -> String.valueOf(operator.getUserDefinedOperatorUid()))
                .anyMatch(uid -> Uid.isOfKind(EndGate.READER, Uid.withoutRerun(uid)));
    }
}
