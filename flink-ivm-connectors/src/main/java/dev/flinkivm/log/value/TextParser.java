package dev.flinkivm.log.value;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.log.option.Encodings;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.ValueText;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoField;
import java.util.Base64;
import java.util.Locale;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.data.DecimalData;
import org.apache.flink.table.data.RawValueData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.data.TimestampData;
import org.apache.flink.table.types.logical.DecimalType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.utils.LogicalTypeChecks;
import org.jspecify.annotations.Nullable;

/**
 * Reads the values of one type from text, into Flink's internal form. A {@link BadRecord} from here
 * completes the sentence that starts with the value.
 */
@Internal
public final class TextParser {
    public static final String NOT_UTF8 =
            "is not UTF-8; set 'charset' to the log's own, such as 'windows-1252'";

    private static final Pattern REAL =
            Pattern.compile("[+-]?(\\d+\\.?\\d*|\\.\\d+)([eE][+-]?\\d{1,4})?");
    private static final Pattern WHOLE = Pattern.compile("[+-]?\\d+");
    private static final Pattern ZERO_DECIMALS = Pattern.compile("(?<=\\d)\\.0{1,2}$");
    private static final String HALF_OF_DAY = "(?:[ \\u202F]?([AaPp])\\.?[Mm]\\.?)?";

    /** What may follow a date. */
    private static final Pattern TIME_OF_DATE =
            Pattern.compile(
                    "(?:[Tt, ]+(\\d\\d?):?(\\d\\d)(?::?(\\d\\d)(?:[.,](\\d{1,9}))?)?"
                            + HALF_OF_DAY
                            + " ?([Zz]|UTC|[+-]\\d\\d(?::?\\d\\d)?)?)?");

    private static final Pattern TIME =
            Pattern.compile(
                    "(\\d\\d?):(\\d\\d)(?::(\\d\\d)(?:[.,](\\d{1,9}))?)?"
                            + HALF_OF_DAY
                            + "(?:Z|\\+00:00)?");
    private static final Pattern GROUPED_BY_POINTS =
            Pattern.compile("[+-]?[1-9]\\d{0,2}([.'\\u2019\\p{Z}]\\d{3})+(,\\d*)?");
    private static final Pattern GROUPED_BY_COMMAS =
            Pattern.compile("[+-]?[1-9]\\d{0,2}([,'\\u2019\\p{Z}]\\d{3})+(\\.\\d*)?");
    private static final long[] POWERS =
            LongStream.iterate(1, power -> power * 10).limit(10).toArray();
    private final LogicalType type;
    private final LogicalTypeRoot root;
    private final Encodings encodings;
    private final int precision;
    private final int scale;
    private final Dates dates;
    private @Nullable JsonValues json;

    public TextParser(LogicalType type, Encodings encodings) {
        this.type = type;
        this.root = type.getTypeRoot();
        this.encodings = encodings;
        this.precision =
                type instanceof DecimalType || type.is(LogicalTypeFamily.TIMESTAMP)
                        ? LogicalTypeChecks.getPrecision(type)
                        : 0;
        this.scale = ValueText.scale(type);
        this.dates = new Dates(encodings.dateFormat());
    }

    public static String strip(String text) {
        IntPredicate space =
                at ->
                        Character.isWhitespace(text.charAt(at))
                                || Character.isSpaceChar(text.charAt(at));
        int start = 0;
        int end = text.length();
        while (start < end && space.test(start)) {
            start++;
        }
        while (start < end && space.test(end - 1)) {
            end--;
        }
        return text.substring(start, end);
    }

    /** Parses text; blank text is NULL unless the type is a string. */
    public @Nullable Object parse(String untrimmed) {
        if (type.is(LogicalTypeFamily.CHARACTER_STRING)) {
            return StringData.fromBytes(untrimmed.getBytes(UTF_8));
        }
        String text = strip(untrimmed);
        if (text.isEmpty()) {
            return type.is(LogicalTypeFamily.BINARY_STRING) ? new byte[0] : null;
        }
        try {
            return switch (root) {
                case BOOLEAN -> bool(text.toLowerCase(Locale.ROOT));
                case TINYINT -> Byte.valueOf(whole(text));
                case SMALLINT -> Short.valueOf(whole(text));
                case INTEGER, INTERVAL_YEAR_MONTH -> Integer.valueOf(whole(text));
                case BIGINT, INTERVAL_DAY_TIME -> Long.valueOf(whole(text));
                case FLOAT -> Float.valueOf(real(text));
                case DOUBLE -> Double.valueOf(real(text));
                case DECIMAL -> decimal(new BigDecimal(real(text)));
                case DATE -> date(text);
                case TIME_WITHOUT_TIME_ZONE ->
                        (int)
                                (time(match(TIME, text, "a time such as 13:45:00")).toNanoOfDay()
                                        / 1_000_000);
                case TIMESTAMP_WITHOUT_TIME_ZONE, TIMESTAMP_WITH_LOCAL_TIME_ZONE -> timestamp(text);
                case BINARY, VARBINARY -> Base64.getDecoder().decode(text);
                case RAW -> RawValueData.fromBytes(Base64.getDecoder().decode(text));
                default ->
                        isVariant(type)
                                ? Release.BUILT.variant(text)
                                : json().convert(JsonValues.MAPPER.readTree(text), type, null);
            };
        } catch (IllegalArgumentException | DateTimeException | IOException e) {
            throw notA(type.is(LogicalTypeFamily.BINARY_STRING) ? "Base64" : "a valid " + name());
        }
    }

    /** By its name, since Flink 1.20 has no such type. */
    static boolean isVariant(LogicalType type) {
        return type.getTypeRoot().name().equals("VARIANT");
    }

    /** A finite number with all the digits that it is written with, or null if the text is none. */
    public @Nullable BigDecimal exactly(String text) {
        try {
            String plain = withPoint(text);
            return REAL.matcher(plain).matches() ? new BigDecimal(plain) : null;
        } catch (BadRecord noNumber) {
            return null;
        }
    }

    private JsonValues json() {
        if (json == null) {
            json =
                    new JsonValues(
                            new ColumnNotes("", name(), "", encodings, new Notes("update-log")));
        }
        return json;
    }

    private String name() {
        return type.copy(true).asSummaryString();
    }

    private static BadRecord notA(String what) {
        return new BadRecord("is not " + what);
    }

    private static Boolean bool(String text) {
        return switch (text) {
            case "true", "t", "yes", "y", "1" -> true;
            case "false", "f", "no", "n", "0" -> false;
            default -> throw notA("true or false");
        };
    }

    /** A number with a point for decimals, and no grouping. */
    private String withPoint(String written) {
        String text = written.replace('\u2212', '-');
        char separator = encodings.decimalSeparator();
        if (separator == 0) {
            return text;
        }
        boolean grouped =
                (separator == ',' ? GROUPED_BY_POINTS : GROUPED_BY_COMMAS).matcher(text).matches();
        String plain = grouped ? text.replaceAll("[^-+\\d" + separator + "]", "") : text;
        if (plain.indexOf(separator == ',' ? '.' : ',') >= 0) {
            throw new BadRecord("does not fit 'csv.decimal-separator' = '" + separator + "'");
        }
        return plain.replace(',', '.');
    }

    private String whole(String text) {
        return number(WHOLE, ZERO_DECIMALS.matcher(withPoint(text)).replaceFirst(""));
    }

    private String real(String text) {
        if (!Character.isLetter(text.charAt(text.length() - 1))) {
            return number(REAL, withPoint(text));
        }
        String lower = text.toLowerCase(Locale.ROOT);
        if (lower.matches("[+-]?inf(inity)?")) {
            return text.startsWith("-") ? "-Infinity" : "Infinity";
        }
        return lower.equals("nan") ? "NaN" : number(REAL, text);
    }

    private String number(Pattern pattern, String text) {
        if (!pattern.matcher(text).matches()) {
            throw notA("a valid " + name() + numberHint(text));
        }
        return text;
    }

    private static String numberHint(String text) {
        return text.matches("(?i)null|na|n/a|none|\\\\N")
                ? "; NULL is an empty field"
                : text.matches(".*\\d[,'\\p{Z}_]\\d.*")
                        ? "; write numbers without grouping and with a point for decimals, or set"
                                + " 'csv.decimal-separator' to ',' or '.'"
                        : "";
    }

    DecimalData decimal(BigDecimal value) {
        DecimalData decimal =
                value.precision() - value.scale() > precision - scale && value.signum() != 0
                        ? null
                        : DecimalData.fromBigDecimal(value, precision, scale);
        if (decimal == null) {
            throw new BadRecord("does not fit " + name());
        }
        return decimal;
    }

    private static Matcher match(Pattern pattern, String text, String what) {
        Matcher matcher = pattern.matcher(text);
        if (!matcher.matches()) {
            throw notA(what);
        }
        return matcher;
    }

    private static Matcher timeOf(Dates.Start start) {
        return match(TIME_OF_DATE, start.rest(), "a date with a time such as 2024-01-31 13:45:00");
    }

    private int date(String text) {
        Dates.Start start = dates.read(text);
        if (!time(timeOf(start)).equals(LocalTime.MIDNIGHT)) {
            throw new BadRecord("has a time of day, which a DATE would lose");
        }
        return (int) start.date().toEpochDay();
    }

    private static LocalTime time(Matcher parts) {
        String fraction = Objects.requireNonNullElse(parts.group(4), "");
        int hour = number(parts, 1);
        if (parts.group(5) != null) {
            hour =
                    ChronoField.CLOCK_HOUR_OF_AMPM.checkValidIntValue(hour) % 12
                            + (parts.group(5).equalsIgnoreCase("p") ? 12 : 0);
        }
        return LocalTime.of(
                hour,
                number(parts, 2),
                number(parts, 3),
                Integer.parseInt(fraction + "0".repeat(9 - fraction.length())));
    }

    private static int number(Matcher parts, int group) {
        return parts.group(group) == null ? 0 : Integer.parseInt(parts.group(group));
    }

    /** A TIMESTAMP that comes with an offset is taken to UTC. */
    private TimestampData timestamp(String text) {
        Dates.Start start = dates.read(text);
        Matcher parts = timeOf(start);
        String offset = parts.group(6);
        ZoneId zone =
                offset != null
                        ? ZoneId.of(offset.toUpperCase(Locale.ROOT))
                        : root == LogicalTypeRoot.TIMESTAMP_WITH_LOCAL_TIME_ZONE
                                ? encodings.zone()
                                : ZoneOffset.UTC;
        return timestamp(start.date().atTime(time(parts)).atZone(zone).toInstant());
    }

    /** Cuts an instant to the type's precision. */
    public TimestampData timestamp(Instant instant) {
        return TimestampData.fromInstant(
                instant.minusNanos(
                        instant.get(ChronoField.NANO_OF_SECOND) % POWERS[9 - precision]));
    }
}
