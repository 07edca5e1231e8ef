package dev.flinkivm.sql.lower;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.Ring;
import dev.flinkivm.sql.expression.Enclosure;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.region.UsersAggregates;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexNode;

/**
 * Has an aggregate that merges summarise each table before it joins, so that a change to another
 * table meets one summary and not many rows. A ring also multiplies the summaries on the way up the
 * join tree.
 *
 * <pre>{@code
 * SELECT own(r.x) FROM r JOIN s ON r.b = s.b
 * -- becomes
 * SELECT merged(g.summary) FROM (SELECT b, own(x) AS summary FROM r GROUP BY b) g JOIN s ON g.b = s.b
 * }</pre>
 */
final class Summaries {
    private final Rex rex;
    private final Select select;
    private final Relation.Coded coded;
    private final boolean ring;
    private Relation.Call call;

    private Summaries(Rex rex, Relation.Group group, Relation.Coded coded) {
        this.rex = rex;
        this.select = group.input().with(group.input().fields);
        this.call = group.calls().get(0);
        this.coded = coded;
        this.ring = UsersAggregates.of(coded.function().getAggregation()) instanceof Ring;
    }

    static Relation.Group apply(Lowering lowering, Relation.Group group, Relation.Coded coded) {
        Select input = group.input();
        if (input.uses.size() < 2
                || coded.places().contains(-1)
                || !UsersAggregates.merges(coded.function().getAggregation())
                || lowering.keyTree(
                                input.with(
                                        Lists.concat(
                                                input.fields, group.calls().get(0).expressions())))
                        != null) {
            return group;
        }
        Summaries summaries = new Summaries(lowering.rex, group, coded);
        input.uses.forEach(use -> summaries.summarise(List.of(use)));
        boolean folds = summaries.ring;
        while (folds && summaries.select.uses.size() > 2) {
            folds = List.copyOf(summaries.select.uses).stream().anyMatch(summaries::foldEar);
        }
        return new Relation.Group(summaries.select, List.of(summaries.call), false);
    }

    private boolean foldEar(Select.Use ear) {
        List<Select.Use> pair =
                select.conditions.stream()
                        .map(select::owners)
                        .filter(owners -> owners.contains(ear))
                        .flatMap(List::stream)
                        .distinct()
                        .toList();
        return pair.size() == 2 && call.arguments().size() > 1 && summarise(pair);
    }

    /** Says whether some tables had arguments to summarise. Only a ring can part its arguments. */
    private boolean summarise(List<Select.Use> uses) {
        List<Integer> all = Lists.range(call.arguments().size());
        List<Integer> own =
                all.stream()
                        .filter(
                                i ->
                                        uses.containsAll(select.owners(call.arguments().get(i)))
                                                && Safety.canSort(call.arguments().get(i)))
                        .toList();
        List<Integer> others = all.stream().filter(i -> !own.contains(i)).toList();
        if (own.stream().allMatch(i -> select.owners(call.arguments().get(i)).isEmpty())
                || !(ring || others.isEmpty())) {
            return false;
        }
        List<Integer> places = ((Relation.Coded) requireNonNull(call.way())).places();
        RexNode filter = requireNonNull(call.filter());
        List<RexNode> rest = Lists.pick(call.arguments(), others);
        Relation.Call part =
                with(Lists.pick(call.arguments(), own), Lists.pick(places, own), rex.bool(true));
        Enclosure tables = new Enclosure(rex, select, uses, Lists.concat(rest, List.of(filter)));
        Select.Use groups =
                rex.columns.useLike(
                        new Relation.Group(tables.inside, List.of(part), false),
                        "grouped " + Decorrelator.nameOf(tables.inside),
                        tables.inside.fields,
                        List.of(part));
        UnaryOperator<RexNode> outside = tables.replaceBy(groups);
        call =
                with(
                        Lists.concat(
                                rest.stream().map(outside).toList(),
                                List.of(groups.columns().get(tables.inside.fields.size()))),
                        Lists.concat(Lists.pick(places, others), List.of(-1)),
                        outside.apply(filter));
        return true;
    }

    private Relation.Call with(List<RexNode> arguments, List<Integer> places, RexNode filter) {
        return new Relation.Call(
                null, false, arguments, filter, call.type(), call.label(), coded.over(places));
    }
}
