package dev.flinkivm.sql.expression;

import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.flink.annotation.Internal;

/**
 * Takes some tables out of a select, with their own conditions, so that one relation over them can
 * stand in their place.
 */
@Internal
public final class Enclosure {
    /** The tables. Its fields are what the rest of the select reads of them. */
    public final Select inside = new Select();

    private final Select select;
    private final List<RexNode> read = new ArrayList<>();

    /** The other expressions over the select must stay computable too. */
    public Enclosure(Rex rex, Select select, List<Select.Use> uses, List<RexNode> others) {
        List<RexNode> conditions =
                select.conditions.stream().flatMap(each -> rex.conjuncts(each).stream()).toList();
        this.select = select;
        inside.uses.addAll(uses);
        select.uses.removeAll(uses);
        select.conditions.clear();
        conditions.forEach(
                condition -> (holds(condition) ? inside : select).conditions.add(condition));
        Lists.concatAll(select.conditions, select.fields, others)
                .forEach(
                        expression ->
                                replace(expression, part -> read.get(Lists.place(read, part))));
        inside.fields = List.copyOf(read);
    }

    private boolean holds(RexNode expression) {
        return !inside.owners(expression).isEmpty()
                && Bits.subset(Expressions.references(List.of(expression)), inside.columns());
    }

    /** Replaces the largest parts that can be computed inside. */
    private RexNode replace(RexNode expression, UnaryOperator<RexNode> replacement) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitInputRef(RexInputRef column) {
                        return holds(column) ? replacement.apply(column) : column;
                    }

                    @Override
                    public RexNode visitCall(RexCall call) {
                        return holds(call) && Safety.canSort(call) && !Expressions.hasSubquery(call)
                                ? replacement.apply(call)
                                : super.visitCall(call);
                    }
                });
    }

    /**
     * Puts in a use whose first columns are the fields inside, and returns what the other
     * expressions then are.
     */
    public UnaryOperator<RexNode> replaceBy(Select.Use use) {
        UnaryOperator<RexNode> mapping =
                expression -> replace(expression, part -> use.columns().get(read.indexOf(part)));
        select.uses.add(use);
        select.rewrite(mapping);
        return mapping;
    }
}
