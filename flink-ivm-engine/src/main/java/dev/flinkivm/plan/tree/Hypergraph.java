package dev.flinkivm.plan.tree;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Internal;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** Ear removal on the variable sets of atoms. */
@Internal
public final class Hypergraph {
    private Hypergraph() {}

    /** Each atom's variables that are output or that another atom has too. */
    public static List<BitSet> edges(List<Atom> atoms, BitSet outputs) {
        List<BitSet> all = atoms.stream().map(Atom::variableSet).toList();
        BitSet kept = Bits.or(shared(all), outputs);
        return all.stream().map(edge -> Bits.and(edge, kept)).toList();
    }

    /** The variables that several edges have. */
    public static BitSet shared(Collection<BitSet> edges) {
        BitSet seen = new BitSet();
        BitSet shared = new BitSet();
        for (BitSet edge : edges) {
            shared.or(Bits.and(seen, edge));
            seen.or(edge);
        }
        return shared;
    }

    /**
     * Removes, while it can, unprotected variables that one edge alone has, and edges that another
     * contains.
     *
     * @return what is left of each remaining edge, by index
     */
    static Map<Integer, BitSet> reduce(List<Atom> atoms, BitSet protect) {
        Map<Integer, BitSet> edges = new TreeMap<>();
        for (int i = 0; i < atoms.size(); i++) {
            edges.put(i, atoms.get(i).variableSet());
        }
        int before;
        do {
            before = edges.size();
            BitSet kept = Bits.or(shared(edges.values()), protect);
            edges.values().forEach(edge -> edge.and(kept));
            for (int i : List.copyOf(edges.keySet())) {
                BitSet edge = requireNonNull(edges.get(i));
                if (edges.entrySet().stream()
                        .anyMatch(
                                other ->
                                        other.getKey() != i
                                                && Bits.subset(edge, other.getValue()))) {
                    edges.remove(i);
                }
            }
        } while (edges.size() < before);
        return edges;
    }

    /** The indexes of the atoms that ear removal leaves; none if the join is acyclic. */
    static List<Integer> cyclicCore(List<Atom> atoms) {
        Set<Integer> left = reduce(atoms, new BitSet()).keySet();
        return left.size() <= 1 ? List.of() : List.copyOf(left);
    }

    /**
     * The least superset of the outputs for which acyclic atoms are free-connex: their canonical
     * connection.
     */
    static BitSet connex(List<Atom> atoms, BitSet outputs) {
        BitSet all = (BitSet) outputs.clone();
        reduce(atoms, outputs).values().forEach(all::or);
        return all;
    }
}
