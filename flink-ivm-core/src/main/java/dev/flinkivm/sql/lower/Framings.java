package dev.flinkivm.sql.lower;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Extent;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;

/** Turns a framed relation into a {@link Framing}, and the aggregates that follow from its sums. */
final class Framings {
    private final Lowering lowering;
    private final Relation.Framed framed;

    /** The input's, other than those that the sums read. */
    private final List<RexNode> columns;

    private final List<Framing.Part> parts = new ArrayList<>();

    Framings(Lowering lowering, Relation.Framed framed) {
        this.lowering = lowering;
        this.framed = framed;
        this.columns = new ArrayList<>(framed.input().fields);
    }

    Node lower() {
        int shown = columns.size();
        List<Ranking.Key> order =
                framed.order().stream().map(key -> Rankings.key(key, columns, null)).toList();
        List<Integer> all = Lists.range(framed.calls().size());
        List<Integer> summed =
                all.stream().filter(call -> !framed.calls().get(call).sorts()).toList();
        List<Integer> others = all.stream().filter(call -> !summed.contains(call)).toList();
        others.forEach(
                call -> parts.add(part(framed.calls().get(call), framed.extents().get(call))));
        List<List<Integer>> distinct =
                Lists.pick(framed.calls(), summed).stream()
                        .map(
                                call ->
                                        call.way() == null
                                                ? List.<Integer>of()
                                                : places(
                                                        call.arguments().stream()
                                                                .map(lowering.rex::asKey)
                                                                .toList()))
                        .toList();

        Measured input =
                new GroupLowering(
                                lowering,
                                new Relation.Group(
                                        framed.input().with(columns),
                                        Lists.pick(framed.calls(), summed),
                                        false))
                        .rows();
        List<Aggregation> aggregations = new ArrayList<>();
        for (int i = 0; i < summed.size(); i++) {
            Extent extent = framed.extents().get(summed.get(i));
            List<Integer> once = distinct.get(i);
            aggregations.add(
                    input.aggregations()
                            .get(i)
                            .over(
                                    (sum, terms) ->
                                            terms.stream()
                                                    .map(
                                                            term ->
                                                                    new Aggregation.Term(
                                                                            term.coefficient(),
                                                                            shown
                                                                                    + Lists.place(
                                                                                            parts,
                                                                                            new Framing
                                                                                                    .Summed(
                                                                                                    extent,
                                                                                                    input.measures()
                                                                                                            .get(
                                                                                                                    term
                                                                                                                                    .column()
                                                                                                                            - columns
                                                                                                                                    .size()),
                                                                                                    once))))
                                                    .toList()));
        }
        Node rows =
                new Framing(
                        input.rows(),
                        input.tables(),
                        framed.partition(),
                        order,
                        shown,
                        parts,
                        Lists.concat(input.keys(), input.columns()));
        List<Integer> results = Lists.concat(others, summed);
        return new Calc(
                summed.isEmpty()
                        ? rows
                        : new Finish(rows, shown + others.size(), aggregations, null),
                Projection.copying(
                        Lists.concat(
                                Lists.range(shown),
                                all.stream().map(call -> shown + results.indexOf(call)).toList())));
    }

    private List<Integer> places(List<RexNode> values) {
        return values.stream().map(value -> Lists.place(columns, value)).toList();
    }

    private Framing.Part part(Relation.Call call, Extent extent) {
        if (call.way() instanceof Relation.Coded coded) {
            return new Framing.Reduced(
                    extent,
                    lowering.functions.reduction(
                            coded,
                            places(call.arguments()),
                            Lists.place(columns, lowering.rex.bool(true))));
        }
        int value = Lists.place(columns, call.arguments().get(0));
        if (call.way() instanceof Relation.Pick pick) {
            return new Framing.Picked(extent, value, pick.last());
        }
        boolean skipsNulls =
                call.way() instanceof Relation.Neighbour neighbour && neighbour.skipsNulls();
        RexNode distance = call.arguments().get(1);
        return distance instanceof RexLiteral literal
                        && literal.getValue() instanceof BigDecimal rows
                ? new Framing.Neighbour(
                        value,
                        Math.max(
                                -Expressions.MOST_ROWS,
                                Math.min(Expressions.MOST_ROWS, rows.longValue())),
                        -1,
                        skipsNulls)
                : new Framing.Neighbour(value, 0, Lists.place(columns, distance), skipsNulls);
    }
}
