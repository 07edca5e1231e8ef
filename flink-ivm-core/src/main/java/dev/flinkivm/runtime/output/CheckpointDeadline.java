package dev.flinkivm.runtime.output;

import dev.flinkivm.IvmOptions;
import dev.flinkivm.runtime.view.Settings;
import java.util.function.LongSupplier;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;

/**
 * Reckons when a checkpoint that may be waiting behind a task's work has waited long enough. A task
 * sees no barrier before it gets to it.
 */
@Internal
public final class CheckpointDeadline {
    private final boolean limited;
    private final long interval;
    private final long pause;
    private final long timeout;
    private final LongSupplier clock;

    /** The earliest time at which the next checkpoint can start. */
    private long due;

    public CheckpointDeadline(Configuration job, Settings settings, LongSupplier clock) {
        // Under ivm.emit = checkpoint, a checkpoint must have its whole delta.
        this.limited =
                Settings.checkpointInterval(job) > 0
                        && settings.delivery() == Settings.Delivery.CHANGES
                        && settings.emit() != IvmOptions.Emit.CHECKPOINT;
        this.interval = Settings.checkpointInterval(job);
        this.pause = job.get(CheckpointingOptions.MIN_PAUSE_BETWEEN_CHECKPOINTS).toMillis();
        this.timeout = job.get(CheckpointingOptions.CHECKPOINTING_TIMEOUT).toMillis();
        this.clock = clock;
        this.due = now();
    }

    boolean canRunOut() {
        return limited;
    }

    long now() {
        return clock.getAsLong();
    }

    /**
     * The task has taken its part of a checkpoint that started at this time, by another machine's
     * clock.
     */
    void checkpointed(long started) {
        due = now() + Math.max(pause, interval - Math.max(0, now() - started));
    }

    /**
     * The rest of the timeout is for the work that lies between here and the barrier, and for the
     * checkpoint itself.
     */
    boolean isOut() {
        return limited && now() - due > timeout / 3;
    }

    /** Whether a delta that began at this time is to blame. */
    boolean isOutFor(long began) {
        return isOut() && now() - began > timeout / 10;
    }
}
