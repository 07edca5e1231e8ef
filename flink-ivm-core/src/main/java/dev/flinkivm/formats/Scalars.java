package dev.flinkivm.formats;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.formats.text.PlainValues;
import java.math.BigDecimal;
import java.util.Arrays;
import org.apache.flink.table.data.DecimalData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.types.logical.DecimalType;
import org.apache.flink.table.types.logical.IntType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.jspecify.annotations.Nullable;

/**
 * Reads one column's values that are no strings, as Flink's JSON and CSV formats both would, or
 * throws {@link NotPlain}.
 */
final class Scalars {
    private static final int LONGEST_NUMBER = 100;
    private static final int EXPONENT_LENGTH = "e-308".length();
    private static final byte[] TRUE = "true".getBytes(UTF_8);
    private static final byte[] FALSE = "false".getBytes(UTF_8);

    final LogicalTypeRoot root;

    private final PlainValues plain;
    private final int precision;
    private final int scale;
    private final char timeSeparator;

    Scalars(LogicalType type, char timeSeparator) {
        this.root = type.getTypeRoot();
        this.plain =
                new PlainValues(
                        type.isAnyOf(LogicalTypeRoot.TINYINT, LogicalTypeRoot.SMALLINT)
                                ? new IntType()
                                : type);
        this.precision = type instanceof DecimalType decimal ? decimal.getPrecision() : 0;
        this.scale = type instanceof DecimalType decimal ? decimal.getScale() : 0;
        this.timeSeparator = timeSeparator;
    }

    /** Null for a decimal that has too many digits for its type, as in Flink. */
    @Nullable Object read(byte[] text, int start, int end) {
        NotPlain.unless(start < end);
        return switch (root) {
            case BOOLEAN -> truth(text, start, end);
            case TIMESTAMP_WITHOUT_TIME_ZONE -> timestamp(text, start, end);
            case TIMESTAMP_WITH_LOCAL_TIME_ZONE -> {
                NotPlain.unless(text[end - 1] == 'Z');
                yield timestamp(text, start, end - 1);
            }
            default -> {
                long value = plain.parse(text, start, end);
                yield value == PlainValues.OTHER
                        ? unusual(new String(text, start, end - start, ISO_8859_1))
                        : usual(value);
            }
        };
    }

    private static boolean truth(byte[] text, int start, int end) {
        byte[] word = text[start] == 't' ? TRUE : FALSE;
        NotPlain.unless(Arrays.equals(text, start, end, word, 0, word.length));
        return text[start] == 't';
    }

    private TimestampData timestamp(byte[] text, int start, int end) {
        TimestampData moment = PlainValues.timestamp(text, start, end, timeSeparator);
        if (moment == null) {
            throw new NotPlain();
        }
        return moment;
    }

    private Object usual(long value) {
        NotPlain.unless(
                root == LogicalTypeRoot.TINYINT
                        ? (byte) value == value
                        : root != LogicalTypeRoot.SMALLINT || (short) value == value);
        return switch (root) {
            case TINYINT -> (byte) value;
            case SMALLINT -> (short) value;
            case INTEGER, DATE -> (int) value;
            case DOUBLE -> Double.longBitsToDouble(value);
            case DECIMAL -> DecimalData.fromUnscaledLong(value, precision, scale);
            default -> value;
        };
    }

    /** A long number, or one with an exponent. */
    private @Nullable Object unusual(String text) {
        int exponent = Math.max(text.indexOf('e'), text.indexOf('E'));
        NotPlain.unless(
                text.length() <= LONGEST_NUMBER
                        && (exponent < 0 || text.length() - exponent <= EXPONENT_LENGTH));
        for (int at = 0; at < text.length(); at++) {
            NotPlain.unless("0123456789.-+eE".indexOf(text.charAt(at)) >= 0);
        }
        try {
            return switch (root) {
                case BIGINT -> Long.valueOf(text);
                case FLOAT -> single(text);
                case DOUBLE -> approximate(text);
                case DECIMAL -> decimal(text);

                default -> throw new NotPlain();
            };
        } catch (NumberFormatException malformed) {
            throw new NotPlain();
        }
    }

    /** Some of Flink's decoders read it as a double first, and fail beyond that range. */
    private @Nullable DecimalData decimal(String text) {
        NotPlain.unless(Double.isFinite(Double.parseDouble(text)));
        return DecimalData.fromBigDecimal(new BigDecimal(text), precision, scale);
    }

    /** Flink's decoders differ on the sign of zero, and on numbers beyond the range. */
    private static double approximate(String text) {
        double value = Double.parseDouble(text);
        NotPlain.unless(Double.isFinite(value) && (value != 0 || !text.startsWith("-")));
        return value;
    }

    /** One of Flink's decoders rounds once, and one twice. */
    private static float single(String text) {
        float twice = (float) approximate(text);
        NotPlain.unless(Float.isFinite(twice) && twice == Float.parseFloat(text));
        return twice;
    }
}
