package dev.flinkivm.sql.group;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.plan.aggregate.OnlyValue;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.annotation.Internal;

/**
 * Translates aggregates. Those with DISTINCT become aggregates over a distinct select, joined with
 * the rest on the group's key.
 *
 * <pre>{@code
 * SELECT a, SUM(b), COUNT(DISTINCT c) FROM r GROUP BY a
 * -- becomes
 * SELECT x.a, total, n
 * FROM (SELECT a, SUM(b) AS total FROM r GROUP BY a) x
 * JOIN (SELECT a, COUNT(c) AS n FROM (SELECT DISTINCT a, c FROM r) GROUP BY a) y
 *   ON x.a IS NOT DISTINCT FROM y.a
 * }</pre>
 */
@Internal
public final class Grouping {
    private final Rex rex;
    private final Features features;
    private final Decorrelator decorrelator;

    public Grouping(Rex rex, Decorrelator decorrelator, Features features) {
        this.features = features;
        this.rex = rex;
        this.decorrelator = decorrelator;
    }

    public Select aggregate(Aggregate aggregate, Select input) {
        if (aggregate.getGroupType() != Aggregate.Group.SIMPLE) {
            return new GroupingSets(rex, this, aggregate, input).union();
        }
        List<RexNode> keys =
                Lists.pick(input.fields, aggregate.getGroupSet().asList()).stream()
                        .map(rex::asKey)
                        .toList();
        Calls calls = new Calls(rex, aggregate, input.fields);
        Select groups =
                group(
                        decorrelator.close(input.with(keys), calls.expressions()),
                        calls.calls,
                        calls.distinct);
        return groups.with(
                Lists.concat(
                        groups.fields.subList(0, keys.size()),
                        calls.results(
                                groups.fields.subList(keys.size(), groups.fields.size()),
                                aggregate.getGroupSet())));
    }

    /**
     * Groups by the select's fields. The result's fields are those, then the calls. Without any,
     * each outer row gets one row.
     */
    public Select group(Decorrelator.Keyed input, List<Relation.Call> calls, BitSet distinct) {
        int keys = input.select().fields.size();
        int correlated = input.inner().size();
        Select grouped =
                branches(
                        input.select().with(Lists.concat(input.inner(), input.select().fields)),
                        calls.stream().map(call -> call.with(input.mapping())).toList(),
                        distinct);
        if (features.has(Feature.NULLABLE_TOTALS)) {
            rex.totals.addNullable(
                    grouped.fields.subList(correlated + keys, grouped.fields.size()));
        }
        if (keys == 0 && correlated == 0) {
            rex.totals.add(grouped.fields);
        }
        if (keys == 0 && correlated > 0) {
            Select missing =
                    decorrelator.missing(
                            decorrelator.domain(input.outer()),
                            grouped.with(grouped.fields.subList(0, correlated)));
            List<RexNode> ofNothing = calls.stream().map(this::overNoRows).toList();
            grouped =
                    decorrelator.union(
                            new Relation.Union(
                                    List.of(
                                            grouped,
                                            missing.with(Lists.concat(missing.fields, ofNothing))),
                                    0,
                                    features.has(Feature.NULLABLE_TOTALS)
                                            ? Lists.range(correlated)
                                            : null,
                                    false));
        }
        grouped.conditions.addAll(rex.same(input.outer(), grouped.fields.subList(0, correlated)));
        return grouped.with(grouped.fields.subList(correlated, grouped.fields.size()));
    }

    private Select branches(Select input, List<Relation.Call> calls, BitSet distinct) {
        int keys = input.fields.size();
        Map<List<?>, List<Integer>> byArguments = new LinkedHashMap<>();
        for (int i = 0; i < calls.size(); i++) {
            byArguments
                    .computeIfAbsent(
                            branchOf(calls.get(i), distinct.get(i)), arguments -> new ArrayList<>())
                    .add(i);
        }
        if (calls.isEmpty()) {
            return grouped(input, calls);
        }
        if (features.has(Feature.SHARED_DISTINCT)
                && byArguments.size() > 1
                && input.uses.size() == 1
                && calls.stream().noneMatch(Relation.Call::sorts)) {
            return new SharedDistinct(rex, input, this::grouped).apply(calls, distinct);
        }
        Select joined = new Select();
        RexNode[] results = new RexNode[calls.size()];
        byArguments.forEach(
                (arguments, members) -> {
                    List<Relation.Call> own = Lists.pick(calls, members);
                    Select branch =
                            distinct.get(members.get(0))
                                    ? overDistinct(input, own.get(0).expressions(), own)
                                    : grouped(input, own);
                    if (joined.uses.isEmpty()) {
                        joined.fields = branch.fields.subList(0, keys);
                    } else {
                        joined.conditions.addAll(rex.same(joined.fields, branch.fields));
                    }
                    joined.join(branch);
                    for (int i = 0; i < members.size(); i++) {
                        results[members.get(i)] = branch.fields.get(keys + i);
                    }
                });
        return joined.with(Lists.concat(joined.fields, List.of(results)));
    }

    /**
     * Equal for calls that can share a group. Percentiles of one value do, whatever their
     * fractions, and any other that sorts has one of its own.
     */
    private List<?> branchOf(Relation.Call call, boolean distinct) {
        if (call.way() != null) {
            return List.of(call, distinct);
        }
        if (call.sorts()) {
            return Lists.concat(call.arguments().subList(0, 2), List.of(rex.nullOf(call.type())));
        }
        return distinct ? call.expressions() : List.of();
    }

    /** A collection of the one element that each of its keys has. */
    private Select byKey(Select input, Relation.Call call) {
        int keys = input.fields.size();
        RexNode element = call.arguments().get(0);
        Select entries =
                grouped(
                        input.with(Lists.concat(input.fields, call.arguments().subList(1, 2))),
                        List.of(
                                new Relation.Call(
                                        OnlyValue.ENTRY,
                                        false,
                                        List.of(element),
                                        call.filter(),
                                        element.getType(),
                                        call.label())),
                        false);
        RexNode entry = entries.fields.get(keys + 1);
        return grouped(
                entries.with(entries.fields.subList(0, keys)),
                List.of(
                        new Relation.Call(
                                call.formula(),
                                false,
                                List.of(entry, entries.fields.get(keys)),
                                rex.isNotNull(entry),
                                call.type(),
                                call.label(),
                                call.way())),
                false);
    }

    /** Sorted groups have no row without input, so a total takes the greatest of that one row. */
    private Select sorted(Select input, List<Relation.Call> calls) {
        Select groups =
                calls.get(0).way() instanceof Relation.Listing listing && listing.keyed()
                        ? byKey(input, calls.get(0))
                        : grouped(input, calls, false);
        if (!input.fields.isEmpty()) {
            return groups;
        }
        return grouped(
                groups.with(List.of()),
                Lists.range(calls.size()).stream()
                        .map(
                                i ->
                                        new Relation.Call(
                                                Extreme.EXTREME,
                                                true,
                                                List.of(groups.fields.get(i)),
                                                null,
                                                calls.get(i).type(),
                                                calls.get(i).label()))
                        .toList());
    }

    /** Aggregates over the distinct values that some arguments have in each group. */
    private Select overDistinct(Select input, List<RexNode> arguments, List<Relation.Call> calls) {
        int keys = input.fields.size();
        List<RexNode> asKeys = arguments.stream().map(rex::asKey).toList();
        Select values = decorrelator.distinct(input.with(Lists.concat(input.fields, asKeys)));
        UnaryOperator<RexNode> column =
                argument -> values.fields.get(keys + arguments.indexOf(argument));
        return grouped(
                values.with(values.fields.subList(0, keys)),
                calls.stream().map(call -> call.with(column)).toList());
    }

    private Select grouped(Select input, List<Relation.Call> calls) {
        return calls.stream().anyMatch(Relation.Call::sorts)
                ? sorted(input, calls)
                : grouped(input, calls, input.fields.isEmpty());
    }

    private Select grouped(Select input, List<Relation.Call> calls, boolean total) {
        return Select.of(
                rex.columns.useLike(
                        new Relation.Group(input, calls, total),
                        (calls.isEmpty() ? "distinct " : "grouped ") + Decorrelator.nameOf(input),
                        input.fields,
                        calls));
    }

    private RexNode overNoRows(Relation.Call call) {
        return call.isZeroOverNoRows()
                ? rex.cast(rex.zero(), call.type())
                : rex.nullOf(call.type());
    }
}
