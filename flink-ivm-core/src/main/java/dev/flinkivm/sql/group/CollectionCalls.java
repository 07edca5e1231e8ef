package dev.flinkivm.sql.group;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.CollectionKind;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.calcite.rel.RelFieldCollation;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlJsonConstructorNullClause;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.flink.table.functions.BuiltInFunctionDefinitions;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.apache.flink.table.types.logical.VarCharType;
import org.jspecify.annotations.Nullable;

/**
 * Writes LISTAGG and its kin as a list of elements in order. JSON is text that is made for each
 * element.
 *
 * <pre>{@code
 * JSON_ARRAYAGG(x ORDER BY y)
 * -- becomes
 * '[' || COALESCE(LISTAGG(JSON_STRING(x) ORDER BY y), '') || ']'
 * }</pre>
 */
final class CollectionCalls {
    private final Rex rex;
    private final Aggregate aggregate;
    private final List<RexNode> fields;
    private final RelDataType text;

    CollectionCalls(Rex rex, Aggregate aggregate, List<RexNode> fields) {
        this.rex = rex;
        this.aggregate = aggregate;
        this.fields = fields;
        this.text =
                rex.nullable(rex.types.createSqlType(SqlTypeName.VARCHAR, VarCharType.MAX_LENGTH));
    }

    /** Its arguments are the element, and then what it is sorted by. */
    Relation.Call call(AggregateCall call, CollectionKind kind, String label) {
        RexNode element = element(call, kind);
        List<RexNode> arguments = new ArrayList<>(List.of(element));
        List<Relation.Direction> directions = new ArrayList<>();
        for (RelFieldCollation key : call.getCollation().getFieldCollations()) {
            arguments.add(rex.asKey(fields.get(key.getFieldIndex())));
            directions.add(
                    new Relation.Direction(
                            key.getDirection().isDescending(),
                            key.nullDirection == RelFieldCollation.NullDirection.UNSPECIFIED
                                    ? !key.getDirection().isDescending()
                                    : key.nullDirection == RelFieldCollation.NullDirection.FIRST));
        }
        for (RexNode value : tieBreakers(call, kind)) {
            arguments.add(value);
            directions.add(new Relation.Direction(false, true));
        }
        List<RexNode> filters =
                new ArrayList<>(call.hasFilter() ? List.of(fields.get(call.filterArg)) : List.of());
        if (kind != CollectionKind.ARRAY_AGG || call.ignoreNulls()) {
            filters.add(rex.isNotNull(element));
        }
        return new Relation.Call(
                null,
                false,
                arguments,
                rex.and(filters),
                kind.isJson() ? text : rex.nullable(call.getType()),
                label,
                new Relation.Listing(
                        requireNonNull(CollectionKind.separator(aggregate, call)),
                        directions,
                        kind == CollectionKind.JSON_OBJECTAGG,
                        arguments.stream().skip(1).anyMatch(CollectionKind::isOnlyFirst)));
    }

    /** The lists of one SELECT break ties alike, so that equal places hold values of one row. */
    private List<RexNode> tieBreakers(AggregateCall call, CollectionKind kind) {
        boolean alone = call.isDistinct() || !isList(kind);
        return (alone ? List.of(call) : aggregate.getAggCallList())
                .stream()
                        .filter(
                                each ->
                                        alone
                                                || (!each.isDistinct()
                                                        && isList(CollectionKind.of(each))))
                        .map(each -> fields.get(each.getArgList().get(0)))
                        .distinct()
                        .toList();
    }

    private static boolean isList(@Nullable CollectionKind kind) {
        return kind != null
                && kind != CollectionKind.COLLECT
                && kind != CollectionKind.JSON_OBJECTAGG;
    }

    private RexNode element(AggregateCall call, CollectionKind kind) {
        List<RexNode> arguments = Lists.pick(fields, call.getArgList());
        if (!kind.isJson()) {
            return arguments.get(0);
        }
        RexNode value = json(arguments.get(arguments.size() - 1));
        if (call.getAggregation()
                .getName()
                .endsWith(SqlJsonConstructorNullClause.NULL_ON_NULL.name())) {
            value = rex.choice(rex.isNull(value), literal("null"), value);
        }
        return kind == CollectionKind.JSON_ARRAYAGG
                ? value
                : concat(json(arguments.get(0)), literal(":"), value);
    }

    /** Flink nests a JSON constructor that it sees right below this call. */
    private RexNode json(RexNode value) {
        return rex.builder.makeCall(
                text,
                BridgingSqlFunction.of(
                        aggregate.getCluster(), BuiltInFunctionDefinitions.JSON_STRING),
                List.of(value));
    }

    private RexNode literal(String value) {
        return Calcite.cast(rex.builder, text, rex.builder.makeLiteral(value));
    }

    private RexNode concat(RexNode... parts) {
        return Arrays.stream(parts)
                .reduce(
                        (a, b) ->
                                rex.builder.makeCall(
                                        text, SqlStdOperatorTable.CONCAT, List.of(a, b)))
                .orElseThrow();
    }

    /** The call's value, given the list, which is NULL without elements. */
    RexNode result(AggregateCall call, CollectionKind kind, RexNode list) {
        if (!kind.isNeverNull()) {
            return list;
        }
        boolean array = kind == CollectionKind.JSON_ARRAYAGG;
        RexNode value =
                kind.isJson()
                        ? concat(literal(array ? "[" : "{"), list, literal(array ? "]" : "}"))
                        : list;
        // JSON is declared as VARCHAR(2000), and may be longer.
        return rex.builder.makeCall(
                call.getType(),
                SqlStdOperatorTable.CASE,
                List.of(
                        rex.isNull(list),
                        kind.overNoRows(aggregate.getCluster(), call.getType()),
                        value instanceof RexCall joined
                                ? joined.clone(call.getType(), joined.getOperands())
                                : value));
    }
}
