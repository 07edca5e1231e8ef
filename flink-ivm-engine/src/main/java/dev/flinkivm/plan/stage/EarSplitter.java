package dev.flinkivm.plan.stage;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.MeasureText;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.tree.Hypergraph;
import dev.flinkivm.plan.tree.TreeSearch;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/**
 * Rule 1 of the staged layout: splits each join's summary layer into joins on one key each.
 *
 * <p>An ear is an atom whose shared and output variables all lie in one other atom. The two become
 * a join of their own, which hands on partial annotations. The rule reads only the query, never
 * statistics, so the same query always gives the same stages.
 */
final class EarSplitter {
    private final Join join;
    private final List<String> names;
    private final BitSet outputs;
    private List<Atom> atoms;
    private List<Measure> measures;

    private EarSplitter(Join join) {
        this.join = join;
        this.names = new ArrayList<>(join.variableNames());
        this.outputs = Bits.of(join.outputs());
        this.atoms = join.atoms();
        this.measures = join.measures();
    }

    static Node split(Node root) {
        return Rewriter.bottomUp(
                root,
                (original, copy) ->
                        copy instanceof Join join ? new EarSplitter(join).split() : copy);
    }

    /** The same join as one over the partial annotations of all its atoms. */
    static Join overParts(Join join) {
        return folded(join, Lists.range(join.atoms().size()));
    }

    /** The same with just some of its atoms made one. */
    static Join folded(Join join, List<Integer> atoms) {
        EarSplitter splitter = new EarSplitter(join);
        splitter.fold(atoms);
        return splitter.rest();
    }

    private Join rest() {
        return TreeSearch.join(atoms, join.outputs(), measures, join.mode(), names, join.notes());
    }

    private Node split() {
        boolean split = false;
        while (atoms.size() > 1 && !hasCommonKey() && foldAnEar()) {
            split = true;
        }
        return split ? rest() : join;
    }

    private boolean hasCommonKey() {
        BitSet common = atoms.get(0).variableSet();
        atoms.forEach(atom -> common.and(atom.variableSet()));
        boolean anyKeyWillDo = join.mode() == Join.Mode.ROWS || join.mode() == Join.Mode.PARTIAL;
        return anyKeyWillDo ? !common.isEmpty() : common.intersects(outputs);
    }

    private boolean foldAnEar() {
        List<BitSet> edges = Hypergraph.edges(atoms, outputs);
        for (int ear = 0; ear < atoms.size(); ear++) {
            for (int parent = 0; parent < atoms.size(); parent++) {
                if (parent != ear
                        && !edges.get(ear).isEmpty()
                        && Bits.subset(edges.get(ear), edges.get(parent))) {
                    BitSet key = edges.get(ear);
                    int host = parent;
                    fold(
                            Lists.range(atoms.size()).stream()
                                    .filter(i -> i == host || edges.get(i).equals(key))
                                    .toList());
                    return true;
                }
            }
        }
        return false;
    }

    private void fold(List<Integer> members) {
        List<Atom> inside = Lists.pick(atoms, members);
        List<Atom> outside =
                new ArrayList<>(
                        Lists.pick(
                                atoms,
                                Lists.range(atoms.size()).stream()
                                        .filter(i -> !members.contains(i))
                                        .toList()));
        BitSet own = Atom.variablesOf(inside);
        List<Integer> kept = Bits.list(Bits.and(own, Bits.or(outputs, Atom.variablesOf(outside))));
        List<Measure> parts = new ArrayList<>();
        List<Measure> rest = new ArrayList<>();
        for (Measure measure : measures) {
            Measure part = measure.restrictedTo(own);
            rest.add(
                    part == null
                            ? measure
                            : measure.replacing(own, names.size() + Lists.place(parts, part)));
        }
        List<Integer> variables =
                Lists.concat(kept, Lists.range(names.size(), names.size() + parts.size()));
        Join folded =
                TreeSearch.join(
                        inside,
                        kept,
                        parts,
                        join.mode() == Join.Mode.ROWS ? Join.Mode.ROWS : Join.Mode.PARTIAL,
                        List.copyOf(names),
                        List.of());
        parts.forEach(part -> names.add(MeasureText.of(part, names)));
        outside.add(Atom.combining(inside, folded, variables));
        atoms = outside;
        measures = rest;
    }
}
