package dev.flinkivm.runtime.source;

import org.apache.flink.annotation.Internal;
import org.apache.flink.table.data.RowData;

/** A row with the getters that only some releases of Flink have. This one has none of them. */
@Internal
public interface ReleaseRow extends RowData {
    /** A field of a type that only some releases have. */
    Object object(int pos);
}
