package dev.flinkivm.runtime;

import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Counts deletes of rows that are not there, and logs the first few and then ever fewer. */
final class SkippedDeletes {
    private static final Logger LOG = LoggerFactory.getLogger(SkippedDeletes.class);
    private static final int LOGGED_IN_FULL = 10;
    private final String view;
    private final Counter counter;

    SkippedDeletes(String view, MetricGroup metrics) {
        this.view = view;
        this.counter = metrics.counter("skippedDeletes");
    }

    void add(String table, long position) {
        counter.inc();
        if (count() <= LOGGED_IN_FULL || Long.bitCount(count()) == 1) {
            LOG.warn(
                    "{}: skipped a delete{}: the row is not in table {} ({} skipped so far)",
                    view,
                    position > 0 ? " at line or offset " + position : "",
                    table,
                    count());
        }
    }

    long count() {
        return counter.getCount();
    }

    void logTotal() {
        if (count() > LOGGED_IN_FULL) {
            LOG.warn("{}: skipped {} deletes of rows that were not there", view, count());
        }
    }
}
