package dev.flinkivm.sql.translate;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.expression.Unsupported;
import dev.flinkivm.sql.group.Grouping;
import dev.flinkivm.sql.group.WindowedVariances;
import dev.flinkivm.sql.group.Windows;
import dev.flinkivm.sql.join.AntiJoin;
import dev.flinkivm.sql.join.CorrelatedRows;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.join.OuterJoin;
import dev.flinkivm.sql.join.OuterLateral;
import dev.flinkivm.sql.prepare.NullRows;
import dev.flinkivm.sql.region.Aliases;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.NestedFields;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.sql.region.TableFunctions;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.CorrelationId;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.SetOp;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rel.core.TableScan;
import org.apache.calcite.rel.core.Values;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexCorrelVariable;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.sql.SqlKind;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.jspecify.annotations.Nullable;

/**
 * Turns a region of Flink's logical plan into selects, in which every join is an inner one and no
 * subquery is left. It flattens filters, projections and inner joins itself, and calls the other
 * rewrites.
 *
 * <pre>{@code
 * SELECT x FROM (SELECT a + 1 AS x, b FROM r WHERE a > 0) q JOIN s ON q.b = s.b
 * -- becomes
 * SELECT r.a + 1 FROM r, s WHERE r.a > 0 AND r.b = s.b
 * }</pre>
 */
@Internal
public final class Translator {
    private final Rex rex;
    private final Predicate<RelNode> isLeaf;
    private final Features features;
    private final Aliases aliases;
    private final Decorrelator decorrelator;
    private final Subqueries subqueries;
    private final Grouping grouping;
    private final Windows windows;
    private final Expansions expansions;

    /** The columns of the table functions that are part of their table. */
    private final IdentityHashMap<RelNode, List<RexNode>> expanded = new IdentityHashMap<>();

    private final Map<CorrelationId, IntFunction<RexNode>> correlations = new HashMap<>();

    /**
     * For the number of a ROW column and the index of a field, the column that holds that field.
     */
    private final Map<List<Integer>, RexNode> nested = new HashMap<>();

    /** Makes a translator that stops at the nodes which Flink is to run. */
    public Translator(Rex rex, Predicate<RelNode> isLeaf, Features features, Aliases aliases) {
        this.aliases = aliases;
        this.rex = rex;
        this.features = features;
        this.isLeaf = isLeaf;
        this.decorrelator = new Decorrelator(rex);
        this.expansions = new Expansions(rex, decorrelator);
        this.grouping = new Grouping(rex, decorrelator, features);
        this.windows = new Windows(rex, decorrelator, grouping);
        this.subqueries =
                new Subqueries(rex, decorrelator, grouping, windows, features, this::translate);
    }

    public Select translate(RelNode node) {
        if (isLeaf.test(node) || node instanceof TableScan) {
            if (Plans.isCorrelated(node)) {
                throw new Unsupported("a correlated subquery with a part that Flink must run");
            }
            return scan(node, null);
        }
        RexCall function = TableFunctions.callOf(node);
        if (function != null) {
            List<RexNode> columns = expanded.remove(node);
            return columns != null
                    ? new Select().with(columns)
                    : expansions.correlated((RexCall) resolve(function, List.of()));
        }
        if (node instanceof WatermarkAssigner assigner) {
            return watermarked(assigner);
        }
        if (node instanceof Values values) {
            return constants(values);
        }
        if (node instanceof Sort sort) {
            return windows.limit(sort, translate(sort.getInput()));
        }
        if (node instanceof Aggregate aggregate) {
            return grouping.aggregate(aggregate, translate(aggregate.getInput()));
        }
        if (node instanceof SetOp operation) {
            return setOperation(operation);
        }
        Join negation =
                features.has(Feature.UNLISTED_JOINS) && node instanceof Filter above
                        ? AntiJoin.below(above)
                        : null;
        Select input =
                negation == null || isLeaf.test(negation)
                        ? translate(node.getInput(0))
                        : unmatched(negation);
        if (node instanceof Filter filter) {
            return restrict(input, node, filter.getCondition(), input.fields);
        }
        if (node instanceof Project project) {
            List<RexNode> fields = input.fields;
            input.fields = withCorrelations(node, fields, () -> project(project, fields, input));
            return project.containsOver() ? windows.apply(input) : input;
        }
        if (node instanceof Correlate correlate && correlate.getJoinType() == JoinRelType.INNER) {
            expandInPlace(correlate, input);
        }
        Select right =
                node instanceof Correlate correlate
                        ? withCorrelations(
                                node,
                                input.fields,
                                () -> decorrelator.within(input, () -> lateral(correlate)))
                        : translate(node.getInput(1));
        if (node instanceof Join join && join.getJoinType() != JoinRelType.INNER) {
            return outerJoin(join, input, right);
        }
        input.join(right).fields = Lists.concat(input.fields, right.fields);
        return node instanceof Join join
                ? restrict(input, node, join.getCondition(), input.fields)
                : input;
    }

    /** A left join's rows, of which only those without a match are needed. */
    private Select unmatched(Join join) {
        Select left = translate(join.getLeft());
        Select right = translate(join.getRight());
        RexNode condition = resolve(join.getCondition(), Lists.concat(left.fields, right.fields));
        if (left.owners(condition).size() < 2) {
            return outerJoin(join, left, right);
        }
        right.conditions.addAll(rex.conjuncts(condition));
        subqueries.requireNone(left, right);
        return left.with(Lists.concat(left.fields, rex.nullsLike(right.fields)));
    }

    private void expandInPlace(Correlate correlate, Select left) {
        RelNode caller = TableFunctions.below(correlate.getRight());
        RexCall function = TableFunctions.callOf(caller);
        if (function != null && !isLeaf.test(caller)) {
            RexCall call =
                    (RexCall)
                            withCorrelations(
                                    correlate, left.fields, () -> resolve(function, List.of()));
            if (left.isLocal(call)) {
                expanded.put(caller, expansions.inPlace(left, call));
            }
        }
    }

    private Select lateral(Correlate correlate) {
        Select right = translate(correlate.getRight());
        return correlate.getJoinType() == JoinRelType.LEFT
                ? OuterLateral.padded(rex, decorrelator, right)
                : right;
    }

    private List<RexNode> project(Project project, List<RexNode> fields, Select input) {
        List<RexNode> projected = new ArrayList<>();
        for (RexNode field : project.getProjects()) {
            projected.add(
                    Eligibility.isProcessingTime(field.getType())
                            ? rex.nullOf(field.getType())
                            : subqueries.value(
                                    resolve(field.accept(new WindowedVariances(rex)), fields),
                                    input));
        }
        return projected;
    }

    private Select scan(RelNode leaf, Relation.@Nullable Clock clock) {
        NestedFields fields = NestedFields.of(leaf, features);
        Select.Use use =
                rex.columns.use(
                        new Relation.Scan(leaf, clock),
                        Scans.name(leaf),
                        aliases.of(leaf),
                        fields.names(),
                        fields.types());
        for (int i = 0; i < use.columns().size(); i++) {
            RexFieldAccess access = fields.access(i, features);
            if (access != null) {
                List<RexNode> values = fields.values().stream().map(Expressions::bare).toList();
                int row = use.first() + values.indexOf(Expressions.bare(access.getReferenceExpr()));
                nested.put(List.of(row, access.getField().getIndex()), use.columns().get(i));
            }
        }
        return Select.of(use).with(use.columns().subList(0, leaf.getRowType().getFieldCount()));
    }

    private RexNode flattened(RexNode field) {
        if (!(field instanceof RexFieldAccess access)) {
            return field;
        }
        RexNode row =
                features.has(Feature.MENDED_QUERIES)
                        ? Expressions.bare(access.getReferenceExpr())
                        : access.getReferenceExpr();
        RexNode own =
                row instanceof RexInputRef column
                        ? nested.get(List.of(column.getIndex(), access.getField().getIndex()))
                        : null;
        if (own != null) {
            return own;
        }
        return features.has(Feature.MENDED_QUERIES) ? NullRows.guarded(rex.builder, access) : field;
    }

    /** A log's table is read below its computed columns, any other above its watermarks. */
    private Select watermarked(WatermarkAssigner assigner) {
        List<RexNode> identity = List.copyOf(rex.builder.identityProjects(assigner.getRowType()));
        if (!Scans.isLog(assigner)) {
            return scan(
                    assigner,
                    new Relation.Clock(
                            identity.get(assigner.rowtimeFieldIndex()), assigner.watermarkExpr()));
        }
        List<RexNode> fields = identity;
        RelNode node = assigner.getInput();
        for (; node instanceof Project project; node = project.getInput()) {
            fields = RelOptUtil.pushPastProject(fields, project);
        }
        Select select =
                scan(
                        node,
                        new Relation.Clock(
                                fields.get(assigner.rowtimeFieldIndex()),
                                resolve(assigner.watermarkExpr(), fields)));
        // A computed column that Flink would have to run is refused only if the query reads it.
        return select.with(
                fields.stream()
                        .map(
                                field ->
                                        Eligibility.isProcessingTime(field.getType())
                                                ? rex.nullOf(field.getType())
                                                : resolve(field, select.fields))
                        .toList());
    }

    private Select constants(Values values) {
        List<RelDataType> types = RelOptUtil.getFieldTypeList(values.getRowType());
        List<Select> rows =
                values.getTuples().stream()
                        .map(tuple -> new Select().with(cast(tuple, types)))
                        .toList();
        return rows.size() == 1
                ? rows.get(0)
                : Select.of(
                        rex.columns.use(
                                new Relation.Union(rows),
                                "values",
                                values.getRowType().getFieldNames(),
                                types));
    }

    private Select restrict(Select select, RelNode node, RexNode condition, List<RexNode> fields) {
        return withCorrelations(
                node,
                fields,
                () -> {
                    subqueries.restrict(select, windows.narrow(select, resolve(condition, fields)));
                    return select;
                });
    }

    private Select outerJoin(Join join, Select left, Select right) {
        boolean swapped = join.getJoinType() == JoinRelType.RIGHT;
        List<RexNode> fields = Lists.concat(left.fields, right.fields);
        Map<Boolean, List<RexNode>> hasSubquery =
                rex.conjuncts(join.getCondition()).stream()
                        .collect(Collectors.partitioningBy(Expressions::hasSubquery));
        RexNode inner = rex.and(hasSubquery.getOrDefault(true, List.of()));
        List<RexNode> plain =
                hasSubquery.getOrDefault(false, List.of()).stream()
                        .map(conjunct -> resolve(conjunct, fields))
                        .toList();
        // A subquery may read any field through its correlation.
        List<RexNode> read =
                inner.isAlwaysTrue()
                        ? List.of()
                        : CorrelatedRows.of(join, correlations.keySet()).isEmpty()
                                ? List.of(resolve(inner, fields))
                                : fields;
        OuterJoin.Condition condition =
                new OuterJoin.Condition(
                        plain,
                        read,
                        (select, mapping) -> {
                            List<RexNode> mapped = fields.stream().map(mapping).toList();
                            return withCorrelations(
                                    join,
                                    mapped,
                                    () -> subqueries.value(resolve(inner, mapped), select));
                        });
        Select joined =
                new OuterJoin(
                                rex,
                                decorrelator,
                                swapped ? right : left,
                                swapped ? left : right,
                                join.getJoinType() == JoinRelType.FULL)
                        .on(condition, features);
        int first = right.fields.size();
        return swapped
                ? joined.with(
                        Lists.concat(
                                joined.fields.subList(first, fields.size()),
                                joined.fields.subList(0, first)))
                : joined;
    }

    private List<RexNode> cast(List<? extends RexNode> values, List<RelDataType> types) {
        return Lists.range(types.size()).stream()
                .map(i -> rex.cast(values.get(i), types.get(i)))
                .toList();
    }

    private Select setOperation(SetOp operation) {
        List<RelDataType> types = RelOptUtil.getFieldTypeList(operation.getRowType());
        boolean compares = !operation.all || operation.kind != SqlKind.UNION;
        List<Select> inputs = new ArrayList<>();
        for (RelNode operand : operation.getInputs()) {
            Select input = translate(operand);
            List<RexNode> fields = cast(input.fields, types);
            inputs.add(input.with(compares ? fields.stream().map(rex::asKey).toList() : fields));
        }
        List<RexNode> free = decorrelator.freeColumns(inputs);
        List<Select> closed = new ArrayList<>();
        for (Select input : inputs) {
            Decorrelator.Keyed bound = decorrelator.bind(input, free, false);
            closed.add(bound.select().with(Lists.concat(bound.select().fields, bound.inner())));
        }
        List<String> names =
                Lists.concat(
                        operation.getRowType().getFieldNames(),
                        free.stream().map(rex.columns::describe).toList());
        List<RelDataType> allTypes =
                Lists.concat(types, free.stream().map(RexNode::getType).toList());
        Function<Relation, Select> use =
                relation ->
                        Select.of(
                                rex.columns.use(
                                        relation, operation.kind.lowerName, names, allTypes));
        Select result = closed.get(0);
        if (operation.kind == SqlKind.UNION) {
            result = use.apply(new Relation.Union(closed));
            result = operation.all ? result : decorrelator.distinct(result);
        } else {
            for (Select next : closed.subList(1, closed.size())) {
                result =
                        use.apply(
                                new Relation.SetOperation(
                                        result,
                                        next,
                                        operation.kind == SqlKind.EXCEPT,
                                        operation.all));
            }
        }
        result.conditions.addAll(
                rex.same(free, result.fields.subList(types.size(), result.fields.size())));
        return result.with(result.fields.subList(0, types.size()));
    }

    /**
     * An expression over a node's input, in terms of the region's columns. Subqueries stay as they
     * are.
     */
    private RexNode resolve(RexNode expression, List<RexNode> fields) {
        return expression.accept(
                new RexShuttle() {
                    @Override
                    public RexNode visitInputRef(RexInputRef field) {
                        return fields.get(field.getIndex());
                    }

                    @Override
                    public RexNode visitFieldAccess(RexFieldAccess access) {
                        if (!(access.getReferenceExpr() instanceof RexCorrelVariable variable)) {
                            return flattened(super.visitFieldAccess(access));
                        }
                        IntFunction<RexNode> outer = correlations.get(variable.id);
                        if (outer == null) {
                            throw new Unsupported("a correlation that reaches outside the region");
                        }
                        return outer.apply(access.getField().getIndex());
                    }
                });
    }

    private <T> T withCorrelations(RelNode node, List<RexNode> fields, Supplier<T> action) {
        Map<CorrelationId, List<Integer>> own = CorrelatedRows.of(node, correlations.keySet());
        own.forEach(
                (id, positions) -> correlations.put(id, field -> fields.get(positions.get(field))));
        T result = action.get();
        correlations.keySet().removeAll(own.keySet());
        return result;
    }
}
