package dev.flinkivm.cli;

import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Shows on a terminal's standard error that a job is running, for as long as nothing is printed.
 */
final class Progress implements AutoCloseable {
    private static final boolean ON_TERMINAL = Boolean.getBoolean("ivm.terminal");
    private static final String CLEAR_LINE = "\r\u001b[K";
    private static final long QUIET_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final AtomicBoolean SHOWN = new AtomicBoolean();
    private static final AtomicLong LAST_WRITE = new AtomicLong(System.nanoTime());
    private final long start = System.nanoTime();

    void show() {
        long now = System.nanoTime();
        if (ON_TERMINAL && now - LAST_WRITE.get() > QUIET_NANOS) {
            LAST_WRITE.set(now);
            SHOWN.set(true);
            Runtime runtime = Runtime.getRuntime();
            System.err.printf(
                    Locale.ROOT,
                    "%srunning for %d s, heap %d of %d MB\r",
                    CLEAR_LINE,
                    TimeUnit.NANOSECONDS.toSeconds(now - start),
                    (runtime.totalMemory() - runtime.freeMemory()) >> 20,
                    runtime.maxMemory() >> 20);
        }
    }

    /** Makes way for results. */
    static void clear() {
        LAST_WRITE.set(System.nanoTime());
        if (SHOWN.getAndSet(false)) {
            System.err.print(CLEAR_LINE);
        }
    }

    @Override
    public void close() {
        clear();
    }
}
