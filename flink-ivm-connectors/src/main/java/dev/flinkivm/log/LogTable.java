package dev.flinkivm.log;

import java.io.Serializable;
import java.time.ZoneId;
import java.util.List;
import org.apache.flink.table.types.logical.RowType;

/**
 * One table of a log.
 *
 * @param name its name in the log
 * @param zone the time zone of a TIMESTAMP_LTZ written without one
 */
record LogTable(
        String name,
        RowType type,
        List<Integer> key,
        boolean insertOnly,
        ZoneId zone,
        String placeholder,
        LogOptions.Decimals decimals,
        LogOptions.EpochUnit epochUnit)
        implements Serializable {
    String column(int index) {
        return type.getFieldNames().get(index);
    }

    /** Refuses NULL in a column that may not hold it. */
    void checkNull(int column) {
        if (!type.getTypeAt(column).isNullable()) {
            throw new BadRecord(
                    "column "
                            + column(column)
                            + " of table "
                            + name
                            + (key.contains(column)
                                    ? " is part of the primary key"
                                    : " is NOT NULL")
                            + ", and has no value");
        }
    }

    BadRecord badValue(int column, String value, String cause) {
        return new BadRecord(
                "column "
                        + column(column)
                        + " of table "
                        + name
                        + ": "
                        + BadRecord.quote(value)
                        + " "
                        + cause);
    }

    void checkDeletable() {
        if (insertOnly) {
            throw new BadRecord(
                    "table " + name + " is declared 'insert-only', and this record removes rows");
        }
    }
}
