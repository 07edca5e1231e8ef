package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.logical.LogicalJoin;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexFieldCollation;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.rex.RexWindowBounds;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.annotation.Internal;
import org.apache.flink.calcite.shaded.com.google.common.collect.ImmutableList;

/**
 * Writes LAG and LEAD as joins on a row's place. Flink takes the rows that tie for one, ignores
 * IGNORE NULLS, and has no LEAD. It keeps a LAG by time over inserts, which is right and cheaper.
 *
 * <pre>{@code
 * SELECT LAG(x, 2) OVER (PARTITION BY k ORDER BY t) FROM r
 * -- becomes
 * WITH p AS (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY t) AS n FROM r)
 * SELECT q.x FROM p LEFT JOIN p q ON q.k IS NOT DISTINCT FROM p.k AND q.n = p.n - 2
 * }</pre>
 */
@Internal
public final class Neighbours {
    private final Project project;
    private final RexBuilder builder;
    private final RelDataType number;

    /** The input's columns, then a place for each call. */
    private final List<RexNode> placed;

    private Neighbours(Project project) {
        this.project = project;
        this.builder = project.getCluster().getRexBuilder();
        this.number = builder.getTypeFactory().createSqlType(SqlTypeName.BIGINT);
        this.placed = new ArrayList<>(builder.identityProjects(project.getInput().getRowType()));
    }

    /** The test says whether a node's rows can be updated or deleted. */
    public static RelNode apply(RelNode node, Predicate<RelNode> changes) {
        if (!(node instanceof Project project) || !Plans.subqueries(node).isEmpty()) {
            return node;
        }
        List<RexOver> calls =
                Frame.calls(project.getProjects()).stream().filter(Neighbours::suits).toList();
        boolean flinks =
                calls.stream()
                        .allMatch(
                                over ->
                                        over.isA(SqlKind.LAG)
                                                && Frame.isByTime(over)
                                                && !over.ignoreNulls());
        return calls.isEmpty() || (flinks && !changes.test(project.getInput()))
                ? node
                : new Neighbours(project).joined(calls);
    }

    private static boolean suits(RexOver over) {
        RexWindow window = over.getWindow();
        return over.isA(Set.of(SqlKind.LAG, SqlKind.LEAD))
                && window.orderKeys.stream().allMatch(key -> Ordering.isOrdered(key.left.getType()))
                && Lists.concat(window.partitionKeys, over.getOperands()).stream()
                        .allMatch(each -> Eligibility.reason(each) == null);
    }

    private RelNode joined(List<RexOver> calls) {
        List<Integer> places =
                calls.stream().map(over -> Lists.place(placed, place(over))).toList();
        RelNode rows = Calcite.project(project.getInput(), placed);
        RelNode joined = rows;
        List<RexNode> results = new ArrayList<>();
        Map<RexNode, Integer> joinedAt = new HashMap<>();
        for (RexOver over : calls) {
            RexNode place = builder.makeInputRef(rows, places.get(results.size()));
            int width =
                    joinedAt.getOrDefault(
                            condition(over, place, placed.size()),
                            joined.getRowType().getFieldCount());
            if (joinedAt.putIfAbsent(condition(over, place, placed.size()), width) == null) {
                joined =
                        LogicalJoin.create(
                                joined,
                                rows,
                                List.of(),
                                condition(over, place, width),
                                Set.of(),
                                JoinRelType.LEFT);
            }
            RelNode both = joined;
            UnaryOperator<RexNode> theirs =
                    value ->
                            Expressions.replace(
                                    value,
                                    column ->
                                            builder.makeInputRef(both, column.getIndex() + width));
            RelDataType type = over.getType();
            RexNode otherwise =
                    over.getOperands().size() > 2
                            ? over.getOperands().get(2)
                            : builder.makeNullLiteral(type);
            results.add(
                    builder.makeCall(
                            type,
                            SqlStdOperatorTable.CASE,
                            List.of(
                                    builder.makeCall(
                                            SqlStdOperatorTable.IS_NOT_NULL, theirs.apply(place)),
                                    builder.ensureType(
                                            type, theirs.apply(over.getOperands().get(0)), true),
                                    builder.ensureType(type, otherwise, true))));
        }
        List<RexNode> fields =
                project.getProjects().stream().map(Frame.replacing(calls, results::get)).toList();
        return project.copy(project.getTraitSet(), joined, fields, project.getRowType());
    }

    /** A row's number, or with IGNORE NULLS that of the last value up to it. */
    private RexNode place(RexOver over) {
        List<RexFieldCollation> order =
                over.getWindow().orderKeys.stream()
                        .map(
                                key ->
                                        new RexFieldCollation(
                                                Expressions.withoutAttribute(builder, key.left),
                                                key.right))
                        .toList();
        RexWindow window =
                builder.makeWindow(
                        over.getWindow().partitionKeys,
                        ImmutableList.copyOf(order),
                        RexWindowBounds.UNBOUNDED_PRECEDING,
                        RexWindowBounds.CURRENT_ROW,
                        true);
        return over.ignoreNulls()
                ? Frame.over(
                        builder,
                        number,
                        SqlStdOperatorTable.COUNT,
                        over.getOperands().subList(0, 1),
                        window,
                        false)
                : Frame.over(
                        builder, number, SqlStdOperatorTable.ROW_NUMBER, List.of(), window, false);
    }

    /** The neighbour's columns start at the given width. */
    private RexNode condition(RexOver over, RexNode place, int width) {
        RexNode value = over.getOperands().get(0);
        RexNode one = builder.makeBigintLiteral(BigDecimal.ONE);
        RexNode distance =
                over.getOperands().size() > 1
                        ? builder.ensureType(number, over.getOperands().get(1), true)
                        : one;
        boolean back = over.isA(SqlKind.LAG);
        List<RexNode> conditions = new ArrayList<>();
        RexNode from = place;
        if (over.ignoreNulls()) {
            conditions.add(
                    builder.makeCall(SqlStdOperatorTable.IS_NOT_NULL, RexUtil.shift(value, width)));
            if (back) {
                from =
                        builder.makeCall(
                                SqlStdOperatorTable.CASE,
                                builder.makeCall(SqlStdOperatorTable.IS_NULL, value),
                                builder.makeCall(SqlStdOperatorTable.PLUS, place, one),
                                place);
            }
        }
        for (RexNode key : over.getWindow().partitionKeys) {
            RexNode plain = Expressions.withoutAttribute(builder, key);
            conditions.add(
                    builder.makeCall(
                            SqlStdOperatorTable.IS_NOT_DISTINCT_FROM,
                            plain,
                            RexUtil.shift(plain, width)));
        }
        conditions.add(
                builder.makeCall(
                        SqlStdOperatorTable.EQUALS,
                        builder.makeCall(
                                back ? SqlStdOperatorTable.MINUS : SqlStdOperatorTable.PLUS,
                                from,
                                distance),
                        RexUtil.shift(place, width)));
        return RexUtil.composeConjunction(builder, conditions);
    }
}
