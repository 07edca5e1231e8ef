package dev.flinkivm.sql.code;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.Ring;
import dev.flinkivm.plan.Reduction;
import dev.flinkivm.runtime.row.AccumulatedValue;
import dev.flinkivm.runtime.row.AggregateCode;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.row.RingCode;
import dev.flinkivm.runtime.row.TableCode;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.UsersAggregates;
import java.util.List;
import java.util.function.ToIntFunction;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.ContextResolvedFunction;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.functions.FunctionIdentifier;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.codegen.CodeGeneratorContext;
import org.apache.flink.table.planner.codegen.ExprCodeGenerator;
import org.apache.flink.table.planner.codegen.FunctionCodeGenerator;
import org.apache.flink.table.planner.codegen.GeneratedExpression;
import org.apache.flink.table.planner.codegen.agg.AggsHandlerCodeGenerator;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.apache.flink.table.planner.plan.utils.AggregateInfo;
import org.apache.flink.table.planner.plan.utils.AggregateInfoList;
import org.apache.flink.table.planner.plan.utils.AggregateUtil;
import org.apache.flink.table.planner.utils.JavaScalaConversionUtil;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.LogicalTypeFamily;
import org.apache.flink.table.types.logical.LogicalTypeRoot;
import org.apache.flink.table.types.logical.RowType;

/** Makes the code that calls an aggregate function or a table function. */
@Internal
public final class FunctionCode {
    private final Rex rex;
    private final PlannerBase planner;

    public FunctionCode(Rex rex, PlannerBase planner) {
        this.rex = rex;
        this.planner = planner;
    }

    private static RowType row(List<RelDataType> types) {
        return RowType.of(
                types.stream().map(FlinkTypeFactory::toLogicalType).toArray(LogicalType[]::new));
    }

    private static AggregateInfoList info(Rex rex, Relation.Coded call) {
        return AggregateUtil.transformToStreamAggregateInfoList(
                (FlinkTypeFactory) rex.types,
                row(call.types()),
                JavaScalaConversionUtil.toScala(List.of(call.function())),
                new boolean[1],
                false,
                false,
                true);
    }

    /** The value of a user's aggregate, given its summary. */
    public static RexNode value(Rex rex, Relation.Coded call, RexNode summary) {
        SqlAggFunction function = call.function().getAggregation();
        AggregateInfo info = info(rex, call).aggInfos()[0];
        ContextResolvedFunction value =
                ContextResolvedFunction.temporary(
                        FunctionIdentifier.of("value of " + function.getName()),
                        new AccumulatedValue(
                                requireNonNull(UsersAggregates.of(function)),
                                info.externalAccTypes()[0],
                                info.externalResultType()));
        return rex.builder.makeCall(
                rex.nullable(call.function().getType()),
                BridgingSqlFunction.of(rex.cluster, value),
                List.of(summary));
    }

    /**
     * Takes the columns that have the call's arguments, and the one that says whether a row counts.
     */
    public Reduction reduction(Relation.Coded call, List<Integer> arguments, int taken) {
        SqlAggFunction function = call.function().getAggregation();
        AggregateInfoList info = info(rex, call);
        boolean merges = call.summarises() && UsersAggregates.merges(function);
        String digest =
                String.join(".", function.getNameAsId().names)
                        + (call.function().isDistinct() ? " distinct " : " ")
                        + call.places()
                        + ColumnCodec.nested(row(call.types()));
        if (merges && UsersAggregates.of(function) instanceof Ring<?> ring) {
            DataType sum = info.getAccTypes()[0];
            List<DataType> types =
                    call.places().stream()
                            .map(
                                    place ->
                                            place < 0
                                                    ? DataTypes.BYTES()
                                                    : info.aggInfos()[0].externalArgTypes()[place])
                            .toList();
            return new Reduction(
                    new RingCode(ring, call.places(), types, sum, digest),
                    arguments,
                    taken,
                    mayRound(sum.getLogicalType())
                            ? Reduction.Kind.MERGES
                            : Reduction.Kind.SUBTRACTS);
        }
        AggsHandlerCodeGenerator generator =
                new AggsHandlerCodeGenerator(
                                context(),
                                planner.createRelBuilder(),
                                JavaScalaConversionUtil.toScala(row(call.types()).getChildren()),
                                true)
                        .needAccumulate();
        AggregateCode code =
                new AggregateCode(
                        (merges ? generator.needMerge(0, true, info.getAccTypes()) : generator)
                                .generateAggsHandler("IvmAggregate", info),
                        call.places().contains(-1) ? null : row(call.types()),
                        List.of(info.getAccTypes()),
                        call.summarises()
                                ? null
                                : FlinkTypeFactory.toLogicalType(
                                        rex.nullable(call.function().getType())),
                        merges,
                        digest);
        return new Reduction(
                code, arguments, taken, merges ? Reduction.Kind.MERGES : Reduction.Kind.LISTS);
    }

    private static boolean mayRound(LogicalType type) {
        return type.is(LogicalTypeFamily.APPROXIMATE_NUMERIC)
                || type.is(LogicalTypeRoot.RAW)
                || type.getChildren().stream().anyMatch(FunctionCode::mayRound);
    }

    /** A table function, given the column of each operand that is no literal. */
    public TableCode tableFunction(RexCall function, ToIntFunction<RexNode> position) {
        List<RexNode> read =
                function.getOperands().stream()
                        .filter(operand -> !(operand instanceof RexLiteral))
                        .toList();
        RexCall call =
                function.clone(
                        function.getType(),
                        function.getOperands().stream()
                                .map(
                                        operand ->
                                                operand instanceof RexLiteral
                                                        ? operand
                                                        : new RexInputRef(
                                                                read.indexOf(operand),
                                                                rex.plain(operand.getType())))
                                .toList());
        RowType input = row(read.stream().map(operand -> rex.plain(operand.getType())).toList());
        RowType output = FlinkTypeFactory.toLogicalRowType(function.getType());
        CodeGeneratorContext context = context();
        GeneratedExpression calling =
                new ExprCodeGenerator(context, false)
                        .bindInput(input, "in1", scala.Option.empty())
                        .generateExpression(call);
        @SuppressWarnings("unchecked")
        Class<FlatMapFunction<RowData, RowData>> kind =
                (Class<FlatMapFunction<RowData, RowData>>) (Class<?>) FlatMapFunction.class;
        String body = calling.resultTerm() + ".setCollector(c);\n" + calling.code();
        return new TableCode(
                FunctionCodeGenerator.generateFunction(
                        context,
                        "IvmTable",
                        kind,
                        body,
                        output,
                        input,
                        "in1",
                        scala.Option.empty(),
                        scala.Option.empty(),
                        "c",
                        "ctx"),
                input,
                output,
                read.stream().map(position::applyAsInt).toList(),
                Digests.of(call));
    }

    private CodeGeneratorContext context() {
        return new CodeGeneratorContext(
                planner.getTableConfig(), planner.getFlinkContext().getClassLoader());
    }
}
