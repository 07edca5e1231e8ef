package dev.flinkivm.testing;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.regex.Pattern;
import org.apache.flink.api.common.JobExecutionResult;
import org.apache.flink.api.common.JobID;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.DeploymentOptions;
import org.apache.flink.configuration.HeartbeatManagerOptions;
import org.apache.flink.configuration.MemorySize;
import org.apache.flink.configuration.NettyShuffleEnvironmentOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.runtime.minicluster.MiniClusterJobClient;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.streaming.api.operators.collect.CollectResultIterator;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * The one MiniCluster of a test process. As an extension it also runs the jobs that a test's own
 * environments execute, and cancels what a test leaves running.
 */
public final class SharedCluster implements BeforeAllCallback, AfterEachCallback {
    /** The options that a cluster reads, and a job cannot bring along. */
    private static final Pattern OF_CLUSTERS =
            Pattern.compile(
                    "(taskmanager|jobmanager|scheduler-mode|metrics|io\\.|rest\\.|classloader).*");

    private static MiniCluster cluster;

    static boolean suits(Configuration configuration) {
        return configuration.keySet().stream().noneMatch(OF_CLUSTERS.asMatchPredicate());
    }

    static synchronized MiniCluster get() throws Exception {
        if (cluster == null) {
            cluster = start(Run.configuration());
        }
        return cluster;
    }

    static MiniCluster start(Configuration options) throws Exception {
        Configuration configuration =
                options.clone()
                        .set(HeartbeatManagerOptions.HEARTBEAT_TIMEOUT, Duration.ofHours(1))
                        .set(NettyShuffleEnvironmentOptions.NETWORK_REQUEST_BACKOFF_MAX, 300_000)
                        .set(RestOptions.BIND_PORT, "0")
                        .set(RestOptions.BIND_ADDRESS, "localhost")
                        .set(TaskManagerOptions.NETWORK_MEMORY_MIN, MemorySize.ofMebiBytes(256))
                        .set(TaskManagerOptions.MANAGED_MEMORY_SIZE, MemorySize.ofMebiBytes(2048));
        MiniCluster started =
                new MiniCluster(
                        new MiniClusterConfiguration.Builder()
                                .setConfiguration(configuration)
                                .setNumSlotsPerTaskManager(8)
                                .build());
        started.start();
        return started;
    }

    /** Cancels a job unless it has ended, and waits for its end. */
    static void stop(MiniCluster on, JobID job) throws Exception {
        on.cancelJob(job).exceptionally(ended -> null).get();
        on.requestJobResult(job).exceptionally(neverRan -> null).get();
    }

    @Override
    public void beforeAll(ExtensionContext context) {
        Environment.install();
    }

    @Override
    public void afterEach(ExtensionContext context) throws Exception {
        for (JobID job = Environment.JOBS.poll(); job != null; job = Environment.JOBS.poll()) {
            stop(get(), job);
        }
    }

    private static final class Environment extends StreamExecutionEnvironment {
        static final Queue<JobID> JOBS = new ConcurrentLinkedQueue<>();

        private final List<CollectResultIterator<?>> collecting = new ArrayList<>();

        Environment(Configuration configuration) {
            super(local(configuration));
        }

        private static Configuration local(Configuration configuration) {
            return configuration
                    .clone()
                    .set(DeploymentOptions.TARGET, "local")
                    .set(DeploymentOptions.ATTACHED, true);
        }

        @Override
        public void registerCollectIterator(CollectResultIterator<?> iterator) {
            collecting.add(iterator);
        }

        static void install() {
            initializeContextEnvironment(
                    configuration ->
                            suits(configuration)
                                    ? new Environment(configuration)
                                    : new StreamExecutionEnvironment(local(configuration)));
        }

        @Override
        public JobClient executeAsync(StreamGraph graph) throws Exception {
            JobGraph job = graph.getJobGraph(getUserClassloader(), null);
            get().submitJob(job).get();
            JOBS.add(job.getJobID());
            JobClient client =
                    new MiniClusterJobClient(
                            job.getJobID(),
                            get(),
                            getUserClassloader(),
                            MiniClusterJobClient.JobFinalizationBehavior.NOTHING);

            collecting.forEach(iterator -> iterator.setJobClient(client));
            collecting.clear();
            return client;
        }

        /** As on a cluster of its own, which would wait for the job's result. */
        @Override
        public JobExecutionResult execute(StreamGraph graph) throws Exception {
            return executeAsync(graph).getJobExecutionResult().get();
        }
    }
}
