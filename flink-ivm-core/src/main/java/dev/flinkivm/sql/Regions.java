package dev.flinkivm.sql;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.prepare.Watermarks;
import dev.flinkivm.sql.region.Aliases;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.NotRetained;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.sql.region.StateTtl;
import dev.flinkivm.sql.translate.Translator;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.apache.calcite.avatica.util.TimeUnit;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlIntervalQualifier;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.parser.SqlParserPos;
import org.apache.calcite.sql.validate.SqlValidatorUtil;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable;
import org.jspecify.annotations.Nullable;

/** Puts a view in the place of each region that {@link RegionFinder} finds in one query. */
final class Regions {
    final List<ViewPlan> views = new ArrayList<>();

    /** The view whose result is the query's. */
    @Nullable ViewSource whole;

    private final QueryCompiler.Request request;
    private final ViewBuilder builder;

    private final Features features;
    private final Aliases aliases;
    private final boolean retained;
    private final boolean hasWindows;
    private final Top demands;
    private final Findings findings;
    private int regions;

    /** Each comes before the views that it reads. */
    private final List<ViewTree> trees = new ArrayList<>();

    Regions(
            PlannerBase flink,
            QueryCompiler.Request request,
            RelNode query,
            Features features,
            Aliases aliases,
            StateTtl ttl,
            Findings findings,
            @Nullable Revision revision) {
        this.request = request;
        this.features = features;
        this.aliases = aliases;
        this.findings = findings;
        this.retained = revision != null;
        this.hasWindows = Plans.contains(query, Eligibility::makesWindows);
        this.demands = new Top(flink.getTableConfig(), request, query);
        this.builder = new ViewBuilder(flink, request, findings, features, ttl, revision);
    }

    Top top() {
        return demands;
    }

    boolean hasWindows() {
        return hasWindows;
    }

    /** A text of Flink's plans, with what each view stands for in its place. */
    String shownIn(String plans) {
        String text = plans;
        for (ViewTree tree : trees) {
            text = tree.shownIn(text);
        }
        return text;
    }

    /** Returns what reads the view. The operator prepares the parts below it that Flink runs. */
    RelNode replace(
            RelNode node,
            boolean top,
            KeyDemand demand,
            Predicate<RelNode> isLeaf,
            boolean belowPartitionWatermarks,
            Set<List<String>> timedBy,
            UnaryOperator<RelNode> flinkPlan) {
        Rex rex =
                new Rex(
                        node.getCluster(),
                        request.dropIn() && !features.has(Feature.MENDED_QUERIES),
                        features);
        rex.salts = !(top && demands.rereadsRows());
        Select select = new Translator(rex, isLeaf, features, aliases).translate(node);
        List<RelDataTypeField> fields = node.getRowType().getFieldList();
        boolean processingTime =
                fields.stream().anyMatch(field -> Eligibility.isProcessingTime(field.getType()));
        if (retained && processingTime) {
            throw new NotRetained("it selects a processing time");
        }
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
                                                                || rex.totals.addsNulls(
                                                                        select.fields.get(
                                                                                field.getIndex()))
                                                        ? rex.nullable(field.getType())
                                                        : field.getType())
                                .toList(),
                        SqlValidatorUtil.uniquify(node.getRowType().getFieldNames(), true));
        Top.Shaped shaped =
                top
                        ? demands.shape(rex, select, rowType, findings)
                        : new Top.Shaped(select, rowType);
        ViewBuilder.Built built =
                builder.build(
                        name,
                        rex,
                        shaped.select(),
                        shaped.type(),
                        delivery,
                        new ViewPlan.Boundary(top, belowPartitionWatermarks),
                        demand,
                        timedBy,
                        flinkPlan);
        ViewSource source = built.source();
        views.add(source.view());

        Map<Integer, RelDataType> attributes = attributes(node, timedBy);
        RelNode scan = builder.scan(source, node.getCluster(), attributes);
        String scanned = requireNonNull(Scans.tableOf(scan)).getQualifiedName().get(0);
        trees.add(0, new ViewTree(scanned, node, source.view(), built.inputs()));
        if (delivery != Settings.Delivery.CHANGES
                || (top && (!processingTime || request.coverTable() != null))) {
            whole = source;
            return scan;
        }
        List<RexNode> restored = new ArrayList<>();
        for (RelDataTypeField field : fields) {
            RexNode column = RexInputRef.of(field.getIndex(), scan.getRowType());
            if (Eligibility.isProcessingTime(field.getType())) {
                restored.add(rex.call(FlinkSqlOperatorTable.PROCTIME));
            } else if (top
                    || attributes.containsKey(field.getIndex())
                    || !FlinkTypeFactory.isTimeIndicatorType(field.getType())) {
                restored.add(column);
            } else {
                restored.add(formerEventTime(rex, column, field.getType()));
            }
        }
        return Calcite.project(scan, restored, rowType.getFieldNames());
    }

    /**
     * The plan above a view expects the type of a time attribute, but the view's rows come in no
     * order of time. Flink makes the result of arithmetic a plain timestamp again, as it does above
     * its own joins, and then refuses what needs event time. It does not do so for a cast.
     */
    private RexNode formerEventTime(Rex rex, RexNode column, RelDataType attribute) {
        if (!features.has(Feature.FLINKS_BOUNDARY) && !hasWindows) {
            return Calcite.cast(rex.builder, attribute, column);
        }
        RexNode zero =
                rex.builder.makeIntervalLiteral(
                        BigDecimal.ZERO,
                        new SqlIntervalQualifier(TimeUnit.SECOND, null, SqlParserPos.ZERO));
        return rex.builder.makeCall(
                attribute, SqlStdOperatorTable.DATETIME_PLUS, List.of(column, zero));
    }

    /** The columns that stay event times, since the view hands on their tables' watermarks. */
    private static Map<Integer, RelDataType> attributes(RelNode node, Set<List<String>> timedBy) {
        Map<Integer, RelDataType> attributes = new HashMap<>();
        for (RelDataTypeField field : node.getRowType().getFieldList()) {
            Watermarks time =
                    !timedBy.isEmpty() && FlinkTypeFactory.isRowtimeIndicatorType(field.getType())
                            ? Watermarks.of(node, field.getIndex())
                            : null;
            if (time != null && timedBy.containsAll(Watermarks.tables(time.origins()))) {
                attributes.put(field.getIndex(), field.getType());
            }
        }
        return attributes;
    }
}
