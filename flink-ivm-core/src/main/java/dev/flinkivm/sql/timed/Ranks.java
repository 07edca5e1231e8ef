package dev.flinkivm.sql.timed;

import dev.flinkivm.engine.store.Lanes;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.timed.LocalTime;
import dev.flinkivm.runtime.timed.TopRows;
import dev.flinkivm.runtime.timed.TopRows.Order;
import dev.flinkivm.sql.expression.PlannerRelease;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rel.core.Sort;
import org.apache.flink.table.api.config.ExecutionConfigOptions;
import org.apache.flink.table.planner.plan.logical.WindowAttachedWindowingStrategy;
import org.apache.flink.table.planner.plan.nodes.exec.spec.PartitionSpec;
import org.apache.flink.table.planner.plan.nodes.exec.spec.SortSpec;
import org.apache.flink.table.planner.plan.nodes.exec.stream.StreamExecDeduplicate;
import org.apache.flink.table.planner.plan.nodes.exec.stream.StreamExecRank;
import org.apache.flink.table.planner.plan.nodes.exec.stream.StreamExecWindowDeduplicate;
import org.apache.flink.table.planner.plan.nodes.exec.stream.StreamExecWindowRank;
import org.apache.flink.table.planner.plan.utils.SortUtil;
import org.apache.flink.table.planner.utils.JavaScalaConversionUtil;
import org.apache.flink.table.runtime.operators.rank.ConstantRankRange;
import org.apache.flink.table.runtime.operators.rank.RankType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.utils.LogicalTypeChecks;
import org.jspecify.annotations.Nullable;

/** Plans a top-N or a deduplication over inserts, with or without windows. */
final class Ranks {
    private static final TopRows.Places FIRST = new TopRows.Places(1, 1, false);

    private Ranks() {}

    static @Nullable Replacement of(FlinkNode node) {
        if (node.exec() instanceof StreamExecDeduplicate) {
            // As in Flink, which by default shows a temporal join each version.
            boolean nets =
                    node.config().get(ExecutionConfigOptions.TABLE_EXEC_MINIBATCH_ENABLED)
                            && (!node.is("isRowtime")
                                    || node.config()
                                            .get(
                                                    ExecutionConfigOptions
                                                            .TABLE_EXEC_DEDUPLICATE_MINIBATCH_COMPACT_CHANGES_ENABLED));
            TopRows.Mode updating = nets ? TopRows.Mode.NETTED : TopRows.Mode.CHANGES;
            TopRows.Mode mode =
                    node.is("isRowtime")
                            ? PlannerRelease.BUILT.awaitsWatermark(node.physical())
                                    ? TopRows.Mode.FIRST_IN_TIME
                                    : updating
                            : node.is("keepLastRow") ? updating : TopRows.Mode.FIRST_TO_ARRIVE;
            SortSpec sort =
                    SortUtil.getSortSpec(
                            JavaScalaConversionUtil.toScala(
                                    PlannerRelease.BUILT
                                            .orderOf(node.physical())
                                            .getFieldCollations()));
            return replacement(
                    node,
                    mode,
                    node.get("uniqueKeys"),
                    order(node, sort, node.is("keepLastRow")),
                    FIRST);
        }
        if (node.exec() instanceof StreamExecWindowDeduplicate) {
            boolean last = node.is("keepLastRow");
            SortSpec sort =
                    SortSpec.builder().addField(node.<Integer>get("orderKey"), !last, last).build();
            return replacement(
                    node,
                    TopRows.Mode.WINDOWS,
                    node.get("partitionKeys"),
                    order(node, sort, last),
                    FIRST);
        }
        boolean byWindow = node.exec() instanceof StreamExecWindowRank;
        if ((byWindow || node.exec() instanceof StreamExecRank)
                && node.get("rankType") == RankType.ROW_NUMBER
                && node.<Object>get("rankRange") instanceof ConstantRankRange range
                && range.getRankEnd() >= Math.max(1, range.getRankStart())
                && range.getRankEnd() < Long.MAX_VALUE) {
            return replacement(
                    node,
                    byWindow ? TopRows.Mode.WINDOWS : TopRows.Mode.CHANGES,
                    node.<PartitionSpec>get("partitionSpec").getFieldIndices(),
                    order(node, node.get("sortSpec"), false),
                    new TopRows.Places(
                            Math.max(1, range.getRankStart()),
                            range.getRankEnd(),
                            node.is("outputRankNumber")));
        }
        return null;
    }

    /** Null if a column has no order. Processing time is the order of arrival, and has no ties. */
    private static @Nullable Order order(FlinkNode node, SortSpec sort, boolean newestFirst) {
        List<Integer> columns = new ArrayList<>();
        List<Lanes.Sort> sorts = new ArrayList<>();
        for (SortSpec.SortFieldSpec field : sort.getFieldSpecs()) {
            LogicalType type = node.inputType(0).getTypeAt(field.getFieldIndex());
            if (LogicalTypeChecks.isProctimeAttribute(type)) {
                return new Order(columns, sorts, !field.getIsAscendingOrder());
            }
            Measure.Order order = ColumnCodec.order(type);
            if (order == null) {
                return null;
            }
            columns.add(field.getFieldIndex());
            sorts.add(new Lanes.Sort(order, !field.getIsAscendingOrder(), field.getNullIsLast()));
        }
        return new Order(columns, sorts, newestFirst);
    }

    private static @Nullable Replacement replacement(
            FlinkNode node,
            TopRows.Mode mode,
            int[] key,
            @Nullable Order order,
            TopRows.Places places) {
        if (order == null || !node.getsOnlyInserts()) {
            return null;
        }
        String words =
                places.equals(FIRST) ? "the best row" : "the best " + places.last() + " rows";
        if (mode != TopRows.Mode.WINDOWS) {
            return new Replacement(
                    node.exec() instanceof StreamExecDeduplicate ? "Deduplicate" : "Rank",
                    words
                            + (node.physical() instanceof Sort || key.length == 0
                                    ? ""
                                    : " of each key"),
                    () ->
                            new TopRows.Plan(
                                    node.input(0, key),
                                    mode,
                                    order,
                                    places,
                                    -1,
                                    new LocalTime(ZoneOffset.UTC),
                                    node.is("generateUpdateBefore"),
                                    node.ttl()));
        }
        return node.<Object>get("windowing") instanceof WindowAttachedWindowingStrategy windows
                        && windows.isRowtime()
                ? new Replacement(
                        "WindowRank",
                        words + " of each window",
                        () ->
                                new TopRows.Plan(
                                        node.input(0, key),
                                        mode,
                                        order,
                                        places,
                                        windows.getWindowEnd(),
                                        node.localTime(windows.getTimeAttributeType()),
                                        false,
                                        0))
                : null;
    }
}
