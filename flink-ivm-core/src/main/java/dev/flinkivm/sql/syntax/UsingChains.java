package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.sql.JoinConditionType;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlIdentifier;
import org.apache.calcite.sql.SqlJoin;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlLiteral;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlNodeList;
import org.apache.calcite.sql.SqlSelect;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.parser.SqlParserPos;
import org.apache.calcite.sql.util.SqlShuttle;
import org.apache.calcite.sql.validate.SqlValidator;
import org.apache.calcite.util.Litmus;
import org.apache.flink.table.planner.calcite.FlinkPlannerImpl;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.jspecify.annotations.Nullable;

/**
 * Writes USING and NATURAL out as ON. In a chain, Calcite joins on the first table's column alone,
 * and selects from the first two.
 *
 * <pre>{@code
 * SELECT id FROM a FULL JOIN b USING (id) FULL JOIN c USING (id)
 * -- becomes
 * SELECT COALESCE(a.id, b.id, c.id) FROM a FULL JOIN b ON a.id = b.id FULL JOIN c ON COALESCE(a.id, b.id) = c.id
 * }</pre>
 */
final class UsingChains implements Repair {
    private static final Pattern MERGING = Pattern.compile("\\bUSING \\(|\\bNATURAL ");
    private static final SqlParserPos NOWHERE = SqlParserPos.ZERO;

    /**
     * A column of a join.
     *
     * @param members the tables' columns that have become this one
     * @param sources those of them whose first value it has
     */
    private record Column(String name, List<SqlNode> members, List<SqlNode> sources) {}

    static Optional<Repair> of(RelNode plan, String text) {
        List<Join> joins =
                Plans.all(plan).filter(Join.class::isInstance).map(Join.class::cast).toList();
        return joins.size() > 1
                        && joins.stream()
                                .anyMatch(
                                        join ->
                                                join.getJoinType().generatesNullsOnLeft()
                                                        || join.getRight() instanceof Join)
                        && MERGING.matcher(text).find()
                ? Optional.of(new UsingChains())
                : Optional.empty();
    }

    @Override
    public String cause() {
        return "Flink gets a chain of outer joins with USING or NATURAL wrong. Write it with ON.";
    }

    private static boolean merges(SqlNode node) {
        return node instanceof SqlJoin join
                && (join.isNatural() || join.getConditionType() == JoinConditionType.USING);
    }

    @Override
    public SqlNode rewrite(SqlNode query, PlannerBase flink) {
        FlinkPlannerImpl planner = flink.createFlinkPlanner();
        SqlNode validated = planner.validate(query);
        for (SqlCall call : SqlText.calls(validated)) {
            if (call instanceof SqlSelect select && select.getFrom() instanceof SqlJoin from) {
                SqlShuttle common = common(columns(from, planner.getOrCreateSqlValidator()));
                select.setSelectList(
                        (SqlNodeList) requireNonNull(select.getSelectList().accept(common)));
                select.setGroupBy(
                        select.getGroup() == null
                                ? null
                                : (SqlNodeList) select.getGroup().accept(common));
                select.setHaving(
                        select.getHaving() == null ? null : select.getHaving().accept(common));
                select.setOrderBy(
                        select.getOrderList() == null
                                ? null
                                : (SqlNodeList) select.getOrderList().accept(common));
            }
        }
        return SqlText.parse(flink, SqlText.of(withoutInnerAliases(validated)));
    }

    /** The columns of an item of FROM, whose joins are given their ON on the way. */
    private static List<Column> columns(SqlNode from, SqlValidator validator) {
        if (!(from instanceof SqlJoin join)) {
            String alias = Calcite.alias(from);
            return requireNonNull(validator.getNamespace(from))
                    .getRowType()
                    .getFieldNames()
                    .stream()
                    .map(
                            name -> {
                                List<SqlNode> own =
                                        List.of(new SqlIdentifier(List.of(alias, name), NOWHERE));
                                return new Column(name, own, own);
                            })
                    .toList();
        }
        List<Column> left = new ArrayList<>(columns(join.getLeft(), validator));
        List<Column> right = new ArrayList<>(columns(join.getRight(), validator));
        if (!merges(join)) {
            return Lists.concat(left, right);
        }
        List<String> names =
                join.isNatural()
                        ? left.stream()
                                .map(Column::name)
                                .filter(
                                        name ->
                                                right.stream()
                                                        .anyMatch(other -> other.name.equals(name)))
                                .distinct()
                                .toList()
                        : SqlIdentifier.simpleNames(
                                (SqlNodeList) requireNonNull(join.getCondition()));
        List<Column> merged = new ArrayList<>();
        SqlNode condition = SqlLiteral.createBoolean(true, NOWHERE);
        for (String name : names) {
            Column a = take(left, name);
            Column b = take(right, name);
            condition =
                    SqlStdOperatorTable.AND.createCall(
                            NOWHERE,
                            condition,
                            SqlStdOperatorTable.EQUALS.createCall(
                                    NOWHERE, first(a.sources), first(b.sources)));
            List<SqlNode> sources =
                    switch (join.getJoinType()) {
                        case FULL -> Lists.concat(a.sources, b.sources);
                        case RIGHT -> b.sources;
                        default -> a.sources;
                    };
            merged.add(new Column(name, Lists.concat(a.members, b.members), sources));
        }
        join.setOperand(1, SqlLiteral.createBoolean(false, NOWHERE));
        join.setOperand(4, JoinConditionType.ON.symbol(NOWHERE));
        join.setOperand(5, condition);
        return Lists.concatAll(merged, left, right);
    }

    private static Column take(List<Column> columns, String name) {
        return columns.remove(columns.stream().map(Column::name).toList().indexOf(name));
    }

    private static SqlNode first(List<SqlNode> values) {
        return values.size() == 1
                ? values.get(0)
                : SqlStdOperatorTable.COALESCE.createCall(NOWHERE, values);
    }

    /** Replaces Calcite's expansion of a merged column by one over all its members. */
    private static SqlShuttle common(List<Column> columns) {
        return new SqlShuttle() {
            @Override
            public @Nullable SqlNode visit(SqlCall call) {
                boolean aliased = call.getKind() == SqlKind.AS;
                List<SqlNode> parts = coalesced(aliased ? call.operand(0) : call);
                for (Column column : columns) {
                    boolean marked =
                            parts.size() == 3
                                    ? parts.get(1).equalsDeep(parts.get(2), Litmus.IGNORE)
                                    : aliased
                                            && parts.size() == 2
                                            && Calcite.alias(call).equals(column.name);
                    if (marked
                            && column.members.size() > 2
                            && SqlNode.equalDeep(
                                    parts.subList(0, 2),
                                    column.members.subList(0, 2),
                                    Litmus.IGNORE)) {
                        SqlNode all = first(column.members);
                        return aliased
                                ? call.getOperator().createCall(NOWHERE, all, call.operand(1))
                                : all;
                    }
                }
                return call instanceof SqlSelect ? call : super.visit(call);
            }
        };
    }

    /** The operands of a COALESCE, without their casts; none for anything else. */
    private static List<SqlNode> coalesced(SqlNode node) {
        return node instanceof SqlCall call
                        && call.getOperator().getName().equalsIgnoreCase("COALESCE")
                ? call.getOperandList().stream().map(UsingChains::uncast).toList()
                : List.of();
    }

    private static SqlNode uncast(SqlNode node) {
        return node.getKind() == SqlKind.CAST ? uncast(((SqlCall) node).operand(0)) : node;
    }

    /**
     * Drops the aliases that Calcite's expansions have inside expressions. Such a COALESCE is
     * marked by repeating its last operand instead.
     */
    static SqlNode withoutInnerAliases(SqlNode query) {
        Set<SqlNode> allowed = Collections.newSetFromMap(new IdentityHashMap<>());
        Set<SqlNode> inner = Collections.newSetFromMap(new IdentityHashMap<>());
        for (SqlCall call : SqlText.calls(query)) {
            if (call instanceof SqlSelect select) {
                allowed.addAll(select.getSelectList());
            } else if (call.getKind() == SqlKind.CAST || !coalesced(call).isEmpty()) {
                inner.addAll(call.getOperandList());
            }
        }
        return requireNonNull(
                query.accept(
                        new SqlShuttle() {
                            @Override
                            public @Nullable SqlNode visit(SqlCall original) {
                                SqlCall call = (SqlCall) requireNonNull(super.visit(original));
                                if (call.getKind() != SqlKind.AS || allowed.contains(original)) {
                                    return call;
                                }
                                SqlNode value = call.operand(0);
                                if (inner.contains(original) || coalesced(value).size() != 2) {
                                    return inner.contains(original) || !coalesced(value).isEmpty()
                                            ? value
                                            : call;
                                }
                                List<SqlNode> parts = ((SqlCall) value).getOperandList();
                                return first(Lists.concat(parts, parts.subList(1, 2)));
                            }
                        }));
    }
}
