package dev.flinkivm.sql.expression;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;

/** Puts a region's relations and filters in the query's own words. */
@Internal
public final class Labels {
    private Labels() {}

    /** What one use of a relation is, such as {@code groups of orders and items}. */
    public static String of(Select.Use use) {
        Relation relation = use.relation();
        if (relation instanceof Relation.Group group) {
            return (group.calls().isEmpty()
                            ? "distinct "
                            : group.total() ? "total of " : "groups of ")
                    + tables(group.input());
        }
        if (relation instanceof Relation.SetOperation set) {
            return tables(set.left())
                    + (set.subtract() ? " without " : " also in ")
                    + tables(set.right());
        }
        if (relation instanceof Relation.Rollup rollup) {
            return "groups of " + tables(rollup.finest().input());
        }
        if (relation instanceof Relation.Ranked ranked) {
            return (ranked.places().limited() ? "best of " : "ordered ") + tables(ranked.input());
        }
        if (relation instanceof Relation.Framed framed) {
            return "ordered " + tables(framed.input());
        }
        if (relation instanceof Relation.Expanded expanded) {
            return tables(expanded.input()) + " with " + nameOf(expanded.function());
        }
        if (relation instanceof Relation.Flat flat) {
            return "rows of " + tables(flat.select());
        }
        if (relation instanceof Relation.Union union && !union.branches().isEmpty()) {
            return use.name().startsWith("padded ")
                    ? tables(union.branches().get(0)) + Atom.OR_NO_MATCH
                    : "union of " + list(scans(union.branches()));
        }
        return use.label();
    }

    /** What the query calls a table function. */
    public static String nameOf(RexCall function) {
        String name = function.getOperator().getName();
        return name.startsWith("$UNNEST") ? "UNNEST" : name;
    }

    /** The tables that a select reads, at any depth. */
    public static String tables(Select select) {
        return list(scans(List.of(select)));
    }

    private static String list(List<String> names) {
        return names.isEmpty() ? "constants" : Lists.inWords(names);
    }

    private static List<String> scans(List<Select> selects) {
        return all(selects).stream()
                .flatMap(select -> select.uses.stream())
                .filter(use -> use.relation() instanceof Relation.Scan)
                .map(Select.Use::label)
                .distinct()
                .toList();
    }

    /**
     * The conditions on one table or subquery each, at any depth. Those that only a rewrite has
     * added are left out.
     */
    public static List<String> filters(Rex rex, Select top) {
        List<String> filters = new ArrayList<>();
        for (Select select : all(List.of(top))) {
            for (RexNode condition : select.conditions) {
                rex.conjuncts(condition).stream()
                        .filter(
                                part ->
                                        select.owners(part).size() == 1
                                                && !rex.isImplied(part)
                                                && !Expressions.contains(
                                                        part,
                                                        each -> Expressions.is(each, Rex.SAME)))
                        .forEach(part -> Lists.place(filters, rex.columns.condition(part)));
            }
        }
        return filters;
    }

    private static List<Select> all(List<Select> selects) {
        List<Select> all = new ArrayList<>(selects);
        for (int i = 0; i < all.size(); i++) {
            all.get(i)
                    .uses
                    .forEach(
                            use ->
                                    use.relation()
                                            .selects()
                                            .forEach(input -> Lists.place(all, input)));
        }
        return all;
    }
}
