package dev.flinkivm.explain;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Bag;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/**
 * Tells where a join multiplies rows, and notes the keys whose declaration would show that it does
 * not.
 */
final class Repeats {
    private static final int MOST_KEYS_ADVISED = 8;

    private final List<String> possibleKeys = new ArrayList<>();

    List<String> keyAdvice() {
        String keys = possibleKeys.stream().limit(MOST_KEYS_ADVISED).collect(joining(" or "));
        return keys.isEmpty()
                ? List.of()
                : List.of(
                        "If "
                                + keys
                                + " is unique, declare it as its table's PRIMARY KEY. A join on it"
                                + " is then a lookup, which is cheap on Flink too.");
    }

    /** Whether a join can have far more rows than any of its tables. */
    boolean listsPairs(Join join) {
        if (join.atoms().size() == 1) {
            return join.atoms().get(0).input().belowCalculations() instanceof Join below
                    && listsPairs(below);
        }
        return join.atoms().stream().noneMatch(atom -> atom.variables().containsAll(join.outputs()))
                && (isProduct(join) || !manyToManyKeys(join).isEmpty());
    }

    List<String> manyToManyKeys(Join join) {
        List<String> keys = new ArrayList<>();
        List<Atom> atoms =
                Stream.concat(
                                join.atoms().stream(),
                                join.inputs().stream()
                                        .filter(Bag.class::isInstance)
                                        .flatMap(bag -> ((Bag) bag).atoms().stream()))
                        .toList();
        for (int i = 0; i < atoms.size(); i++) {
            for (Atom other : atoms.subList(i + 1, atoms.size())) {
                considerPair(join, atoms.get(i), other, keys);
            }
        }

        return keys;
    }

    /** Notes a join of two tables of which neither has a key in the columns joined. */
    private void considerPair(Join join, Atom one, Atom other, List<String> keys) {
        BitSet shared = Bits.and(one.variableSet(), other.variableSet());
        if (shared.isEmpty() || !mayRepeat(one, shared) || !mayRepeat(other, shared)) {
            return;
        }
        Lists.place(
                keys,
                String.join(
                        ", ",
                        Projection.shown(Lists.pick(join.variableNames(), Bits.list(shared)))));
        for (Atom atom : List.of(one, other)) {
            List<String> columns =
                    Projection.shown(
                            Lists.pick(atom.names(join.variableNames()), Bits.list(shared)));
            boolean plain =
                    !columns.isEmpty() && columns.stream().noneMatch(name -> name.contains("("));
            if (plain && atom.shown().kind() == Atom.Kind.TABLE_WITHOUT_KEY) {
                Lists.place(
                        possibleKeys,
                        columns.size() == 1
                                ? columns.get(0)
                                : "(" + String.join(", ", columns) + ")");
            }
        }
    }

    private static boolean mayRepeat(Atom atom, BitSet shared) {
        BitSet key = atom.key();
        return atom.shown().kind() != Atom.Kind.DERIVED
                && (key == null || !Bits.subset(key, shared));
    }

    /**
     * Whether no equality connects some of its tables with the others. A single row does not count.
     */
    static boolean isProduct(Join join) {
        List<BitSet> parts = new ArrayList<>();
        for (Atom atom : join.atoms()) {
            BitSet key = atom.key();
            if (key == null || !key.isEmpty()) {
                BitSet part = atom.variableSet();
                parts.stream().filter(atom.variableSet()::intersects).forEach(part::or);
                parts.removeIf(atom.variableSet()::intersects);
                parts.add(part);
            }
        }
        return parts.size() > 1;
    }
}
