package dev.flinkivm.sql.join;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.expression.Comparison;
import dev.flinkivm.sql.expression.Disjunctions;
import dev.flinkivm.sql.expression.Equality;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;

/**
 * Turns an outer join into an inner one, by padding a side with one row of NULLs for each key of
 * the other side that finds no match.
 *
 * <pre>{@code
 * SELECT r.a, s.c FROM r LEFT JOIN s ON r.b = s.b
 * -- becomes
 * SELECT r.a, p.c FROM r JOIN (
 *   SELECT b, c FROM s WHERE b IS NOT NULL
 *   UNION ALL SELECT b, NULL FROM (SELECT b FROM r EXCEPT SELECT b FROM s WHERE b IS NOT NULL)
 * ) p ON r.b IS NOT DISTINCT FROM p.b
 * }</pre>
 *
 * <p>The padding is no larger than that other side, so the join tree stays linear. If the condition
 * is more than equalities, a row of padding also names the values of the row that it stands in for.
 */
@Internal
public final class OuterJoin {
    /**
     * An ON condition.
     *
     * @param plain its conjuncts without subqueries
     * @param read expressions that cover what the others read
     * @param nested joins the others' subqueries to a select, given how the columns appear there,
     *     and returns their conjunction
     */
    public record Condition(
            List<RexNode> plain,
            List<RexNode> read,
            BiFunction<Select, UnaryOperator<RexNode>, RexNode> nested) {}

    private static final class Side {
        Select select;
        final List<RexNode> keys = new ArrayList<>();

        /** Its columns that the rest of the condition reads. */
        List<RexNode> compared = List.of();

        Side(Select select) {
            this.select = select.with(select.fields);
        }
    }

    /** A side after padding. */
    private record Padded(
            Select select,
            List<RexNode> fields,
            List<RexNode> keys,
            List<RexNode> compared,
            List<RexNode> standsFor,
            RexNode real) {}

    private final Rex rex;
    private final Decorrelator decorrelator;
    private final Side left;
    private final Side right;
    private final boolean full;
    private final List<RexNode> rest = new ArrayList<>();
    private UnaryOperator<RexNode> bound = UnaryOperator.identity();

    /** Joins two selects, keeping every row of the left one, or of both. */
    public OuterJoin(Rex rex, Decorrelator decorrelator, Select left, Select right, boolean full) {
        this.rex = rex;
        this.decorrelator = decorrelator;
        this.left = new Side(left);
        this.right = new Side(right);
        this.full = full;
    }

    /** The join, whose fields are the left side's and then the right side's. */
    public Select on(Condition condition, Features features) {
        List<RexNode> free = freeColumns(condition);
        List<RexNode> domain = bind(free);
        condition.plain.stream().map(bound).forEach(this::classify);
        List<RexNode> compared =
                Expressions.columnsOf(
                        Lists.concat(rest, condition.read.stream().map(bound).toList()));
        left.compared = compared.stream().filter(left.select::isLocal).toList();
        right.compared = compared.stream().filter(right.select::isLocal).toList();
        Select both = new Select().join(left.select).join(right.select);
        both.conditions.addAll(rex.same(left.keys, right.keys));
        if (features.has(Feature.RANGE_JOINS)
                && free.isEmpty()
                && condition.read.isEmpty()
                && rest.stream()
                        .anyMatch(
                                each ->
                                        !Comparison.of(rex, both, each, rex.wraps).isEmpty()
                                                || Disjunctions.splits(rex, both, each))) {
            return ranged(both);
        }
        boolean general = !rest.isEmpty() || !condition.read.isEmpty();
        Padded r = pad(right, left, condition, general);
        Padded l =
                full
                        ? pad(left, right, condition, general)
                        : new Padded(
                                left.select,
                                left.select.fields,
                                left.keys,
                                left.compared,
                                List.of(),
                                rex.bool(true));
        Select joined = new Select().join(l.select).join(r.select);
        joined.conditions.addAll(rex.same(l.keys, r.keys));
        if (general) {
            RexNode holds =
                    residual(
                            condition,
                            joined,
                            Expressions.substitution(
                                    Lists.concat(left.compared, right.compared),
                                    Lists.concat(l.compared, r.compared)));
            RexNode leftRow = rex.choice(r.real, holds, rex.and(rex.same(l.compared, r.standsFor)));
            joined.conditions.add(
                    full
                            ? rex.choice(
                                    l.real,
                                    leftRow,
                                    r.real,
                                    rex.and(rex.same(r.compared, l.standsFor)),
                                    rex.bool(false))
                            : leftRow);
        }
        joined.fields = Lists.concat(l.fields, r.fields);
        joined.rewrite(full ? Expressions.substitution(free, l.keys) : bound);
        joined.conditions.addAll(rex.same(free, full ? l.keys : domain));
        return joined;
    }

    /**
     * On an inequality or an OR it is the inner join, which need not test each pair, and beside it
     * the rows without a match.
     */
    private Select ranged(Select both) {
        both.conditions.addAll(rest);
        List<Select> branches = new ArrayList<>();
        branches.add(both.with(Lists.concat(left.select.fields, right.select.fields)));
        branches.add(
                unmatched(left, right)
                        .with(
                                Lists.concat(
                                        left.select.fields, rex.nullsLike(right.select.fields))));
        if (full) {
            branches.add(
                    unmatched(right, left)
                            .with(
                                    Lists.concat(
                                            rex.nullsLike(left.select.fields),
                                            right.select.fields)));
        }
        return decorrelator.union(new Relation.Union(branches, 0, null, true));
    }

    private Select unmatched(Side side, Side other) {
        List<RexNode> values = Lists.concat(side.keys, side.compared);
        Select wanted = decorrelator.domain(side.select, values);
        Select matched = wanted.with(values).join(other.select);
        matched.conditions.addAll(Lists.concat(rex.same(left.keys, right.keys), rest));
        Select missing = decorrelator.missing(wanted, matched);
        Select rows = new Select().join(side.select).join(missing);
        rows.conditions.addAll(rex.same(values, missing.fields));
        return rows;
    }

    private List<RexNode> freeColumns(Condition condition) {
        Select both =
                new Select()
                        .join(left.select)
                        .join(right.select)
                        .with(
                                Lists.concatAll(
                                        left.select.fields,
                                        right.select.fields,
                                        condition.plain,
                                        condition.read));
        return decorrelator.freeColumns(List.of(both));
    }

    /**
     * In a subquery, the sides are joined with the domain of what they read outside, which starts
     * the key. Returns the left side's copy.
     */
    private List<RexNode> bind(List<RexNode> free) {
        Decorrelator.Keyed l = decorrelator.bind(left.select, free, false);
        left.select = l.select();
        bound = l.mapping();
        if (full || !right.select.free().isEmpty()) {
            Decorrelator.Keyed r = decorrelator.bind(right.select, free, false);
            right.select = r.select();
            left.keys.addAll(l.inner());
            right.keys.addAll(r.inner());
        }
        return l.inner();
    }

    private void classify(RexNode conjunct) {
        Equality equality = Equality.of(rex, conjunct);
        if (equality != null && right.select.isLocal(equality.left())) {
            equality = equality.flipped();
        }
        if (!full
                && Bits.subset(Expressions.references(List.of(conjunct)), right.select.columns())) {
            right.select.conditions.add(conjunct);
        } else if (equality != null
                && left.select.isLocal(equality.left())
                && right.select.isLocal(equality.right())) {
            addKey(equality.left(), equality.right());
            if (!equality.nullSafe()) {
                keepNullsApart(equality.left(), equality.right());
            }
        } else if (left.select.isLocal(conjunct)) {
            addKey(rex.isTrue(conjunct), rex.bool(true));
        } else if (right.select.isLocal(conjunct)) {
            addKey(rex.bool(true), rex.isTrue(conjunct));
        } else {
            rest.add(conjunct);
        }
    }

    private void keepNullsApart(RexNode leftKey, RexNode rightKey) {
        if (!full) {
            right.select.conditions.add(rex.isNotNull(rightKey));
        } else if (leftKey.getType().isNullable() && rightKey.getType().isNullable()) {
            addKey(rex.isNull(leftKey), rex.bool(false));
        }
        RexNode leftSalt = rex.salt(leftKey, left.select);
        RexNode rightSalt = full ? rex.salt(rightKey, right.select) : null;
        if (leftSalt != null) {
            addKey(leftSalt, rex.zero());
        }
        if (rightSalt != null) {
            addKey(rex.zero(), rightSalt);
        }
    }

    private void addKey(RexNode leftKey, RexNode rightKey) {
        left.keys.add(leftKey);
        right.keys.add(rightKey);
    }

    private RexNode residual(Condition condition, Select select, UnaryOperator<RexNode> mapping) {
        RexNode nested = condition.nested.apply(select, field -> mapping.apply(bound.apply(field)));
        return rex.and(Lists.concat(rest.stream().map(mapping).toList(), List.of(nested)));
    }

    /** One side, with padding for the rows of the other that it does not match. */
    private Padded pad(Side side, Side other, Condition condition, boolean general) {
        List<RexNode> wantedFields = Lists.concat(other.keys, other.compared);
        // Two rows of padding for keys that neither side has would match each other, so a full
        // join's are exact.
        Select wanted =
                full
                        ? other.select.with(wantedFields)
                        : decorrelator.domain(other.select, wantedFields);
        Select matched = side.select.with(side.keys);
        if (general) {
            matched = wanted.with(wantedFields).join(side.select);
            matched.conditions.addAll(rex.same(left.keys, right.keys));
            matched.conditions.addAll(
                    rex.conjuncts(residual(condition, matched, UnaryOperator.identity())));
            matched.rewrite(bound);
        }
        Select missing = decorrelator.missing(wanted, matched);
        List<RexNode> own = Lists.concat(side.select.fields, side.compared);
        Select real =
                side.select.with(
                        Lists.concatAll(
                                own,
                                side.keys,
                                rex.nullsLike(other.compared),
                                List.of(rex.bool(true))));
        Select padding =
                missing.with(
                        Lists.concatAll(
                                rex.nullsLike(own), missing.fields, List.of(rex.bool(false))));
        Select padded =
                decorrelator.union(
                        new Relation.Union(
                                List.of(real, padding),
                                general || full ? 0 : side.keys.size(),
                                null,
                                false));
        List<RexNode> columns = padded.fields;
        int width = side.select.fields.size();
        int keysEnd = own.size() + side.keys.size();
        return new Padded(
                padded,
                columns.subList(0, width),
                columns.subList(own.size(), keysEnd),
                columns.subList(width, own.size()),
                columns.subList(keysEnd, columns.size() - 1),
                columns.get(columns.size() - 1));
    }
}
