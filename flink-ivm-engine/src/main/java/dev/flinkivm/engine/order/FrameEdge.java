package dev.flinkivm.engine.order;

import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Extent;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Ranking;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.time.LocalDate;
import java.util.List;

/** Finds one end of a frame in the tree of a partition, whose rows have the places from 1 on. */
final class FrameEdge {
    private static final BigInteger FAR = BigInteger.valueOf(1L << 61);

    private final SortedRows tree;
    private final Words words;
    private final Extent.Edge edge;
    private final boolean isEnd;
    private final List<Ranking.Key> order;

    /** A whole number, and rounded so that it lets in the same rows. */
    private final BigInteger offset;

    FrameEdge(SortedRows tree, List<Ranking.Key> order, Extent.Edge edge, boolean isEnd) {
        this.tree = tree;
        this.words = tree.words;
        this.edge = edge;
        this.isEnd = isEnd;
        this.order = order;
        this.offset =
                edge.offset()
                        .setScale(0, isEnd ? RoundingMode.FLOOR : RoundingMode.CEILING)
                        .toBigInteger();
    }

    boolean unbounded() {
        return edge.unbounded();
    }

    /** Whether it is found by value, and not by counting rows. */
    boolean searches() {
        return !edge.unbounded() && edge.unit() != Extent.Unit.ROWS;
    }

    /**
     * Whether it never lies earlier for a later row. A month after the 30th and the 31st may be one
     * day.
     */
    boolean advances() {
        return edge.unit() != Extent.Unit.MONTHS;
    }

    /** How many rows after its row it lies; 0 unless it counts rows. */
    long rows() {
        return edge.unit() == Extent.Unit.ROWS ? offset.min(FAR).max(FAR.negate()).longValue() : 0;
    }

    /** The first or the last place in a row's frame, which may lie outside the partition. */
    long place(long root, long row, long own) {
        if (!searches()) {
            return edge.unbounded() ? (isEnd ? Long.MAX_VALUE : 1) : own + rows();
        }
        long value = value(row, true);
        return isEnd
                ? tree.countWhile(root, other -> compare(other, row, value) <= 0)
                : tree.countWhile(root, other -> compare(other, row, value) < 0) + 1;
    }

    /** For an end, the first place whose frame may reach a changed row. For a start, the last. */
    long reaching(long root, long changed) {
        return isEnd
                ? tree.countWhile(root, row -> compare(changed, row, value(row, false)) > 0) + 1
                : tree.countWhile(root, row -> compare(changed, row, value(row, false)) >= 0);
    }

    /** Where another row lies from this edge of a row's frame. */
    private int compare(long other, long row, long value) {
        if (edge.unit() == Extent.Unit.PEERS) {
            return tree.compareKeys(other, row);
        }
        return tree.compareValues(
                order.get(0), tree.arena.get(other + order.get(0).column()), value);
    }

    /**
     * The key at this edge of a row's frame. Unless it must be exact, months have a fixed length
     * that widens the frame.
     */
    private long value(long row, boolean exact) {
        long own =
                edge.unit() == Extent.Unit.PEERS
                        ? Words.NULL
                        : tree.arena.get(row + order.get(0).column());
        if (own == Words.NULL) {
            return own;
        }
        int sign = order.get(0).descending() ? -1 : 1;
        if (order.get(0).order() == Measure.Order.FLOAT) {
            return words.ofDouble(words.asDouble(own) + sign * edge.offset().doubleValue() + 0.0);
        }
        if (edge.unit() == Extent.Unit.MONTHS) {
            long months = offset.longValue();
            long days =
                    exact
                            ? days(words.asInteger(own), sign * months)
                            : sign * months * (months > 0 == isEnd ? 31 : 28);
            return words.ofInteger(
                    words.asInteger(own)
                            .add(
                                    BigInteger.valueOf(days)
                                            .multiply(BigInteger.valueOf(edge.day()))));
        }
        return Words.isInline(own) && offset.bitLength() < 62
                ? words.ofLong(Words.asSmall(own) + sign * offset.longValue())
                : words.ofInteger(words.asInteger(own).add(sign > 0 ? offset : offset.negate()));
    }

    /** The days in so many months from a time on. */
    private long days(BigInteger time, long months) {
        BigInteger day = BigInteger.valueOf(edge.day());
        long start = time.subtract(time.mod(day)).divide(day).longValue();
        return LocalDate.ofEpochDay(start).plusMonths(months).toEpochDay() - start;
    }
}
