package dev.flinkivm.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.script.Script;
import dev.flinkivm.script.ScriptJob;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.JobExecutionResult;
import org.apache.flink.api.common.JobID;
import org.apache.flink.api.common.JobStatus;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.runtime.checkpoint.CheckpointStatsSnapshot;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.streaming.api.graph.StreamGraph;

/** A MiniCluster on which a test starts, stops and resumes jobs. */
public final class Cluster implements AutoCloseable {
    private static final Duration PATIENCE = Duration.ofSeconds(Long.getLong("ivm.patience", 90));
    private final MiniCluster cluster;
    private final boolean shared;
    private final List<JobID> jobs = new ArrayList<>();

    /** It is the {@link SharedCluster}, unless the options need one of their own. */
    public Cluster(String... options) throws Exception {
        shared = SharedCluster.suits(Run.configuration(options));
        cluster = shared ? SharedCluster.get() : SharedCluster.start(Run.configuration(options));
    }

    /** Starts a script, and adds a list for each SELECT, which fills as the job runs. */
    public Job start(String script, List<List<String>> changes, String... options)
            throws Exception {
        Configuration configuration = Run.configuration(options);

        return start(
                new ScriptJob(configuration, false)
                        .plan(
                                Script.of("test.sql", script, Map.of()),
                                Run.collectingInto(Settings.Delivery.CHANGES, changes))
                        .graph());
    }

    public Job start(StreamGraph graph) throws Exception {
        JobGraph job = graph.getJobGraph();
        cluster.submitJob(job).get();
        jobs.add(job.getJobID());
        return new Job(job.getJobID());
    }

    public static void await(String what, Callable<Boolean> condition) throws Exception {
        for (Instant deadline = Instant.now().plus(PATIENCE); !condition.call(); Thread.sleep(20)) {
            assertThat(Instant.now()).as("waiting for %s", what).isBefore(deadline);
        }
    }

    @Override
    public void close() throws Exception {
        for (JobID job : jobs) {
            SharedCluster.stop(cluster, job);
        }
        if (!shared) {
            cluster.close();
        }
    }

    /** A submitted job. */
    public final class Job {
        private final JobID id;

        private Job(JobID id) {
            this.id = id;
        }

        /** Waits, and fails with the job's own cause if it ends meanwhile. */
        public void await(String what, Callable<Boolean> condition) throws Exception {
            Cluster.await(
                    what,
                    () -> {
                        if (cluster.getJobStatus(id).get() == JobStatus.FAILED) {
                            finish();
                        }
                        return condition.call();
                    });
        }

        public CheckpointStatsSnapshot checkpoints() throws Exception {
            return cluster.getArchivedExecutionGraph(id).get().getCheckpointStatsSnapshot();
        }

        /** The names of the tasks that have not finished, without a "Source: " before them. */
        public List<String> running() throws Exception {
            return cluster.getArchivedExecutionGraph(id).get().getAllVertices().values().stream()
                    .filter(task -> task.getAggregateState() != ExecutionState.FINISHED)
                    .map(task -> task.getName().replace("Source: ", ""))
                    .toList();
        }

        public void startCheckpoint() {
            cluster.triggerCheckpoint(id);
        }

        /** Waits for a checkpoint that starts from now on. */
        public void awaitCheckpoint() throws Exception {
            long now = System.currentTimeMillis();
            await(
                    "a checkpoint",
                    () ->
                            checkpoints() != null
                                    && checkpoints().getHistory().getLatestCompletedCheckpoint()
                                            != null
                                    && checkpoints()
                                                    .getHistory()
                                                    .getLatestCompletedCheckpoint()
                                                    .getTriggerTimestamp()
                                            > now);
        }

        /** Cancels the job, and returns its last checkpoint. */
        public String kill() throws Exception {
            if (cluster.getJobStatus(id).get() == JobStatus.FAILED) {
                finish();
            }
            cluster.cancelJob(id).get();
            cluster.requestJobResult(id).get();
            return checkpoints() == null
                            || checkpoints().getHistory().getLatestCompletedCheckpoint() == null
                    ? null
                    : checkpoints().getHistory().getLatestCompletedCheckpoint().getExternalPath();
        }

        public String stopWithSavepoint(Path folder) throws Exception {
            String savepoint =
                    cluster.stopWithSavepoint(
                                    id,
                                    folder.toUri().toString(),
                                    false,
                                    SavepointFormatType.CANONICAL)
                            .get();
            finish();
            return savepoint;
        }

        public JobExecutionResult finish() throws Exception {
            return cluster.requestJobResult(id)
                    .get(PATIENCE.toSeconds(), TimeUnit.SECONDS)
                    .toJobExecutionResult(getClass().getClassLoader());
        }
    }
}
