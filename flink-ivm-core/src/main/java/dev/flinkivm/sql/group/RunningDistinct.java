package dev.flinkivm.sql.group;

import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexFieldCollation;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.calcite.shaded.com.google.common.collect.ImmutableList;
import org.jspecify.annotations.Nullable;

/**
 * Takes DISTINCT out of running aggregates, by counting a value only in the first row that has it.
 *
 * <pre>{@code
 * SELECT SUM(DISTINCT x) OVER (ORDER BY t) FROM r
 * -- becomes
 * SELECT SUM(CASE WHEN n = 1 THEN x END) OVER (ORDER BY t)
 * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY x ORDER BY t) AS n FROM r)
 * }</pre>
 */
final class RunningDistinct {
    /** What becomes of a call once the rows have a number. It is given over the old rows too. */
    private interface Rewrite {
        RexNode apply(RexOver original, RexOver call, RexNode number);
    }

    private final Rex rex;
    private final UnaryOperator<Select> windows;

    /** The operator translates a select whose calls have no such DISTINCT. */
    RunningDistinct(Rex rex, UnaryOperator<Select> windows) {
        this.rex = rex;
        this.windows = windows;
    }

    Select apply(Select original) {
        Select select = original;
        for (RexOver over = next(select); over != null; over = next(select)) {
            if (Frame.of(over) == Frame.ROWS_SO_FAR) {
                int place = Frame.calls(select.fields).indexOf(over);
                select = withoutTies(select, over.getWindow());
                over = Frame.calls(select.fields).get(place);
            }
            select = onFirstRows(select, over);
        }
        return select;
    }

    private static @Nullable RexOver next(Select select) {
        return Frame.calls(select.fields).stream()
                .filter(
                        over ->
                                over.isDistinct()
                                        && Frame.of(over) != Frame.PARTITION
                                        && !Windows.isFramed(over, select))
                .filter(over -> Frame.formula(over) != Extreme.EXTREME)
                .findFirst()
                .orElse(null);
    }

    /** Has all calls that tell this window's ties apart do so by one number. */
    private Select withoutTies(Select select, RexWindow window) {
        return withNumber(
                select,
                rowNumber(window.partitionKeys, window),
                (original, call, number) -> {
                    Frame frame = Frame.of(call);
                    boolean alike =
                            (frame == Frame.ROWS_SO_FAR || frame == Frame.ROW_NUMBER)
                                    && original.getWindow()
                                            .partitionKeys
                                            .equals(window.partitionKeys)
                                    && original.getWindow().orderKeys.equals(window.orderKeys);
                    List<RexFieldCollation> order =
                            Lists.concat(
                                    call.getWindow().orderKeys,
                                    List.of(new RexFieldCollation(number, Set.of())));
                    return alike ? like(call, call.getOperands(), order, call.isDistinct()) : call;
                });
    }

    private Select onFirstRows(Select select, RexOver wanted) {
        RexWindow window = wanted.getWindow();
        return withNumber(
                select,
                rowNumber(Lists.concat(window.partitionKeys, wanted.getOperands()), window),
                (original, call, number) -> {
                    if (!original.isDistinct()
                            || !original.getWindow().equals(window)
                            || !original.getOperands().equals(wanted.getOperands())) {
                        return call;
                    }
                    RexNode one = rex.builder.makeLiteral(1, number.getType(), false);
                    RexNode first = rex.call(SqlStdOperatorTable.EQUALS, number, one);
                    List<RexNode> operands =
                            call.getOperands().stream()
                                    .map(
                                            value ->
                                                    rex.choice(
                                                            first,
                                                            value,
                                                            rex.nullOf(value.getType())))
                                    .toList();
                    return like(call, operands, call.getWindow().orderKeys, false);
                });
    }

    private Select withNumber(Select select, RexNode rowNumber, Rewrite rewrite) {
        List<RexNode> columns = Expressions.columnsOf(select.fields);
        Select numbered = windows.apply(select.with(Lists.concat(columns, List.of(rowNumber))));
        RexNode number = numbered.fields.get(columns.size());
        List<RexNode> fields =
                select.fields.stream()
                        .map(Expressions.substitution(columns, numbered.fields))
                        .toList();
        List<RexOver> originals = Frame.calls(select.fields);
        List<RexOver> calls = Frame.calls(fields);
        UnaryOperator<RexNode> rewritten =
                field ->
                        Frame.replace(
                                field,
                                call ->
                                        rewrite.apply(
                                                originals.get(calls.indexOf(call)), call, number));
        return numbered.with(fields.stream().map(rewritten).toList());
    }

    private RexNode rowNumber(List<RexNode> partition, RexWindow window) {
        return Frame.over(
                rex.builder,
                rex.types.createSqlType(SqlTypeName.BIGINT),
                SqlStdOperatorTable.ROW_NUMBER,
                List.of(),
                framed(window, partition, window.orderKeys),
                false);
    }

    private RexNode like(
            RexOver call, List<RexNode> operands, List<RexFieldCollation> order, boolean distinct) {
        RexWindow window = call.getWindow();
        return Frame.over(
                rex.builder,
                call.getType(),
                call.getAggOperator(),
                operands,
                framed(window, window.partitionKeys, order),
                distinct);
    }

    private RexWindow framed(
            RexWindow like, List<RexNode> partition, List<RexFieldCollation> order) {
        return rex.builder.makeWindow(
                partition,
                ImmutableList.copyOf(order),
                like.getLowerBound(),
                like.getUpperBound(),
                like.isRows());
    }
}
