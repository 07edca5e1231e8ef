package dev.flinkivm.sql.code;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.runtime.row.GeneratedCode;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Equality;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.TimeTest;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.util.Lists;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import java.util.stream.Stream;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.data.BoxedWrapperRowData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.codegen.CalcCodeGenerator$;
import org.apache.flink.table.planner.codegen.ExpressionReducer;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.apache.flink.table.planner.utils.JavaScalaConversionUtil;
import org.apache.flink.table.runtime.generated.GeneratedFunction;
import org.apache.flink.table.types.logical.BooleanType;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.RowType;

/** Builds projections, leaving to Flink's code generator only what needs code. */
@Internal
public final class Projections {
    private final Rex rex;
    private final TableConfig config;
    private final ClassLoader loader;
    private final Map<RexNode, RexNode> constants = new HashMap<>();

    /** Equal code is generated once, so that it is also compiled once. */
    private final Map<List<Object>, GeneratedFunction<FlatMapFunction<RowData, RowData>>>
            generated = new HashMap<>();

    /** Uses of a table that spell out the same time share the code, and so its last result. */
    private final Map<GeneratedCode, GeneratedCode> spellings = new HashMap<>();

    /** For each comparison with a watermark, the tables that give it. */
    public final List<Set<List<String>>> watermarks = new ArrayList<>();

    public Projections(Rex rex, TableConfig config, ClassLoader loader) {
        this.rex = rex;
        this.config = config;
        this.loader = loader;
    }

    /**
     * Filters and maps a node's rows, given where each column that the expressions read lies in
     * them.
     */
    public Node calc(
            Node input,
            List<RexNode> conditions,
            List<RexNode> fields,
            ToIntFunction<RexNode> position) {
        return calc(input, List.of(), conditions, fields, position);
    }

    /**
     * The same over rows that never share a key, by which a comparison with the time finds them.
     */
    public Node calc(
            Node input,
            List<RexNode> key,
            List<RexNode> conditions,
            List<RexNode> fields,
            ToIntFunction<RexNode> position) {
        if (Lists.concat(conditions, fields).stream().anyMatch(TimeTest::isIn)) {
            return new Timings(rex, this).calc(input, key, conditions, fields, position);
        }
        List<Integer> notNull = new ArrayList<>();
        List<List<Integer>> equal = new ArrayList<>();
        List<RexNode> coded = new ArrayList<>();
        for (RexNode condition : conditions) {
            RexNode operand =
                    condition.isA(SqlKind.IS_NOT_NULL)
                            ? Expressions.bare(Expressions.operands(condition).get(0))
                            : null;
            Equality equality = Equality.of(rex, condition);
            if (operand instanceof RexInputRef) {
                Lists.place(notNull, position.applyAsInt(operand));
            } else if (equality != null
                    && equality.left() instanceof RexInputRef
                    && equality.right() instanceof RexInputRef) {
                equal.add(
                        List.of(
                                position.applyAsInt(equality.left()),
                                position.applyAsInt(equality.right())));
                if (!equality.nullSafe()) {
                    Lists.place(notNull, position.applyAsInt(equality.left()));
                }
            } else if (!condition.isAlwaysTrue()
                    && !(operand instanceof RexLiteral literal && !literal.isNull())) {
                Lists.place(coded, condition);
            }
        }
        List<RexNode> computed = new ArrayList<>();
        List<Projection.Column> columns =
                fields.stream()
                        .map(field -> column(Expressions.bare(field), computed, position))
                        .toList();
        Projection projection =
                new Projection(
                        notNull,
                        equal,
                        coded.isEmpty() && computed.isEmpty()
                                ? null
                                : code(coded, computed, position),
                        columns);
        return !(input instanceof Node.Input) && projection.isIdentity(input.width())
                ? input
                : new Calc(input, projection);
    }

    private static Projection.Column column(
            RexNode field, List<RexNode> computed, ToIntFunction<RexNode> position) {
        if (field instanceof RexInputRef) {
            return Projection.Column.copy(position.applyAsInt(field));
        }
        if (Expressions.is(field, Rex.SALT)) {
            return new Projection.Column(
                    Projection.Origin.SALT,
                    position.applyAsInt(Expressions.operands(field).get(0)));
        }
        if (field instanceof RexLiteral literal) {
            Projection.Origin constant =
                    literal.isNull()
                            ? Projection.Origin.NULL
                            : literal.isAlwaysTrue()
                                    ? Projection.Origin.TRUE
                                    : literal.isAlwaysFalse()
                                            ? Projection.Origin.FALSE
                                            : literal.getValue() instanceof BigDecimal number
                                                            && number.signum() == 0
                                                    ? Projection.Origin.ZERO
                                                    : null;
            if (constant != null) {
                return new Projection.Column(constant, 0);
            }
        }
        return new Projection.Column(Projection.Origin.COMPUTED, Lists.place(computed, field));
    }

    /** Code over a row of just the columns that it reads. */
    public GeneratedCode code(
            List<RexNode> conditions, List<RexNode> fields, ToIntFunction<RexNode> position) {
        List<RexNode> all = Lists.concat(fields, conditions);
        all.stream()
                .map(Eligibility::reason)
                .filter(Objects::nonNull)
                .findAny()
                .ifPresent(
                        reason -> {
                            throw new IvmException(
                                    "A computed column of an update log with a watermark uses "
                                            + reason
                                            + ". Compute it in the query.");
                        });
        List<RexNode> read = new ArrayList<>();
        all.forEach(
                expression ->
                        Expressions.replace(
                                expression,
                                column -> {
                                    Lists.place(
                                            read,
                                            new RexInputRef(
                                                    column.getIndex(),
                                                    rex.nullable(column.getType())));
                                    return column;
                                }));
        List<Integer> numbers =
                read.stream().map(column -> ((RexInputRef) column).getIndex()).toList();
        List<List<Integer>> comparisons = new ArrayList<>();
        Function<RexInputRef, RexNode> renumbered =
                column ->
                        new RexInputRef(
                                numbers.indexOf(column.getIndex()), rex.nullable(column.getType()));
        List<RexNode> local =
                all.stream()
                        .map(expression -> Expressions.replace(expression, renumbered))
                        .map(expression -> fold(runnable(expression, read.size(), comparisons)))
                        .toList();
        List<RexNode> results = local.subList(0, fields.size());
        RexNode condition = rex.and(local.subList(fields.size(), local.size()));
        RowType input =
                RowType.of(
                        Stream.concat(
                                        read.stream().map(Expressions::logical),
                                        comparisons.stream().map(pair -> new BooleanType()))
                                .toArray(LogicalType[]::new));
        RowType output =
                RowType.of(
                        results.stream()
                                .map(
                                        result ->
                                                FlinkTypeFactory.toLogicalType(
                                                        rex.nullable(result.getType())))
                                .toArray(LogicalType[]::new));
        Function<RexNode, String> text =
                rex.features.has(Feature.CANONICAL_VALUES) ? Digests::of : Digests::released;
        String digest =
                results.stream().map(text).toList()
                        + " where "
                        + text.apply(condition)
                        + (comparisons.isEmpty() ? "" : " comparing " + comparisons);
        Map<Integer, GeneratedCode> apart = new HashMap<>();
        List<RexNode> own = new ArrayList<>(results);
        for (int i = 0; i < fields.size() && all.size() > 1; i++) {
            if (spellsTime(fields.get(i))) {
                GeneratedCode spelling = code(List.of(), List.of(fields.get(i)), position);
                apart.put(i, spellings.computeIfAbsent(spelling, Function.identity()));
                own.set(i, rex.nullOf(results.get(i).getType()));
            }
        }
        GeneratedFunction<FlatMapFunction<RowData, RowData>> function =
                generated.computeIfAbsent(
                        List.of(input, output, own, condition),
                        unused -> generate(input, output, own, condition));
        return new GeneratedCode(
                function,
                input,
                output,
                read.stream().map(position::applyAsInt).toList(),
                comparisons,
                !conditions.isEmpty(),
                digest,
                apart,
                rex.features.has(Feature.CANONICAL_VALUES));
    }

    /**
     * Whether it makes text of times alone, which costs more than all else that happens to a row.
     */
    private static boolean spellsTime(RexNode field) {
        List<RexNode> columns = Expressions.columnsOf(List.of(field));
        return SqlTypeUtil.isCharacter(field.getType())
                && !columns.isEmpty()
                && columns.stream().allMatch(column -> SqlTypeUtil.isDatetime(column.getType()));
    }

    private GeneratedFunction<FlatMapFunction<RowData, RowData>> generate(
            RowType input, RowType output, List<RexNode> results, RexNode condition) {
        LongLists lists = new LongLists(rex.builder);
        return CalcCodeGenerator$.MODULE$.generateFunction(
                input,
                "IvmCalc",
                output,
                BoxedWrapperRowData.class,
                JavaScalaConversionUtil.toScala(lists.apply(results)),
                scala.Option.apply(condition.accept(lists)),
                config,
                loader);
    }

    /** Replaces our own operators by what Flink can compute. */
    private RexNode runnable(RexNode expression, int columns, List<List<Integer>> comparisons) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitCall(RexCall original) {
                        RexCall call = (RexCall) super.visitCall(original);
                        if (Expressions.is(call, Rex.SAME)) {
                            return sameness(call, columns, comparisons);
                        }
                        if (call.isA(SqlKind.ITEM) && rex.features.has(Feature.FRAMES)) {
                            return withNullableElements(call);
                        }
                        // A salt is compared here only once its padding is gone, and with it the
                        // NULL keys.
                        return Expressions.is(call, Rex.SALT) ? rex.zero() : call;
                    }
                });
    }

    /** Flink gives a missing element as -1, false or empty text unless the elements may be NULL. */
    private RexNode withNullableElements(RexCall item) {
        RexNode whole = item.getOperands().get(0);
        RelDataType type = whole.getType();
        RelDataType element =
                SqlTypeUtil.isArray(type) ? type.getComponentType() : type.getValueType();
        if (element == null || element.isNullable()) {
            return item;
        }
        RelDataType wider =
                SqlTypeUtil.isArray(type)
                        ? rex.types.createArrayType(rex.nullable(element), -1)
                        : rex.types.createMapType(
                                requireNonNull(type.getKeyType()), rex.nullable(element));
        return item.clone(
                rex.nullable(item.getType()),
                List.of(
                        Calcite.cast(rex.builder, rex.nullable(wider), whole),
                        item.getOperands().get(1)));
    }

    private RexNode sameness(RexCall call, int columns, List<List<Integer>> comparisons) {
        RexNode a = call.getOperands().get(0);
        RexNode b = call.getOperands().get(1);
        if (a instanceof RexInputRef x && b instanceof RexInputRef y) {
            int comparison = Lists.place(comparisons, List.of(x.getIndex(), y.getIndex()));
            return new RexInputRef(columns + comparison, rex.nullable(call.getType()));
        }
        RexNode bothNull = rex.and(List.of(rex.isNull(a), rex.isNull(b)));
        if (RexUtil.isNullLiteral(a, true) || RexUtil.isNullLiteral(b, true)) {
            return bothNull;
        }
        List<RexNode> ways =
                new ArrayList<>(List.of(bothNull, rex.call(SqlStdOperatorTable.EQUALS, a, b)));
        if (SqlTypeUtil.isApproximateNumeric(a.getType())) {
            ways.add(rex.and(List.of(isNaN(a), isNaN(b))));
        }
        return rex.isTrue(RexUtil.composeDisjunction(rex.builder, ways));
    }

    private RexNode isNaN(RexNode value) {
        return rex.call(SqlStdOperatorTable.NOT_EQUALS, value, value);
    }

    /** Computes now the constant parts that would parse text or do date arithmetic for each row. */
    private RexNode fold(RexNode expression) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitCall(RexCall call) {
                        return isConstantTime(call)
                                ? constants.computeIfAbsent(call, Projections.this::reduce)
                                : super.visitCall(call);
                    }
                });
    }

    private static boolean isConstantTime(RexCall call) {
        Predicate<RexNode> isFunction =
                part ->
                        part instanceof RexCall inner
                                && inner.getOperator() instanceof BridgingSqlFunction;
        return SqlTypeUtil.isDatetime(call.getType())
                && Expressions.references(List.of(call)).isEmpty()
                && !Expressions.contains(call, isFunction);
    }

    private RexNode reduce(RexNode constant) {
        List<RexNode> reduced = new ArrayList<>();
        new ExpressionReducer(config, loader, false)
                .reduce(rex.builder, List.of(constant), reduced);
        return reduced.get(0);
    }
}
