package dev.flinkivm.sql.group;

import dev.flinkivm.plan.Extent;
import dev.flinkivm.plan.aggregate.Count;
import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.runtime.source.ValueText;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToIntBiFunction;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.rex.RexWindowBound;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;

/**
 * Translates the calls with OVER that share a partition and an order, where some read the rows
 * around each row.
 *
 * <pre>{@code
 * LAG(x, 2, 0) OVER w
 * -- becomes
 * CASE WHEN (TRUE, of the row 2 earlier) THEN (x, of the row 2 earlier) ELSE 0 END
 * }</pre>
 */
final class FrameCalls {
    private static final long MILLIS_PER_DAY = 86_400_000;
    private static final long NANOS_PER_MILLI = 1_000_000;

    private final Rex rex;
    private final List<Relation.Call> calls = new ArrayList<>();
    private final List<Extent> extents = new ArrayList<>();

    private FrameCalls(Rex rex) {
        this.rex = rex;
    }

    /** The input's fields, and then the value of each call. */
    static Select select(
            Rex rex,
            Select input,
            int partition,
            List<Relation.SortKey> order,
            List<RexOver> overs) {
        FrameCalls frames = new FrameCalls(rex);
        List<Function<List<RexNode>, RexNode>> results = overs.stream().map(frames::add).toList();
        Relation framed =
                new Relation.Framed(input, partition, order, frames.calls, frames.extents);
        Select rows =
                Select.of(
                        rex.columns.useLike(
                                framed,
                                "ordered " + Decorrelator.nameOf(input),
                                input.fields,
                                frames.calls));
        List<RexNode> own = rows.fields.subList(input.fields.size(), rows.fields.size());
        rex.totals.add(
                Lists.range(own.size()).stream()
                        .filter(i -> !frames.calls.get(i).sorts())
                        .map(own::get)
                        .toList());
        return rows.with(
                Lists.concat(
                        rows.fields.subList(0, input.fields.size()),
                        results.stream().map(result -> result.apply(own)).toList()));
    }

    /** Returns the call's value, given the columns of all calls. */
    private Function<List<RexNode>, RexNode> add(RexOver over) {
        List<RexNode> operands = over.getOperands();
        String label = Calls.label(rex, over.getAggOperator(), over.isDistinct(), operands);
        RelDataType type = rex.plain(over.getType());
        Formula formula = over.isA(SqlKind.ROW_NUMBER) ? Count.COUNT : Frame.formula(over);
        Relation.Call call;
        if (Frame.isNeighbour(over)) {
            return neighbour(over, label);
        } else if (Frame.isPick(over)) {
            call =
                    new Relation.Call(
                            null,
                            false,
                            operands,
                            null,
                            type,
                            label,
                            new Relation.Pick(over.isA(SqlKind.LAST_VALUE)));
        } else if (formula != null) {
            call =
                    new Relation.Call(
                            formula,
                            over.isA(SqlKind.MAX),
                            operands,
                            null,
                            type,
                            label,
                            over.isDistinct() && formula != Extreme.EXTREME
                                    ? new Relation.Once()
                                    : null);
        } else {
            call =
                    CodedCalls.call(
                            rex,
                            Calcite.call(
                                    over.getAggOperator(),
                                    over.isDistinct(),
                                    over.ignoreNulls(),
                                    Lists.range(operands.size()),
                                    -1,
                                    type,
                                    null),
                            operands,
                            null,
                            label);
        }
        int column = add(over, call);
        return columns -> CodedCalls.result(rex, call, columns.get(column));
    }

    private int add(RexOver over, Relation.Call call) {
        RexWindow window = over.getWindow();
        boolean rows = window.isRows() || over.isA(SqlKind.ROW_NUMBER);
        RelDataType key = rex.plain(window.orderKeys.get(0).left.getType());
        calls.add(call);
        extents.add(
                new Extent(
                        edge(window.getLowerBound(), rows, key),
                        edge(window.getUpperBound(), rows, key)));
        return calls.size() - 1;
    }

    private Function<List<RexNode>, RexNode> neighbour(RexOver over, String label) {
        List<RexNode> operands = over.getOperands();
        RexNode distance =
                distance(
                        operands.size() > 1
                                ? operands.get(1)
                                : rex.builder.makeExactLiteral(BigDecimal.ONE),
                        over.isA(SqlKind.LAG));
        Relation.Way way = new Relation.Neighbour(over.ignoreNulls());
        ToIntBiFunction<RexNode, RexNode> column =
                (value, rows) ->
                        add(
                                over,
                                new Relation.Call(
                                        null,
                                        false,
                                        List.of(value, rows),
                                        null,
                                        rex.nullable(value.getType()),
                                        label,
                                        way));
        int value = column.applyAsInt(rex.cast(operands.get(0), over.getType()), distance);
        if (operands.size() < 3) {
            return columns -> columns.get(value);
        }
        int found = over.ignoreNulls() ? value : column.applyAsInt(rex.bool(true), distance);
        int otherwise = column.applyAsInt(rex.cast(operands.get(2), over.getType()), rex.zero());
        return columns ->
                rex.choice(
                        rex.isNull(columns.get(found)), columns.get(otherwise), columns.get(value));
    }

    private RexNode distance(RexNode offset, boolean back) {
        if (Expressions.bare(offset) instanceof RexLiteral literal
                && literal.getValue() instanceof BigDecimal rows) {
            return rex.builder.makeBigintLiteral(
                    BigDecimal.valueOf(back ? -rows.longValue() : rows.longValue()));
        }
        RexNode rows = rex.cast(offset, rex.types.createSqlType(SqlTypeName.BIGINT));
        return back ? rex.call(SqlStdOperatorTable.UNARY_MINUS, rows) : rows;
    }

    private static Extent.Edge edge(RexWindowBound bound, boolean rows, RelDataType key) {
        if (!(bound.getOffset() instanceof RexLiteral literal)) {
            return new Extent.Edge(
                    bound.isUnbounded()
                            ? Extent.Unit.UNBOUNDED
                            : rows ? Extent.Unit.ROWS : Extent.Unit.PEERS,
                    BigDecimal.ZERO,
                    0);
        }
        BigDecimal size = new BigDecimal(String.valueOf(literal.getValue()));
        BigDecimal offset = bound.isPreceding() ? size.negate() : size;
        if (rows) {
            return new Extent.Edge(Extent.Unit.ROWS, offset, 0);
        }
        if (!SqlTypeUtil.isDatetime(key)) {
            return new Extent.Edge(
                    Extent.Unit.VALUE,
                    offset.movePointRight(ValueText.scale(FlinkTypeFactory.toLogicalType(key))),
                    0);
        }
        boolean nanos = key.getSqlTypeName() != SqlTypeName.TIME && key.getPrecision() > 3;
        long day = SqlTypeUtil.isDate(key) ? 1 : MILLIS_PER_DAY * (nanos ? NANOS_PER_MILLI : 1);
        return SqlTypeName.YEAR_INTERVAL_TYPES.contains(literal.getTypeName())
                ? new Extent.Edge(Extent.Unit.MONTHS, offset, day)
                : new Extent.Edge(
                        Extent.Unit.VALUE,
                        offset.multiply(BigDecimal.valueOf(day))
                                .divide(BigDecimal.valueOf(MILLIS_PER_DAY), MathContext.DECIMAL128),
                        0);
    }
}
