package dev.flinkivm.sql;

import dev.flinkivm.IvmException;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.runtime.Settings;
import dev.flinkivm.runtime.ViewPlan;
import dev.flinkivm.runtime.ViewSource;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Intersect;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.Minus;
import org.apache.calcite.rel.core.SetOp;
import org.apache.calcite.rel.core.Snapshot;
import org.apache.calcite.rel.core.Values;
import org.apache.calcite.rel.logical.LogicalProject;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexShuttle;
import org.apache.calcite.rex.RexSubQuery;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.validate.SqlValidatorUtil;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.api.bridge.java.internal.StreamTableEnvironmentImpl;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.jspecify.annotations.Nullable;

/**
 * Walks a logical plan from the top, and replaces each largest region that can be ours by a view.
 */
final class RegionFinder {
    private final TableConfig config;
    private final QueryCompiler.Request request;
    private final ViewBuilder builder;
    final List<ViewPlan> views = new ArrayList<>();
    final Set<String> flinkParts = new LinkedHashSet<>();
    int flinkJoins;
    @Nullable ViewSource whole;
    private int regions;

    RegionFinder(StreamTableEnvironmentImpl environment, QueryCompiler.Request request) {
        this.config = environment.getConfig();
        this.request = request;
        this.builder = new ViewBuilder(environment, request);
    }

    RelNode rewriteQuery(RelNode query) {
        return handToFlink(rewrite(FilterPushdown.apply(query), true));
    }

    /** Counts the joins in a plan that Flink is to run. */
    RelNode handToFlink(RelNode plan) {
        Eligibility.all(plan)
                .forEach(
                        node -> {
                            boolean correlatedJoin =
                                    node instanceof Correlate correlate
                                            && !Eligibility.isTableFunction(correlate.getRight());
                            flinkJoins +=
                                    Eligibility.subqueries(node).size()
                                            + (node instanceof Join || correlatedJoin
                                                    ? 1
                                                    : node instanceof Intersect
                                                                    || node instanceof Minus
                                                            ? node.getInputs().size() - 1
                                                            : 0);
                            if (Inputs.isWindowed(node, config)) {
                                throw new IvmException(
                                        "Table "
                                                + Inputs.name(node)
                                                + " has a window, but Flink reads it here and would"
                                                + " ignore that. Remove the window.");
                            }
                        });
        return plan;
    }

    private RelNode rewrite(RelNode node, boolean top) {
        if (node instanceof Snapshot) {
            return node;
        }
        String reason = Eligibility.reason(node);
        boolean snapshots = top && request.delivery() == Settings.Delivery.SNAPSHOTS;
        if (reason == null && (snapshots || isWorthwhile(node))) {
            try {
                return region(node, top);
            } catch (Unsupported e) {
                reason = e.getMessage();
            }
        }
        if (snapshots) {
            throw new IvmException(
                    "Snapshots are listed from our views, but Flink runs the top of "
                            + request.name()
                            + ": "
                            + reason
                            + ".");
        }
        if (reason != null) {
            flinkParts.add(reason);
        }
        List<RelNode> inputs =
                node.getInputs().stream().map(input -> rewrite(input, false)).toList();
        return (inputs.equals(node.getInputs()) ? node : node.copy(node.getTraitSet(), inputs))
                .accept(
                        new RexShuttle() {
                            @Override
                            public RexNode visitSubQuery(RexSubQuery original) {
                                RexSubQuery subquery = (RexSubQuery) super.visitSubQuery(original);
                                return subquery.clone(
                                        rewrite(FilterPushdown.apply(subquery.rel), false));
                            }
                        });
    }

    /**
     * Whether a region gains anything by being ours. Just reading a log does, unless Flink still
     * needs its time attribute.
     */
    private boolean isWorthwhile(RelNode node) {
        boolean timed =
                node.getRowType().getFieldList().stream()
                        .anyMatch(field -> FlinkTypeFactory.isTimeIndicatorType(field.getType()));
        return reaches(node, part -> needsViews(part) || (!timed && Inputs.isLog(part)));
    }

    private boolean needsViews(RelNode node) {
        return node instanceof Join
                || node instanceof Correlate
                || node instanceof Aggregate
                || (node instanceof SetOp set && !(set.all && set.kind == SqlKind.UNION))
                || !Eligibility.subqueries(node).isEmpty()
                || Inputs.isWindowed(node, config);
    }

    /** Whether a node passes the test, among those that a region starting here would hold. */
    private static boolean reaches(RelNode node, Predicate<RelNode> test) {
        return Eligibility.reason(node) == null
                && (test.test(node)
                        || node.getInputs().stream().anyMatch(input -> reaches(input, test)));
    }

    /**
     * Flink keeps the filters right above its own nodes: a top-N is known only by the filter on its
     * rank.
     */
    private boolean isLeaf(RelNode node) {
        if (node instanceof Values values) {
            return !Eligibility.isSmall(values);
        }
        if (Eligibility.reason(node) != null) {
            return true;
        }
        return !reaches(node, part -> needsViews(part) || Inputs.isLog(part))
                && reaches(
                        node,
                        part ->
                                part.getInputs().stream()
                                        .anyMatch(input -> Eligibility.reason(input) != null))
                && !(node instanceof WatermarkAssigner)
                && RelOptUtil.getVariablesUsed(node).isEmpty();
    }

    private RelNode region(RelNode node, boolean top) {
        Rex rex = new Rex(node.getCluster().getRexBuilder());
        Select select = new Translator(rex, this::isLeaf).translate(node);
        List<RelDataTypeField> fields = node.getRowType().getFieldList();
        boolean processingTime =
                fields.stream().anyMatch(field -> Eligibility.isProcessingTime(field.getType()));
        Settings.Delivery delivery =
                top && !(processingTime && request.delivery() == Settings.Delivery.FINAL)
                        ? request.delivery()
                        : Settings.Delivery.CHANGES;
        String name = ++regions == 1 ? request.name() : request.name() + "." + regions;
        RelDataType rowType =
                rex.types.createStructType(
                        fields.stream()
                                .map(
                                        field ->
                                                Eligibility.isProcessingTime(field.getType())
                                                                || Rex.contains(
                                                                        select.fields.get(
                                                                                field.getIndex()),
                                                                        rex.totals::divide)
                                                        ? rex.nullable(field.getType())
                                                        : field.getType())
                                .toList(),
                        SqlValidatorUtil.uniquify(node.getRowType().getFieldNames(), true));
        ViewSource source =
                builder.build(
                        name,
                        rex,
                        select,
                        rowType,
                        delivery,
                        leaf -> handToFlink(rewrite(leaf, false)));
        views.add(source.view());
        RelNode scan = builder.scan(source, node.getCluster());
        if (delivery != Settings.Delivery.CHANGES || (top && !processingTime)) {
            whole = source;
            return scan;
        }
        // The plan above expects its time attributes. Flink makes the cast ones plain again, as it
        // does above its own joins.
        List<RexNode> restored =
                fields.stream()
                        .map(
                                field -> {
                                    RexNode column =
                                            RexInputRef.of(field.getIndex(), scan.getRowType());
                                    return Eligibility.isProcessingTime(field.getType())
                                            ? rex.call(FlinkSqlOperatorTable.PROCTIME)
                                            : top
                                                            || !FlinkTypeFactory
                                                                    .isTimeIndicatorType(
                                                                            field.getType())
                                                    ? column
                                                    : rex.builder.makeAbstractCast(
                                                            field.getType(), column, false);
                                })
                        .toList();
        return LogicalProject.create(scan, List.of(), restored, rowType.getFieldNames(), Set.of());
    }
}
