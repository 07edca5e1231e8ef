package dev.flinkivm.sql.lower;

import dev.flinkivm.sql.expression.Disjunctions;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;

/**
 * Writes a join as a sum of joins, so that each can have its own join tree.
 *
 * <pre>{@code
 * r LEFT JOIN s ON r.x < s.y, t            = (r JOIN s ON r.x < s.y, t) + (the rows of r without a match, t)
 * r, s WHERE NOT EXISTS (n on r.a and s.c) = (r, s) - (r, s, the distinct keys of n)
 * r JOIN s ON p OR q                       = (r JOIN s ON p) + (r JOIN s ON q AND p IS NOT TRUE)
 *                                          = (r JOIN s ON p) + (r JOIN s ON q) - (r JOIN s ON p AND q)
 * }</pre>
 */
final class Branches {
    /** Each branch has views of its own. Past this many, the rest is stored as an atom. */
    private static final int MOST = 9;

    /** One join of the sum, and what an expression of the whole is in it. */
    record Branch(Select select, UnaryOperator<RexNode> mapping, boolean subtracted) {}

    /** What may become of the rows that meet both sides of an OR. */
    enum Overlap {
        /** They are tested, and left out of the second. */
        TESTED,
        /** They may come twice. */
        HARMLESS,
        SUBTRACTED
    }

    private Branches() {}

    /** Those whose rows are the select's. */
    static List<Branch> ofRows(Lowering lowering, Select select) {
        return ofDisjunctions(lowering, ofOuterJoins(select), Overlap.TESTED);
    }

    static List<Branch> ofDisjunctions(Lowering lowering, List<Branch> start, Overlap overlap) {
        List<Branch> branches =
                split(start, 2 * MOST, branch -> atDisjunction(lowering, branch, overlap));
        boolean unfinished =
                branches.stream()
                        .anyMatch(branch -> !atDisjunction(lowering, branch, overlap).isEmpty());
        return unfinished && overlap == Overlap.SUBTRACTED
                ? ofDisjunctions(lowering, start, Overlap.TESTED)
                : branches;
    }

    private static List<Branch> atDisjunction(Lowering lowering, Branch whole, Overlap overlap) {
        Rex rex = lowering.rex;
        List<RexNode> others =
                new ArrayList<>(
                        whole.select.conditions.stream()
                                .flatMap(each -> rex.conjuncts(each).stream())
                                .toList());
        RexNode either =
                others.stream()
                        .filter(each -> Disjunctions.splits(rex, whole.select, each))
                        .findFirst()
                        .orElse(null);
        if (either == null || lowering.keyTree(whole.select) != null) {
            return List.of();
        }
        others.remove(either);
        List<RexNode> sides = RelOptUtil.disjunctions(either);
        RexNode first = sides.get(0);
        lowering.splitAt.putIfAbsent(first, either);
        RexNode rest = RexUtil.composeDisjunction(rex.builder, sides.subList(1, sides.size()));
        BiFunction<List<RexNode>, Boolean, Branch> branch =
                (own, subtracted) -> {
                    Select select = whole.select.with(whole.select.fields);
                    select.conditions.clear();
                    select.conditions.addAll(Lists.concat(others, own));
                    return new Branch(select, whole.mapping, whole.subtracted != subtracted);
                };
        List<Branch> parts = new ArrayList<>(List.of(branch.apply(List.of(first), false)));
        parts.add(
                branch.apply(
                        overlap == Overlap.TESTED
                                ? List.of(rest, rex.isNotTrue(first))
                                : List.of(rest),
                        false));
        if (overlap == Overlap.SUBTRACTED) {
            parts.add(branch.apply(List.of(first, rest), true));
        }
        return parts;
    }

    static List<Branch> ofOuterJoins(Select select) {
        return split(
                List.of(new Branch(select, UnaryOperator.identity(), false)),
                MOST,
                atAnyUse(Branches::atOuterJoin));
    }

    /** Also those that subtract. */
    static List<Branch> ofAll(Select select) {
        return split(ofOuterJoins(select), MOST, atAnyUse(Branches::atNegation));
    }

    private static Function<Branch, List<Branch>> atAnyUse(
            BiFunction<Branch, Select.Use, List<Branch>> rule) {
        return branch ->
                branch.select.uses.stream()
                        .map(use -> rule.apply(branch, use))
                        .filter(each -> !each.isEmpty())
                        .findFirst()
                        .orElse(List.of());
    }

    private static List<Branch> split(
            List<Branch> start, int most, Function<Branch, List<Branch>> rule) {
        List<Branch> branches = new ArrayList<>(start);
        for (int i = 0; i < branches.size(); ) {
            List<Branch> parts = rule.apply(branches.get(i));
            if (parts.isEmpty() || branches.size() + parts.size() - 1 > most) {
                i++;
            } else {
                branches.remove(i);
                branches.addAll(i, parts);
            }
        }
        return branches;
    }

    private static List<Branch> atOuterJoin(Branch whole, Select.Use use) {
        List<Branch> parts = new ArrayList<>();
        if (use.relation() instanceof Relation.Union union && union.ranged()) {
            for (Select branch : union.branches()) {
                UnaryOperator<RexNode> inBranch =
                        Expressions.substitution(use.columns(), branch.fields);
                Select select = whole.select.with(whole.select.fields);
                select.uses.remove(use);
                select.join(branch).rewrite(inBranch);
                parts.add(
                        new Branch(
                                select,
                                expression -> inBranch.apply(whole.mapping.apply(expression)),
                                whole.subtracted));
            }
        }
        return parts;
    }

    private static List<Branch> atNegation(Branch whole, Select.Use use) {
        if (!(use.relation() instanceof Relation.SetOperation absent && absent.negation())
                || !onlyFilters(whole.select, use)) {
            return List.of();
        }
        Select all = whole.select.with(whole.select.fields);
        all.conditions.removeIf(condition -> whole.select.owners(condition).contains(use));
        all.uses.remove(use);
        Select found = whole.select.with(whole.select.fields);
        found.uses.set(
                found.uses.indexOf(use),
                use.with(new Relation.Group(absent.right(), List.of(), false)));
        return List.of(
                new Branch(all, whole.mapping, whole.subtracted),
                new Branch(found, whole.mapping, !whole.subtracted));
    }

    /**
     * Whether each of a use's columns is equated once, and otherwise unread. A subquery's domain
     * may hold a negation in other ways.
     */
    private static boolean onlyFilters(Select select, Select.Use use) {
        List<RexNode> equated = new ArrayList<>();
        for (RexNode condition : select.conditions) {
            if (select.owners(condition).contains(use)) {
                List<RexNode> sides =
                        Expressions.is(condition, Rex.SAME)
                                ? Expressions.operands(condition)
                                : List.of();
                if (sides.isEmpty() || select.owners(sides.get(0)).contains(use)) {
                    return false;
                }
                equated.add(sides.get(1));
            }
        }
        return equated.equals(use.columns())
                && select.fields.stream().noneMatch(field -> select.owners(field).contains(use));
    }
}
