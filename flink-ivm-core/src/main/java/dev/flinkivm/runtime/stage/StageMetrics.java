package dev.flinkivm.runtime.stage;

import dev.flinkivm.engine.Cell;
import dev.flinkivm.engine.delta.AtomReport;
import dev.flinkivm.engine.join.JoinReport;
import dev.flinkivm.engine.memory.Storage;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.stage.Stage;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.Statistics;
import dev.flinkivm.runtime.view.ViewPlan;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.flink.metrics.MetricGroup;
import org.jspecify.annotations.Nullable;

/**
 * A stage's metrics. The task's thread sums them over its cells now and then; reporters read the
 * last sums.
 */
final class StageMetrics {
    private final ViewPlan view;
    private final int index;
    private final Storage storage;
    private final List<Join> joins;
    private final long[] byFeed;
    private final NodeCounts counts;
    private final Map<String, Long> published = new ConcurrentHashMap<>();

    /** What earlier trees did, less what rebuilds did, by metric. */
    private final Map<String, Long> carried = new HashMap<>();

    private volatile Statistics.@Nullable OfStage live;

    /** When it was last refreshed, or 0 once its task has finished. */
    private volatile long refreshed = System.currentTimeMillis();

    private long rebuildNanos;
    private long switches;

    StageMetrics(ViewPlan view, int index, MetricGroup group, Storage storage) {
        Stage stage = view.plan().stages().get(index);
        this.view = view;
        this.index = index;
        this.storage = storage;
        this.joins = stage.joins();
        this.counts = new NodeCounts(view, stage);
        this.byFeed = new long[stage.feeds().size()];
        for (String name :
                List.of(
                        "changesIn",
                        "changesOut",
                        "rowsStored",
                        "bytesStored",
                        "cacheHits",
                        "cacheMisses",
                        "onDisk",
                        "rebuildMillis",
                        "treeSwitches",
                        "rowsTouched",
                        "steps",
                        "cutIsTheCost")) {
            gauge(group, name, name);
        }
        if (view.settings().detail() == Settings.Detail.LIVE) {
            group.gauge(Statistics.LIVE, () -> live);
            group.gauge(
                    Statistics.SILENT_MILLIS,
                    () -> refreshed == 0 ? 0 : System.currentTimeMillis() - refreshed);
        }
        stage.feeds().stream()
                .map(feed -> view.producerName(feed.producer()))
                .distinct()
                .forEach(
                        input -> gauge(group.addGroup("table", input), "changesIn", "in/" + input));
        for (int join = 0; join < joins.size(); join++) {
            for (int atom = 0; atom < joins.get(join).atoms().size(); atom++) {
                MetricGroup edge =
                        group.addGroup("join", String.valueOf(join + 1))
                                .addGroup(
                                        "edge",
                                        (atom + 1)
                                                + "-"
                                                + joins.get(join).atoms().get(atom).name());
                gauge(edge, "changes", key("changes", join, atom));
                gauge(edge, "rowsTouched", key("touched", join, atom));
            }
        }
    }

    private void gauge(MetricGroup group, String name, String key) {
        group.gauge(name, () -> value(key));
    }

    private long value(String key) {
        return published.getOrDefault(key, 0L);
    }

    private static String key(String what, int join, int atom) {
        return what + "/" + join + "/" + atom;
    }

    void received(int feed) {
        byFeed[feed]++;
    }

    void rebuilt(long nanos) {
        rebuildNanos += nanos;
    }

    /** Keeps the counts of a cell that is about to switch trees. */
    void retire(Cell cell) {
        switches++;
        addWork(carried, cell, 1);
        counts.carry(cell, 1);
    }

    /** Leaves the work of a rebuild out of the counts. */
    void discount(Cell cell) {
        addWork(carried, cell, -1);
        counts.carry(cell, -1);
    }

    private static void addWork(Map<String, Long> sums, Cell cell, int sign) {
        sums.merge("steps", sign * cell.steps(), Long::sum);
        List<JoinReport> reports = cell.report(false);
        for (int join = 0; join < reports.size(); join++) {
            sums.merge("enumerated", sign * reports.get(join).enumerated(), Long::sum);
            for (int atom = 0; atom < reports.get(join).atoms().size(); atom++) {
                AtomReport report = reports.get(join).atoms().get(atom);
                sums.merge(key("changes", join, atom), sign * report.changes(), Long::sum);
                sums.merge(key("touched", join, atom), sign * report.touched(), Long::sum);
                sums.merge("rowsTouched", sign * report.touched(), Long::sum);
            }
        }
    }

    void refresh(List<Cell> cells, long sent) {
        Map<String, Long> sums = new HashMap<>(carried);
        cells.forEach(cell -> addWork(sums, cell, 1));
        List<Stage.Feed> feeds = view.plan().stages().get(index).feeds();
        for (int feed = 0; feed < byFeed.length; feed++) {
            sums.merge(
                    "in/" + view.producerName(feeds.get(feed).producer()), byFeed[feed], Long::sum);
        }
        long received = Arrays.stream(byFeed).sum();
        sums.put("changesIn", received);
        sums.put("changesOut", sent);
        sums.put("rowsStored", cells.stream().mapToLong(Cell::rowsStored).sum());
        sums.put("bytesStored", cells.stream().mapToLong(Cell::bytesStored).sum());
        sums.put("cacheHits", storage.cacheHits());
        sums.put("cacheMisses", storage.cacheMisses());
        sums.put("onDisk", storage.onDisk() ? 1L : 0L);
        sums.put("rebuildMillis", TimeUnit.NANOSECONDS.toMillis(rebuildNanos));
        sums.put("treeSwitches", switches);
        sums.put(
                "cutIsTheCost",
                Statistics.cutIsTheCost(view, index, received, sums.getOrDefault("rowsTouched", 0L))
                        ? 1L
                        : 0L);
        published.putAll(sums);
    }

    Statistics.OfStage statistics(
            List<Cell> cells,
            long skippedDeletes,
            long expiredRows,
            List<Long> changesByCell,
            Statistics.@Nullable Newest newest) {

        return new Statistics.OfStage(
                view.name(),
                index,
                value("changesIn"),
                value("changesOut"),
                value("rowsStored"),
                value("bytesStored"),
                skippedDeletes,
                expiredRows,
                switches,
                value("rowsTouched"),
                value("steps"),
                storage.onDisk(),
                changesByCell,
                counts.of(cells),
                newest);
    }

    /** Shows these on the live page. */
    void show(Statistics.OfStage statistics) {
        live = statistics;
        refreshed = refreshed == 0 ? 0 : System.currentTimeMillis();
    }

    /** Has the last statistics count every row anew. */
    void finish() {
        refreshed = 0;
        counts.expire();
    }
}
