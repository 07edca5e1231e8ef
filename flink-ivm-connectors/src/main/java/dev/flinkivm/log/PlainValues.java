package dev.flinkivm.log;

import dev.flinkivm.runtime.row.ColumnCodec;
import java.time.LocalDate;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.flink.table.types.logical.DecimalType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeRoot;

/**
 * Parses the usual spelling of the usual types straight from bytes into a {@link ParsedRow}'s
 * longs. All else is left to {@link TextParser}.
 */
final class PlainValues {
    private static final int SAFE_DIGITS = 18;
    private static final int EXACT_DOUBLE_DIGITS = 15;
    private static final long[] POWERS =
            LongStream.iterate(1, power -> power * 10).limit(SAFE_DIGITS + 1).toArray();
    private static final int FIRST_YEAR = 1900;

    /** The epoch day of the first of each month, for three centuries. */
    private static final int[] MONTHS =
            IntStream.rangeClosed(0, 300 * 12)
                    .map(
                            month ->
                                    (int)
                                            LocalDate.of(FIRST_YEAR, 1, 1)
                                                    .plusMonths(month)
                                                    .toEpochDay())
                    .toArray();

    private final LogicalTypeRoot root;
    private final int precision;
    private final int scale;

    PlainValues(LogicalType type) {
        this.root = type.getTypeRoot();
        this.precision = type instanceof DecimalType decimal ? decimal.getPrecision() : 0;
        this.scale = ColumnCodec.scale(type);
    }

    /**
     * The value of a field that is valid UTF-8, or {@link ParsedRow#OBJECT} if it needs the general
     * parser.
     */
    long parse(byte[] bytes, int start, int end) {
        if (root == LogicalTypeRoot.VARCHAR || root == LogicalTypeRoot.CHAR) {
            return ParsedRow.stringAt(start, end);
        }
        return root == LogicalTypeRoot.DATE ? date(bytes, start, end) : number(bytes, start, end);
    }

    private long number(byte[] bytes, int start, int end) {
        boolean negative = start < end && bytes[start] == '-';
        int first = negative ? start + 1 : start;
        long digits = 0;
        int places = -1;
        for (int at = first; at < end; at++) {
            int digit = bytes[at] - '0';
            if (digit >= 0 && digit <= 9) {
                digits = digits * 10 + digit;
            } else if (bytes[at] == '.' && places < 0) {
                places = end - at - 1;
            } else {
                return ParsedRow.OBJECT;
            }
        }
        int count = end - first - (places < 0 ? 0 : 1);
        long value = negative ? -digits : digits;
        if (count == 0 || count > SAFE_DIGITS) {
            return ParsedRow.OBJECT;
        }
        if (places < 0
                && (root == LogicalTypeRoot.BIGINT
                        || (root == LogicalTypeRoot.INTEGER && (int) value == value))) {
            return value;
        }
        places = Math.max(0, places);
        // Both operands are exact doubles, so their quotient is the nearest one.
        if (root == LogicalTypeRoot.DOUBLE
                && count <= EXACT_DOUBLE_DIGITS
                && !(negative && digits == 0)) {
            return Double.doubleToRawLongBits((double) value / (double) POWERS[places]);
        }
        boolean fits =
                root == LogicalTypeRoot.DECIMAL
                        && precision <= SAFE_DIGITS
                        && places <= scale
                        && count - places <= precision - scale;
        return fits ? value * POWERS[scale - places] : ParsedRow.OBJECT;
    }

    private static long date(byte[] bytes, int start, int end) {
        if (end - start != 10 || bytes[start + 4] != '-' || bytes[start + 7] != '-') {
            return ParsedRow.OBJECT;
        }
        int month = twoDigits(bytes, start + 5);
        int day = twoDigits(bytes, start + 8);
        int index =
                (twoDigits(bytes, start) * 100 + twoDigits(bytes, start + 2) - FIRST_YEAR) * 12
                        + month
                        - 1;
        boolean valid =
                month >= 1
                        && month <= 12
                        && index >= 0
                        && index < MONTHS.length - 1
                        && day >= 1
                        && day <= MONTHS[index + 1] - MONTHS[index];
        return valid ? MONTHS[index] + day - 1L : ParsedRow.OBJECT;
    }

    /** Far below zero unless both are digits. */
    private static int twoDigits(byte[] bytes, int at) {
        int tens = bytes[at] - '0';
        int ones = bytes[at + 1] - '0';
        return (tens | ones | (9 - tens) | (9 - ones)) < 0 ? -100_000 : tens * 10 + ones;
    }
}
