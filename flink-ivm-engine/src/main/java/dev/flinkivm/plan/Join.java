package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A free-connex join, maintained over a join tree. Its rows are the output variables, then the
 * measures.
 *
 * @param variableNames what each variable is called, for people
 * @param notes what the planner had to do to make it free-connex
 */
@Internal
public record Join(
        List<Atom> atoms,
        List<Integer> outputs,
        List<Measure> measures,
        Join.Mode mode,
        JoinTree tree,
        List<String> variableNames,
        List<Join.Note> notes)
        implements AtomJoin {
    /** What a row of the result stands for. */
    public enum Mode {
        /** As many copies of the row as there are join results. There are no measures. */
        ROWS,
        /** One row for each group. */
        GROUPS,
        /** One row for all results, even for none. There are no output variables. */
        TOTAL,
        /** Rows for parts of groups, which a later join merges. */
        PARTIAL
    }

    /** How far a query is from free-connex, easiest first. */
    public enum Shape {
        FILTERED,
        /** A key or an argument is computed for each enumerated row. */
        COMPUTED,
        WIDENED,
        CYCLE_BROKEN_BY_KEY,
        DECOMPOSED,
        /** It is one side of an OR, which takes it no further from free-connex. */
        BRANCH
    }

    /** A step that planning took, in plain words, and the part of the query that called for it. */
    public record Note(Shape shape, String subject, String text) implements Serializable {
        public static Note filtered(String condition) {
            return new Note(
                    Shape.FILTERED,
                    condition,
                    "The condition "
                            + condition
                            + " spans tables, and is checked during enumeration: rows that fail it"
                            + " cost time but no state.");
        }

        public static Note branch(String condition) {
            return new Note(
                    Shape.BRANCH,
                    condition,
                    "Each side of " + condition + " is a join of its own.");
        }

        public static Note computed(String expression) {
            return new Note(
                    Shape.COMPUTED,
                    expression,
                    expression + " spans tables, and is computed for each row enumerated.");
        }
    }

    public boolean total() {
        return mode == Mode.TOTAL;
    }

    /** The measures that annotations carry. */
    public List<Measure> carried() {
        return mode == Mode.ROWS ? List.of(Measure.Sum.COUNT) : measures;
    }

    @Override
    public Node over(List<Node> inputs) {
        return new Join(
                Atom.over(atoms, inputs), outputs, measures, mode, tree, variableNames, notes);
    }

    @Override
    public boolean listsRows() {
        return mode == Mode.ROWS;
    }

    @Override
    public boolean replacesRows() {
        return total() || !measures.isEmpty();
    }

    @Override
    public boolean fillsGaps() {
        return false;
    }

    @Override
    public @Nullable List<Integer> key() {
        return switch (mode) {
            case ROWS -> UniqueKeys.ofRows(this);
            case GROUPS, TOTAL -> Lists.range(outputs.size());
            case PARTIAL -> null;
        };
    }

    @Override
    public Splitting splitting() {
        return Splitting.ofJoin(this, mode == Mode.ROWS || mode == Mode.PARTIAL)
                .orderingKeys(mode != Mode.ROWS);
    }

    @Override
    public String signature() {
        return "join "
                + (mode == Mode.ROWS ? "BAG" : mode.name())
                + Atom.signature(atoms)
                + " to "
                + outputs
                + Measure.signature(measures);
    }

    @Override
    public <R> R accept(Visitor<R> visitor) {
        return visitor.join(this);
    }

    @Override
    public String title() {
        return atoms.size() == 1 ? "Groups" : measures.isEmpty() ? "Semijoins" : "Annotations";
    }
}
