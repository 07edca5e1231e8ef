package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import java.io.Serializable;
import java.util.List;

/**
 * An aggregate that code computes from a list of <i>entries</i>. An entry is a number of copies, an
 * earlier result of that code or NULL, and then the arguments, which count only beside a NULL.
 *
 * @param arguments columns of the rows
 * @param taken the column that says whether a row counts
 */
@Internal
public record Reduction(
        Projection.Code code, List<Integer> arguments, int taken, Reduction.Kind kind)
        implements Serializable {
    /** Where the parts of an entry are. */
    public static final int COPIES = 0;

    public static final int SUMMARY = 1;
    public static final int ARGUMENTS = 2;

    /** What the code can take. */
    public enum Kind {
        /** Only rows, so each change lists them all, in order. */
        LISTS,
        /** Also its own results, which subtrees then keep. */
        MERGES,
        /** Also fewer copies than none, exactly, so that no row need be kept. */
        SUBTRACTS
    }

    String signature() {
        return kind + " " + code.digest() + " of " + arguments + " if " + taken;
    }
}
