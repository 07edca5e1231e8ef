package dev.flinkivm.sql.lower;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.sql.expression.Equality;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.ResultTypes;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.expression.Summands;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.jspecify.annotations.Nullable;

/**
 * Keeps, of each table below a top-k, only the best k rows for each value of its join columns. No
 * other row can be in one of the best k results. The same goes for each pair of tables on the way
 * up the join tree. Under a rank, their ties stay too.
 *
 * <pre>{@code
 * SELECT * FROM r JOIN s ON r.b = s.b ORDER BY r.x + s.y DESC LIMIT 10
 * -- becomes
 * SELECT * FROM (the best 10 of r by x for each b) r JOIN (the best 10 of s by y for each b) s ON r.b = s.b
 * ORDER BY r.x + s.y DESC LIMIT 10
 * }</pre>
 */
final class TopPushdown {
    private final Lowering lowering;
    private final Rex rex;
    private final Relation.Ranked ranked;
    private final Select select;
    private final List<Relation.SortKey> order;

    /** The one key of the order that is a sum across tables, if there is one. */
    private int sumKey = -1;

    private @Nullable Summands sum;

    TopPushdown(Lowering lowering, Relation.Ranked ranked) {
        this.lowering = lowering;
        this.rex = lowering.rex;
        this.ranked = ranked;
        this.select = ranked.input().with(ranked.input().fields);
        this.order = new ArrayList<>(ranked.order());
    }

    /** A select with the same best rows. */
    Select apply() {
        if (!applies()) {
            sum = null;
            return select;
        }
        select.conditions.clear();
        ranked.input()
                .conditions
                .forEach(condition -> select.conditions.addAll(rex.conjuncts(condition)));
        List.copyOf(select.uses).stream().filter(this::canLose).forEach(use -> prune(List.of(use)));
        for (List<Select.Use> pair = ear();
                pair != null && (!ranked.peers() || canLose(pair.get(0)));
                pair = ear()) {
            prune(pair);
        }
        return select;
    }

    /**
     * A table that no key reads loses no row where ties stay, or where all that is shown of it is
     * in the partition.
     */
    private boolean canLose(Select.Use use) {
        if (!lowering.features.has(Feature.BRANCHES)
                || order.stream().anyMatch(key -> select.owners(key.value()).contains(use))) {
            return true;
        }
        List<RexNode> shown = columnsInside(select.fields, List.of(use));
        return !ranked.peers()
                && (shown.isEmpty()
                        || !select.fields.subList(0, ranked.partition()).containsAll(shown));
    }

    /** The place of the key that is a sum, once it is known to apply. */
    int sumKey() {
        return sumKey;
    }

    /** That sum's terms, or none. */
    List<RexNode> terms() {
        return sum == null ? List.of() : sum.terms().stream().map(Summands.Term::value).toList();
    }

    /** A key of the order, over the select that {@link #apply} gave. A sum is exact there. */
    Relation.SortKey key(int index) {
        return index == sumKey && sum != null && sum.mayOverflow()
                ? order.get(index).with(sum.sum(rex, sum.terms()))
                : order.get(index);
    }

    /** The type that such a sum must then fit. */
    Aggregation.@Nullable Result range(int index) {
        return index == sumKey && sum != null && sum.mayOverflow()
                ? ResultTypes.of(Expressions.logical(order.get(index).value()))
                : null;
    }

    boolean applies() {
        Ranking.Places places = ranked.places();
        if (ranked.pruned()
                || select.uses.size() < 2
                || !places.limited()
                || (places.numbering() != Ranking.Numbering.ROW_NUMBER && !ranked.peers())
                || lowering.keyTree(select) != null
                || select.conditions.stream()
                        .flatMap(each -> rex.conjuncts(each).stream())
                        .anyMatch(
                                condition ->
                                        select.owners(condition).size() > 1
                                                && sides(condition) == null)) {
            return false;
        }
        for (int i = 0; i < order.size(); i++) {
            RexNode value = order.get(i).value();
            if (select.owners(value).size() > 1 && sum == null) {
                // A floating-point key has had zero added, as any key has.
                sum =
                        Summands.of(
                                rex,
                                select,
                                SqlTypeUtil.isApproximateNumeric(value.getType())
                                        ? Expressions.operands(value).get(0)
                                        : value);
                sumKey = i;
                // Rounding may make the sums of different rows equal, and then later keys would
                // decide.
                if (sum == null
                        || (sum.floating() && (i < order.size() - 1 || ranked.peers()))
                        || (sum.mayOverflow()
                                && (rex.wraps
                                        || Factoring.scale(sum.sum(rex, sum.terms()))
                                                != Factoring.scale(value)))) {
                    return false;
                }
            } else if (select.owners(value).size() > 1 || !Safety.canSort(value)) {
                return false;
            }
        }
        return true;
    }

    private @Nullable Equality sides(RexNode condition) {
        Equality equality = Equality.of(rex, condition);
        return equality != null
                        && select.isLocal(equality.left())
                        && select.isLocal(equality.right())
                ? equality
                : null;
    }

    /** A table that joins at most one other, and that other; null if the last join is left. */
    private @Nullable List<Select.Use> ear() {
        for (Select.Use use : select.uses.size() > 2 ? select.uses : List.<Select.Use>of()) {
            List<Select.Use> joined =
                    select.conditions.stream()
                            .map(select::owners)
                            .filter(owners -> owners.contains(use))
                            .flatMap(List::stream)
                            .filter(other -> !other.equals(use))
                            .distinct()
                            .toList();
            if (joined.size() <= 1) {
                return List.of(
                        use,
                        joined.isEmpty()
                                ? select.uses.get(select.uses.indexOf(use) == 0 ? 1 : 0)
                                : joined.get(0));
            }
        }
        return null;
    }

    private boolean isInside(RexNode expression, List<Select.Use> uses) {
        return !select.owners(expression).isEmpty() && uses.containsAll(select.owners(expression));
    }

    /** Replaces some tables by the best rows of their join. */
    private void prune(List<Select.Use> uses) {
        Select inside = new Select();
        inside.uses.addAll(uses);
        List<RexNode> partition = new ArrayList<>();
        List<RexNode> others = new ArrayList<>();
        List<Integer> joinedOn = new ArrayList<>();
        for (RexNode condition : List.copyOf(select.conditions)) {
            if (Collections.disjoint(select.owners(condition), uses)) {
                continue;
            }
            select.conditions.remove(condition);
            if (isInside(condition, uses)) {
                inside.conditions.add(condition);
                continue;
            }
            Equality given = requireNonNull(sides(condition));
            Equality equality = isInside(given.left(), uses) ? given : given.flipped();
            joinedOn.add(Lists.place(partition, equality.left()));
            others.add(equality.right());
            if (!equality.nullSafe()) {
                inside.conditions.add(rex.isNotNull(equality.left()));
            }
        }
        for (RexNode key : select.fields.subList(0, ranked.partition())) {
            (isInside(key, uses) && Safety.canSort(key)
                            ? List.of(key)
                            : columnsInside(List.of(key), uses))
                    .forEach(value -> Lists.place(partition, value));
        }
        List<Summands.Term> terms =
                sum == null
                        ? List.of()
                        : sum.terms().stream()
                                .filter(term -> isInside(term.value(), uses))
                                .toList();
        if (sum != null && sum.floating()) {
            terms.forEach(term -> partition.add(Summands.classOf(rex, term.value())));
        }
        List<RexNode> read =
                columnsInside(
                        Lists.concat(
                                select.fields,
                                order.stream().map(Relation.SortKey::value).toList()),
                        uses);
        List<RexNode> fields = new ArrayList<>(partition);
        List<Integer> places = read.stream().map(column -> Lists.place(fields, column)).toList();
        Select best = best(inside.with(fields), partition.size(), terms);
        select.uses.removeAll(uses);
        select.join(best).conditions.addAll(rex.same(Lists.pick(best.fields, joinedOn), others));
        rename(Expressions.substitution(read, Lists.pick(best.fields, places)));
    }

    private List<RexNode> columnsInside(List<RexNode> expressions, List<Select.Use> uses) {
        return Expressions.columnsOf(expressions).stream()
                .filter(column -> isInside(column, uses))
                .toList();
    }

    private void rename(UnaryOperator<RexNode> mapping) {
        select.fields = select.fields.stream().map(mapping).toList();
        order.replaceAll(key -> key.with(mapping.apply(key.value())));
        if (sum != null) {
            sum =
                    new Summands(
                            sum.terms().stream()
                                    .map(
                                            term ->
                                                    new Summands.Term(
                                                            mapping.apply(term.value()),
                                                            term.negative()))
                                    .toList(),
                            sum.floating(),
                            sum.mayOverflow());
        }
    }

    /**
     * Where another table's term is NULL, so is the sum, and later keys decide. The best rows by
     * those are then kept too.
     */
    private Select best(Select inside, int partition, List<Summands.Term> terms) {
        List<Relation.SortKey> withSum = new ArrayList<>();
        List<Relation.SortKey> without = new ArrayList<>();
        boolean laterKeys = false;
        for (int i = 0; i < order.size(); i++) {
            if (i == sumKey && !terms.isEmpty()) {
                withSum.add(order.get(i).with(rex.asKey(requireNonNull(sum).sum(rex, terms))));
            } else if (i != sumKey && isInside(order.get(i).value(), inside.uses)) {
                withSum.add(order.get(i));
                without.add(order.get(i));
                laterKeys |= i > sumKey;
            }
        }
        Select first = top(inside, partition, withSum);
        if (terms.isEmpty()
                || ranked.peers()
                || !laterKeys
                || requireNonNull(sum).terms().stream()
                        .noneMatch(
                                term ->
                                        !terms.contains(term)
                                                && term.value().getType().isNullable())) {
            return first;
        }
        String name = "best of " + Decorrelator.nameOf(inside);
        Select more =
                Select.of(
                        rex.columns.useLike(
                                new Relation.SetOperation(
                                        top(inside, partition, without), first, true, true),
                                name,
                                inside.fields));
        return Select.of(
                rex.columns.useLike(new Relation.Union(List.of(first, more)), name, inside.fields));
    }

    private Select top(Select inside, int partition, List<Relation.SortKey> keys) {
        Ranking.Places places =
                new Ranking.Places(
                        ranked.places().numbering(), 0, ranked.places().last(), false, false);
        Select top =
                Select.of(
                        rex.columns.useOf(
                                new Relation.Ranked(
                                        inside,
                                        partition,
                                        keys,
                                        places,
                                        List.of(),
                                        ranked.peers(),
                                        true),
                                "best of " + Decorrelator.nameOf(inside)));
        return top.with(top.fields.subList(0, inside.fields.size()));
    }
}
