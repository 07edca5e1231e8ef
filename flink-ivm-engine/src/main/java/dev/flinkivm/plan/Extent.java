package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.io.Serializable;
import java.math.BigDecimal;

/** The frame of a call with OVER: the rows from one edge to the other, both included. */
@Internal
public record Extent(Extent.Edge from, Extent.Edge to) implements Serializable {
    /** What an edge is measured in. */
    public enum Unit {
        UNBOUNDED,
        ROWS,
        /** It lies around the rows that tie with the current one. */
        PEERS,
        /** In the words of the order's one key. */
        VALUE,
        MONTHS
    }

    /**
     * One end of a frame.
     *
     * @param offset from the current row, and negative towards the start of the order
     * @param day for months: how much a day adds to the key's word
     */
    public record Edge(Unit unit, BigDecimal offset, long day) implements Serializable {
        public boolean unbounded() {
            return unit == Unit.UNBOUNDED;
        }

        String signature() {
            return unit + " " + offset.stripTrailingZeros().toPlainString();
        }
    }

    String signature() {
        return " from " + from.signature() + " to " + to.signature();
    }
}
