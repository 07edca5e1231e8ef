package dev.flinkivm.engine.aggregate;

import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.util.Internal;
import java.math.BigInteger;
import java.nio.ByteBuffer;

/**
 * Exact arithmetic on measures, which therefore neither wrap nor drift. Small integers are inline
 * words and cost one instruction.
 */
@Internal
public final class Numbers {
    private final Words words;

    public Numbers(Words words) {
        this.words = words;
    }

    public long add(long a, long b) {
        if (Words.isInline(a & b)) {
            long sum = Words.asSmall(a) + Words.asSmall(b);
            if (Words.fits(sum)) {
                return Words.small(sum);
            }
        }
        return a == Words.ZERO ? b : b == Words.ZERO ? a : of(value(a).add(value(b)));
    }

    public long multiply(long a, long b) {
        if (Words.isInline(a & b)) {
            long product = Words.asSmall(a) * Words.asSmall(b);
            if (Math.multiplyHigh(Words.asSmall(a), Words.asSmall(b)) == product >> 63
                    && Words.fits(product)) {
                return Words.small(product);
            }
        }
        return a == Words.ONE ? b : b == Words.ONE ? a : of(value(a).multiply(value(b)));
    }

    /**
     * Puts together the parts of a measure over two sets of tables: a product of sums, or a sum of
     * extremes.
     */
    public long combine(Measure measure, long a, long b) {
        return measure instanceof Measure.Extreme extreme
                ? plus(a, b, extreme.order())
                : multiply(a, b);
    }

    /** Adds two SQL values; integers never wrap. */
    private long plus(long a, long b, Measure.Order order) {
        if (a == Words.NULL || b == Words.NULL) {
            return Words.NULL;
        }
        if (order == Measure.Order.FLOAT) {
            return words.ofDouble(words.asDouble(a) + words.asDouble(b));
        }
        return Words.isInline(a & b)
                ? words.ofLong(Words.asSmall(a) + Words.asSmall(b))
                : words.ofInteger(words.asInteger(a).add(words.asInteger(b)));
    }

    /** A measure of two sets of rows, from that of each. */
    public long merge(Measure measure, long a, long b) {
        if (!(measure instanceof Measure.Extreme extreme)) {
            return add(a, b);
        }
        if (a == Words.NULL || b == Words.NULL) {
            return a | b;
        }
        return words.compare(a, b, extreme.order()) > 0 == extreme.greatest() ? a : b;
    }

    /**
     * A group's measure after it has taken copies of a value. NULL stands for a group that has had
     * none.
     */
    public long include(Measure measure, long total, long value, long copies) {
        return measure instanceof Measure.Extreme
                ? (value == total ? total : merge(measure, total, value))
                : addTimes(total == Words.NULL ? Words.ZERO : total, value, copies);
    }

    /** A measure of no rows. */
    public static long ofNothing(Measure measure) {
        return measure instanceof Measure.Sum ? Words.ZERO : Words.NULL;
    }

    /** Adds a multiple of a term. */
    public long addTimes(long sum, long term, long times) {
        if (Words.isInline(term) && Words.fits(times)) {
            return add(sum, multiply(term, Words.small(times)));
        }
        return of(value(sum).add(value(term).multiply(Dyadic.of(BigInteger.valueOf(times)))));
    }

    public long read(long word, Measure.Reading reading) {
        if (word == Words.NULL) {
            return Words.ZERO;
        }
        return switch (reading) {
            case MEASURE, IS_TRUE -> word;
            case INTEGER -> Words.isInline(word) ? word : of(Dyadic.of(words.asInteger(word)));
            case NOT_NULL -> Words.ONE;
            case FLOAT ->
                    Double.isFinite(words.asDouble(word))
                            ? of(Dyadic.of(words.asDouble(word)))
                            : Words.ZERO;
            case FINITE -> Double.isFinite(words.asDouble(word)) ? Words.ONE : Words.ZERO;
            case SIGN -> Words.small((long) Math.signum(words.asDouble(word)));
        };
    }

    Dyadic value(long number) {
        if (Words.isInline(number)) {
            return Dyadic.of(BigInteger.valueOf(Words.asSmall(number)));
        }
        byte[] bytes = words.referenced(number);
        return new Dyadic(
                new BigInteger(bytes, Integer.BYTES, bytes.length - Integer.BYTES),
                ByteBuffer.wrap(bytes).getInt());
    }

    private long of(Dyadic number) {
        Dyadic normal = number.normalised();
        if (normal.exponent() >= 0 && normal.mantissa().bitLength() + normal.exponent() < 64) {
            long whole = normal.mantissa().longValue() << normal.exponent();
            if (Words.fits(whole)) {
                return Words.small(whole);
            }
        }
        byte[] mantissa = normal.mantissa().toByteArray();
        return words.intern(
                ByteBuffer.allocate(Integer.BYTES + mantissa.length)
                        .putInt(normal.exponent())
                        .put(mantissa)
                        .array());
    }

    public int compare(long a, long b) {
        return Words.isInline(a & b)
                ? Long.compare(a, b)
                : value(a).add(value(b).multiply(Dyadic.of(-1))).mantissa().signum();
    }

    /** A multiple of 2^exponent. */
    public long of(BigInteger multiple, int exponent) {
        return of(new Dyadic(multiple, exponent));
    }
}
