package dev.flinkivm.sql.translate;

import dev.flinkivm.sql.expression.Enclosure;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Labels;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;

/**
 * Makes a table function a part of the table whose row it reads. In a subquery, or padded, it is
 * called on the distinct values that it reads, and joined on those.
 *
 * <pre>{@code
 * SELECT ... FROM r JOIN s ON r.b = s.b, UNNEST(r.tags)
 * -- becomes
 * SELECT ... FROM (SELECT * FROM r, UNNEST(r.tags)) r JOIN s ON r.b = s.b
 * }</pre>
 */
final class Expansions {
    private final Rex rex;
    private final Decorrelator decorrelator;

    Expansions(Rex rex, Decorrelator decorrelator) {
        this.rex = rex;
        this.decorrelator = decorrelator;
    }

    /**
     * Has the one table of a select that a call reads give its rows too, and returns their columns.
     */
    List<RexNode> inPlace(Select select, RexCall function) {
        Enclosure table = new Enclosure(rex, select, select.owners(function), List.of());
        Select.Use use = use(table.inside, function);
        table.replaceBy(use);
        return use.columns().subList(table.inside.fields.size(), use.columns().size());
    }

    /** The rows of a call, as a select that is correlated on what the call reads. */
    Select correlated(RexCall function) {
        List<RexNode> read = Expressions.columnsOf(List.of(function));
        Select values =
                read.isEmpty() ? new Select() : decorrelator.distinct(decorrelator.domain(read));
        Select rows =
                Select.of(
                        use(
                                values,
                                (RexCall)
                                        Expressions.substitution(read, values.fields)
                                                .apply(function)));
        rows.conditions.addAll(rex.same(read, rows.fields));
        return rows.with(rows.fields.subList(read.size(), rows.fields.size()));
    }

    private Select.Use use(Select input, RexCall function) {
        List<RexNode> added =
                function.getType().getFieldList().stream()
                        .map(
                                field ->
                                        rex.columns.column(
                                                Labels.nameOf(function) + "." + field.getName(),
                                                field.getType()))
                        .toList();
        return rex.columns.useLike(
                new Relation.Expanded(input, function),
                "expanded " + Decorrelator.nameOf(input),
                Lists.concat(input.fields, added));
    }
}
