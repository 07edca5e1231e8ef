package dev.flinkivm.sql.lower;

import dev.flinkivm.plan.Aggregation;
import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Finish;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.aggregate.Average;
import dev.flinkivm.plan.aggregate.OnlyValue;
import dev.flinkivm.plan.aggregate.Totals;
import dev.flinkivm.plan.tree.TreeSearch;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Rows of keys and measures, and how SQL's aggregates follow from them.
 *
 * @param tables what the rows come from, in words
 * @param keys what the keys are called
 * @param columns what the columns after them are called
 * @param cancels whether rows were subtracted; the last aggregation then counts those that are
 *     left, and is no result
 * @param count which measure is the number of a group's rows, or -1
 */
record Measured(
        Node rows,
        String tables,
        double changeRate,
        List<String> keys,
        List<Measure> measures,
        List<String> columns,
        List<Aggregation> aggregations,
        boolean cancels,
        int count) {
    /** The keys and the aggregates. A total keeps its row even if all others cancel. */
    Node finish(boolean total) {
        // A scalar subquery must not count a row that has expired, and come again, as two.
        boolean lasts = aggregations.stream().noneMatch(each -> each.formula() == OnlyValue.SINGLE);
        return finish(rows, total, lasts ? new Finish.Groups(measures, count, total) : null);
    }

    /** The same from other rows with these keys and measures. */
    Node finish(Node measured, boolean total, Finish.@Nullable Groups groups) {
        if (aggregations.isEmpty()) {
            return measured;
        }
        if (!cancels) {
            return new Finish(measured, keys.size(), aggregations, groups);
        }
        int last = aggregations.size() - 1;
        if (total) {
            return new Finish(
                    measured, keys.size(), List.copyOf(aggregations.subList(0, last)), groups);
        }
        // The count over itself is NULL for no rows, and cannot overflow.
        List<Aggregation.Term> terms = aggregations.get(last).sums().get(Totals.COUNT);
        Aggregation any =
                new Aggregation(
                        "a row",
                        Average.AVG,
                        List.of(terms, terms),
                        0,
                        aggregations.get(last).result());
        int width = keys.size() + last;
        return new Calc(
                new Finish(
                        measured,
                        keys.size(),
                        Lists.concat(aggregations.subList(0, last), List.of(any)),
                        groups),
                new Projection(
                        List.of(width),
                        List.of(),
                        null,
                        Projection.copying(Lists.range(width)).columns()));
    }

    /** The measures that merge this one's, over its columns. */
    List<Measure> merging() {
        return Lists.range(measures.size()).stream()
                .map(i -> measures.get(i).merging(keys.size() + i))
                .toList();
    }

    /** The same measures by just some of the keys. */
    Measured groupedBy(List<Integer> kept, boolean total) {
        Atom atom =
                new Atom(
                        "groups",
                        rows,
                        Lists.range(rows.width()),
                        changeRate,
                        new Atom.Shown("groups of " + tables, List.of(), Atom.Kind.DERIVED));
        Node groups =
                TreeSearch.join(
                        List.of(atom),
                        kept,
                        merging(),
                        total ? Join.Mode.TOTAL : Join.Mode.GROUPS,
                        Lists.concat(keys, columns),
                        List.of());
        int shift = kept.size() - keys.size();
        return new Measured(
                groups,
                tables,
                changeRate,
                Lists.pick(keys, kept),
                measures,
                columns,
                aggregations.stream().map(each -> each.shifted(shift)).toList(),
                cancels,
                count);
    }
}
