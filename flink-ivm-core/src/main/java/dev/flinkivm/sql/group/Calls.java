package dev.flinkivm.sql.group;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.CollectionKind;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.UsersAggregates;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable;
import org.jspecify.annotations.Nullable;

/**
 * The calls of one of Flink's aggregates, as ours. A PERCENTILE is one for each fraction, and a
 * GROUPING is none.
 */
final class Calls {
    final List<Relation.Call> calls = new ArrayList<>();
    final BitSet distinct = new BitSet();
    private final Rex rex;
    private final Aggregate aggregate;
    private final CollectionCalls collections;

    /** Where each of Flink's calls starts among ours, and then where they end. */
    private final List<Integer> starts = new ArrayList<>();

    Calls(Rex rex, Aggregate aggregate, List<RexNode> fields) {
        this.rex = rex;
        this.aggregate = aggregate;
        this.collections = new CollectionCalls(rex, aggregate, fields);
        for (AggregateCall call : aggregate.getAggCallList()) {
            starts.add(calls.size());
            List<RexNode> arguments = Lists.pick(fields, call.getArgList());
            String label = label(rex, call.getAggregation(), call.isDistinct(), arguments);
            RexNode filter = call.hasFilter() ? fields.get(call.filterArg) : null;
            Formula formula =
                    Eligibility.formula(call, aggregate.getInput().getRowType().getFieldList());
            List<Double> fractions = Ordering.fractions(aggregate, call);
            CollectionKind kind = CollectionKind.of(call);
            if (kind != null) {
                distinct.set(calls.size(), call.isDistinct());
                calls.add(collections.call(call, kind, label));
            } else if (fractions != null) {
                fractions.forEach(
                        fraction -> calls.add(percentile(arguments, filter, fraction, label)));
            } else if (UsersAggregates.of(call.getAggregation()) != null) {
                distinct.set(calls.size(), call.isDistinct());
                calls.add(
                        CodedCalls.call(
                                rex,
                                Calcite.call(
                                        call.getAggregation(),
                                        false,
                                        false,
                                        Lists.range(arguments.size()),
                                        -1,
                                        rex.plain(call.getType()),
                                        null),
                                arguments,
                                filter,
                                label));
            } else if (formula != null) {
                distinct.set(calls.size(), call.isDistinct() && formula != Extreme.EXTREME);
                calls.add(
                        new Relation.Call(
                                formula,
                                call.getAggregation().getKind() == SqlKind.MAX,
                                arguments,
                                filter,
                                rex.plain(call.getType()),
                                label));
            }
        }
        starts.add(calls.size());
    }

    static String label(
            Rex rex, SqlAggFunction function, boolean distinct, List<RexNode> arguments) {
        return function.getName()
                + "("
                + (distinct ? "DISTINCT " : "")
                + (arguments.isEmpty()
                        ? "*"
                        : arguments.stream().map(rex.columns::describe).collect(joining(", ")))
                + ")";
    }

    /** Its arguments are the value, its frequency, and the fraction. */
    private Relation.Call percentile(
            List<RexNode> arguments, @Nullable RexNode filter, double fraction, String label) {
        RelDataType real = rex.nullable(rex.types.createSqlType(SqlTypeName.DOUBLE));
        RexNode value = rex.cast(arguments.get(0), real);
        RexNode frequency = arguments.size() > 2 ? arguments.get(2) : rex.bool(true);
        return new Relation.Call(
                null,
                false,
                List.of(
                        filter == null ? value : rex.choice(filter, value, rex.nullOf(real)),
                        frequency,
                        rex.builder.makeApproxLiteral(BigDecimal.valueOf(fraction))),
                null,
                real,
                label);
    }

    List<RexNode> expressions() {
        return calls.stream().flatMap(call -> call.expressions().stream()).toList();
    }

    /** Whether a group's results follow from the measures of its subgroups. */
    boolean rollUp() {
        return distinct.isEmpty() && calls.stream().noneMatch(Relation.Call::sorts);
    }

    /** The results of Flink's calls in one grouping set, from those of ours. */
    List<RexNode> results(List<RexNode> own, ImmutableBitSet set) {
        List<RexNode> results = new ArrayList<>();
        for (AggregateCall call : aggregate.getAggCallList()) {
            List<RexNode> parts =
                    own.subList(starts.get(results.size()), starts.get(results.size() + 1));
            CollectionKind kind = CollectionKind.of(call);
            if (kind != null) {
                results.add(collections.result(call, kind, parts.get(0)));
            } else if (parts.isEmpty()) {
                long absent = 0;
                for (int key : call.getArgList()) {
                    absent = 2 * absent + (set.get(key) ? 0 : 1);
                }
                results.add(
                        rex.builder.makeExactLiteral(BigDecimal.valueOf(absent), call.getType()));
            } else if (calls.get(starts.get(results.size())).way() != null) {
                results.add(
                        CodedCalls.result(
                                rex, calls.get(starts.get(results.size())), parts.get(0)));
            } else if (SqlTypeUtil.isArray(call.getType())) {
                RexNode array =
                        rex.builder.makeCall(
                                call.getType(),
                                FlinkSqlOperatorTable.ARRAY_VALUE_CONSTRUCTOR,
                                parts);
                results.add(
                        rex.choice(rex.isNull(parts.get(0)), rex.nullOf(call.getType()), array));
            } else {
                results.add(parts.get(0));
            }
        }
        return results;
    }
}
