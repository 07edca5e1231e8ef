package dev.flinkivm.bench;

import dev.flinkivm.runtime.Statistics;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** The suites that set us beside stock Flink SQL. A result that disagrees stops them. */
final class Comparison {
    private static final String ON_HEAP = "state.backend.type=hashmap";
    private static final int STARTS = 3;

    /** Flink's configurations. It takes no checkpoints, and has an 8 GB heap. */
    enum Variant {
        HEAP(ON_HEAP),
        MINI_BATCH(
                ON_HEAP
                        + " table.exec.mini-batch.enabled=true"
                        + " table.exec.mini-batch.allow-latency=1s"
                        + " table.exec.mini-batch.size=10000"),
        MULTI_JOIN(ON_HEAP + " table.optimizer.multi-join.enabled=true"),
        ROCKSDB("taskmanager.memory.managed.size=1gb");
        private final String options;

        Variant(String options) {
            this.options = options;
        }

        List<String> options() {
            return List.of(options.split(" ", -1));
        }
    }

    private final Trials trials;
    private final List<Variant> variants;
    private final double maxRatio;

    Comparison(Trials trials, List<Variant> variants, double maxRatio) {
        this.trials = trials;
        this.variants = variants;
        this.maxRatio = maxRatio;
    }

    private static Trial.Result agreeing(
            Workloads.Workload workload, Trial.Result ours, Trial.Result other) {
        if (ours.finished()
                && other.finished()
                && (ours.rows() != other.rows() || ours.checksum() != other.checksum())) {
            throw new IllegalStateException(
                    "The results of "
                            + workload.name()
                            + " differ: "
                            + ours.rows()
                            + " rows against "
                            + other.rows());
        }
        return other;
    }

    private static String ratio(Trial.Result flink, Trial.Result ours) {
        return flink.seconds() == 0 || !ours.finished()
                ? ""
                : (flink.finished() ? "" : "> ") + Report.number(flink.seconds() / ours.seconds());
    }

    void run(List<Workloads.Workload> workloads, boolean bothLayouts, Report report)
            throws Exception {
        report.header(
                Stream.of(
                                List.of("Workload", "Final rows", "Changes out", "Ours, s"),
                                bothLayouts ? List.of("Staged, s") : List.<String>of(),
                                variants.stream()
                                        .map(
                                                variant ->
                                                        "Flink "
                                                                + variant.name()
                                                                        .toLowerCase(Locale.ROOT)
                                                                        .replace('_', '-')
                                                                + ", s")
                                        .toList(),
                                List.of("Flink's best / ours"),
                                bothLayouts ? List.of("/ staged") : List.<String>of(),
                                List.of("Results"))
                        .flatMap(List::stream)
                        .toList());
        Map<String, Double> ratios = new LinkedHashMap<>();
        double[] logSums = new double[2];
        for (Workloads.Workload workload : workloads) {
            Trial.Result fused = trials.ours(workload);
            List<Trial.Result> ours =
                    bothLayouts
                            ? List.of(
                                    fused,
                                    agreeing(
                                            workload,
                                            fused,
                                            trials.ours(workload, "ivm.layout=staged")))
                            : List.of(fused);
            List<String> cells =
                    new ArrayList<>(
                            List.of(
                                    workload.name(),
                                    Report.count(fused.rows()),
                                    Report.count(fused.changes())));
            ours.forEach(result -> cells.add(result.time()));
            Trial.Result best = Trial.Result.without("failed", 0);
            for (Variant variant : variants) {
                // A heap variant that is already slower than another cannot be the best.
                double limit =
                        best.finished() && variant != Variant.ROCKSDB
                                ? best.seconds()
                                : maxRatio
                                        * ours.stream()
                                                .mapToDouble(Trial.Result::seconds)
                                                .max()
                                                .orElseThrow();
                Trial.Result flink =
                        agreeing(workload, fused, trials.flink(workload, limit, variant.options()));
                cells.add(flink.time());
                if (best.seconds() == 0
                        || (flink.finished()
                                && (!best.finished() || flink.seconds() < best.seconds()))) {
                    best = flink;
                }
            }
            for (int i = 0; i < ours.size(); i++) {
                cells.add(ratio(best, ours.get(i)));
                logSums[i] +=
                        best.seconds() == 0 ? 0 : Math.log(best.seconds() / ours.get(i).seconds());
            }
            cells.add(best.finished() && fused.finished() ? "agree" : "not compared");
            report.row(cells);
            if (best.seconds() > 0) {
                ratios.put(
                        workload.name() + (best.finished() ? "" : " (at least)"),
                        best.seconds() / fused.seconds());
            }
            report.chart(Charts.bars("Flink's best time over ours", ratios));
        }
        if (bothLayouts && !ratios.isEmpty()) {
            report.note(
                    "Geometric mean over "
                            + ratios.size()
                            + " queries, with each bound taken as it stands: "
                            + Report.number(Math.exp(logSums[0] / ratios.size()))
                            + " fused, "
                            + Report.number(Math.exp(logSums[1] / ratios.size()))
                            + " staged.");
        }
    }

    void onDisk(List<Workloads.Workload> workloads, Report report) throws Exception {
        report.header(
                List.of(
                        "Workload",
                        "Views, MB",
                        "Ours with a tenth cached, s",
                        "Flink on RocksDB, s",
                        "Flink / ours"));
        for (Workloads.Workload workload : workloads) {
            Trial.Result inMemory = trials.ours(workload);
            long bytes = inMemory.total(Statistics.OfStage::bytesStored);
            Trial.Result ours =
                    agreeing(
                            workload,
                            inMemory,
                            trials.ours(
                                    workload,
                                    "ivm.storage=rocksdb",
                                    "ivm.storage.cache-size=" + bytes / 10));
            Trial.Result flink =
                    agreeing(
                            workload,
                            ours,
                            trials.flink(
                                    workload,
                                    maxRatio * ours.seconds(),
                                    Variant.ROCKSDB.options()));
            report.row(
                    List.of(
                            workload.name(),
                            Report.number(bytes / 1e6),
                            ours.time(),
                            flink.time(),
                            ratio(flink, ours)));
        }
    }

    /**
     * The size of all state once the window is full. Flink's is compressed, as RocksDB compresses
     * ours.
     */
    void checkpoints(List<Workloads.Workload> workloads, Report report) throws Exception {
        report.header(List.of("Workload", "Ours, MB", "Flink, MB", "Flink / ours"));
        for (Workloads.Workload workload : workloads) {
            Trial.Result ours = trials.ours(workload, Trial.SAVE);
            Trial.Result flink =
                    agreeing(
                            workload,
                            ours,
                            trials.flink(
                                    workload,
                                    trials.limit,
                                    List.of(
                                            ON_HEAP,
                                            Trial.SAVE,
                                            "execution.checkpointing.snapshot-compression=true",
                                            "execution.checkpointing.interval=1h")));
            report.row(
                    List.of(
                            workload.name(),
                            Report.number(ours.savepointBytes() / 1e6),
                            flink.finished()
                                    ? Report.number(flink.savepointBytes() / 1e6)
                                    : "not reached",
                            flink.finished()
                                    ? Report.number(
                                            (double) flink.savepointBytes() / ours.savepointBytes())
                                    : ""));
        }
    }

    void startUp(Workloads.Workload tiny, Report report) throws Exception {
        report.header(List.of("Engine", "Whole process, median of " + STARTS + ", s"));
        for (String engine : List.of("ivm", "flink")) {
            double[] seconds = new double[STARTS];
            for (int i = 0; i < STARTS; i++) {
                seconds[i] = trials.wholeProcess(tiny, "--engine", engine);
            }
            Arrays.sort(seconds);
            report.row(List.of(engine, Report.number(seconds[STARTS / 2])));
        }
    }
}
