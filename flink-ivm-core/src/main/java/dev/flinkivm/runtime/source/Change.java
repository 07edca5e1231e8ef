package dev.flinkivm.runtime.source;

import java.util.BitSet;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.data.RowData;
import org.jspecify.annotations.Nullable;

/**
 * One event of an ordered log.
 *
 * @param table the table's number in its source
 * @param row the row; a delete from a table with a primary key needs only the key
 * @param unchanged columns whose value is not in the row and stays what it was
 * @param position the line or offset, for messages; 0 if unknown
 * @param endsStep false if the next change belongs to the same update or transaction
 */
@Internal
public record Change(
        Change.Kind kind,
        int table,
        @Nullable RowData row,
        @Nullable BitSet unchanged,
        long position,
        boolean endsStep) {
    /** What happens. */
    public enum Kind {
        /** Adds the row, in place of any with its primary key. */
        INSERT,
        DELETE,
        TRUNCATE,
        /** Asks for the whole result at this point. It has no table. */
        SNAPSHOT
    }

    public static final Change SNAPSHOT_REQUEST =
            new Change(Kind.SNAPSHOT, -1, null, null, 0, true);

    public Change endingStep(boolean ends) {
        return ends == endsStep ? this : new Change(kind, table, row, unchanged, position, ends);
    }
}
