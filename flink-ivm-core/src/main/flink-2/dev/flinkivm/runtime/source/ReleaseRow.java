package dev.flinkivm.runtime.source;

import org.apache.flink.annotation.Internal;
import org.apache.flink.table.data.RowData;
import org.apache.flink.types.variant.Variant;

/** A row with the getters that only some releases of Flink have. */
@Internal
public interface ReleaseRow extends RowData {
    /** A field of a type that only some releases have. */
    Object object(int pos);

    @Override
    default Variant getVariant(int pos) {
        return (Variant) object(pos);
    }
}
