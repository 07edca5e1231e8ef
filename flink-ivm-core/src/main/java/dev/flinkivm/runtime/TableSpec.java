package dev.flinkivm.runtime;

import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.row.GeneratedCode;
import java.io.Serializable;
import java.time.Duration;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.util.TimeUtils;
import org.jspecify.annotations.Nullable;

/**
 * How a view reads one table.
 *
 * @param source the number of the view's source that it comes from
 * @param number its number in that source
 * @param used the columns that the plan reads, in the plan's order
 * @param key the primary key by which inserts replace and deletes find rows; empty if the source
 *     sends whole rows
 * @param identity without such a key, the columns that tell one row from another
 * @param partialRows whether a change may leave out columns that it does not change
 * @param expectedRows its size, for a grid's shares
 */
@Internal
public record TableSpec(
        String name,
        int source,
        int number,
        RowType type,
        List<Integer> used,
        List<Integer> key,
        List<Integer> identity,
        boolean insertOnly,
        boolean partialRows,
        TableSpec.@Nullable Window window,
        double expectedRows)
        implements Serializable {
    /**
     * A sliding window of rows, or if that is 0 of time.
     *
     * @param clock computes a row's event time and watermark from the table's columns; the
     *     watermark is NULL if the source makes its own
     * @param streamWatermarks whether the stream's watermarks advance it, or each row's own
     */
    public record Window(
            long rows, long millis, @Nullable GeneratedCode clock, boolean streamWatermarks)
            implements Serializable {
        public String describe() {
            return rows > 0
                    ? "last " + rows + " rows"
                    : "last " + TimeUtils.formatWithHighestUnit(Duration.ofMillis(millis));
        }
    }

    /** Whether its rows are kept before they are routed. */
    public boolean kept() {
        return window != null || !key.isEmpty();
    }

    /** Whether a delete may name a row that is not there, so that the stage must judge it. */
    boolean judged() {
        return !kept() && !insertOnly;
    }

    public boolean onlyGrows() {
        return insertOnly && !kept();
    }

    String signature() {
        return "table "
                + name
                + (key.isEmpty() ? "" : " with key " + columns(key))
                + (insertOnly ? ", insert-only" : "")
                + (partialRows ? ", with partial rows" : "")
                + (window == null ? "" : ", " + window.describe())
                + ", reading "
                + columns(used)
                + "\n";
    }

    private List<String> columns(List<Integer> indexes) {
        return indexes.stream()
                .map(
                        i ->
                                type.getFieldNames().get(i)
                                        + " ("
                                        + ColumnCodec.encoding(type.getTypeAt(i))
                                        + ")")
                .toList();
    }
}
