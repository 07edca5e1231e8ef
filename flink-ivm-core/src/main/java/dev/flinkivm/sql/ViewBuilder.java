package dev.flinkivm.sql;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.stage.OwnedKey;
import dev.flinkivm.plan.stage.Stage;
import dev.flinkivm.plan.stage.StagedPlan;
import dev.flinkivm.plan.stage.TableChanges;
import dev.flinkivm.plan.stage.TableUses;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.change.UnclaimedState;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.view.EventTimes;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.TableSpec;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.sql.code.FunctionCode;
import dev.flinkivm.sql.code.Projections;
import dev.flinkivm.sql.expression.Labels;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.expression.Unsupported;
import dev.flinkivm.sql.input.FlinkPlanner;
import dev.flinkivm.sql.input.Inputs;
import dev.flinkivm.sql.input.LookupKeys;
import dev.flinkivm.sql.lower.Lowering;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.StateTtl;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import org.apache.calcite.plan.RelOptCluster;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/**
 * Makes one region into operators, and those into a scan that takes the region's place in Flink's
 * plan.
 */
final class ViewBuilder {
    private final PlannerBase planner;
    private final QueryCompiler.Request request;
    private final Findings findings;
    private final StateTtl ttl;
    private final Features features;
    private final @Nullable Revision revision;

    ViewBuilder(
            PlannerBase planner,
            QueryCompiler.Request request,
            Findings findings,
            Features features,
            StateTtl ttl,
            @Nullable Revision revision) {
        this.ttl = ttl;
        this.revision = revision;
        this.features = features;
        this.findings = findings;
        this.planner = planner;
        this.request = request;
    }

    /** A view, and for each of its tables Flink's plan for reading that. */
    record Built(ViewSource source, IntFunction<@Nullable RelNode> inputs) {}

    /**
     * Builds a view of a translated region, which hands on the watermarks of some tables. The
     * operator prepares the parts below it that Flink runs.
     */
    Built build(
            String name,
            Rex rex,
            Select select,
            RelDataType rowType,
            Settings.Delivery delivery,
            ViewPlan.Boundary boundary,
            KeyDemand demand,
            Set<List<String>> timedBy,
            UnaryOperator<RelNode> flinkPlan) {
        TableConfig config = planner.getTableConfig();
        Projections projections =
                new Projections(rex, config, planner.getFlinkContext().getClassLoader());
        Inputs inputs =
                new Inputs(
                        planner, rex, projections, name, features, findings, revision, flinkPlan);
        Lowering lowering =
                new Lowering(rex, inputs, projections, new FunctionCode(rex, planner), features);
        List<String> filters = Labels.filters(rex, select);

        LookupKeys asking =
                delivery == Settings.Delivery.LOOKUPS
                        ? new LookupKeys(planner, rex, rowType, requireNonNull(request.keys()))
                        : null;
        if (asking != null) {
            lowering.earlyFields.addAll(Lists.pick(select.fields, asking.columns));
        }
        Node root = lowering.rows(withTypes(rex, select, rowType));
        List<ChangeSource> sources = new ArrayList<>(inputs.sources());
        if (sources.isEmpty()) {
            throw new Unsupported("a query over constants alone");
        }

        EventTimes eventTimes = inputs.eventTimes(timedBy);
        inputs.checkRetractions();
        inputs.narrow();
        boolean staged =
                staged(
                        config.get(IvmOptions.LAYOUT),
                        sources.size(),
                        delivery,
                        root,
                        inputs.specs());
        ViewPlan.Keys keys = asking == null ? null : asking.open(sources, inputs, projections);
        if (keys != null && !root.isSearchableBy(keys.columns())) {
            warnOfListing(name);
        }
        if (delivery == Settings.Delivery.SNAPSHOTS && request.snapshotRequests() != null) {
            sources.add(ChangeSource.requests(name, request.snapshotRequests()));
        }
        Settings settings =
                Settings.of(
                        config,
                        FlinkPlanner.environment(planner),
                        delivery,
                        request.detail(),
                        revision == null ? null : SinkSide.servers(request.insert()));
        List<TableSpec> tables = withKeysInStages(inputs.specs(), root, staged);
        boolean netAcrossCells =
                settings.emit() == IvmOptions.Emit.CHECKPOINT
                        && delivery == Settings.Delivery.CHANGES;
        boolean updates =
                delivery == Settings.Delivery.CHANGES
                        && !(root.monotone() && tables.stream().allMatch(TableSpec::onlyGrows));
        List<Integer> key = updates ? demand.keyOf(root) : null;
        StagedPlan plan =
                StagedPlan.cut(
                        root,
                        staged,
                        settings.maxParallelism(),
                        netAcrossCells,
                        features,
                        delivery == Settings.Delivery.SNAPSHOTS && !staged,
                        tables.stream().map(TableSpec::changes).toList(),
                        key == null
                                ? null
                                : new OwnedKey(
                                        key,
                                        Lists.pick(rowType.getFieldNames(), key),
                                        revision != null && boundary.top()));

        findings.mayReorderKeys |=
                updates
                        && (features.has(Feature.OWNED_KEYS)
                                ? demand.isMissedBy(plan)
                                : !plan.keyOwned());
        ViewPlan view =
                new ViewPlan(
                        name,
                        staged,
                        plan,
                        tables,
                        resultType(rex, rowType),
                        lowering.variableTypes(),
                        filters,
                        boundary,
                        settings,
                        keys,
                        features.has(Feature.EXPIRY)
                                ? inputs.lifetimes(ttl).under(plan, tables)
                                : null,
                        eventTimes);
        return new Built(
                revision != null ? revision.build(view, sources) : operators(view, sources),
                inputs::planOf);
    }

    /**
     * Where rows expire, one that is looked up must be stored where it is pointed at, in any
     * layout.
     */
    private List<TableSpec> withKeysInStages(List<TableSpec> read, Node root, boolean staged) {
        Set<Integer> pointedAt =
                features.has(Feature.PLANNED_FOR_EXPIRY)
                        ? TableUses.lookedUp(root)
                        : new HashSet<>();
        pointedAt.addAll(TableUses.dropped(root));
        pointedAt.removeAll(TableUses.compared(root));
        List<TableSpec> tables = new ArrayList<>(read);
        for (int i = 0; i < tables.size(); i++) {
            if (features.has(Feature.KEY_JOINS) && (staged || pointedAt.contains(i))) {
                tables.set(
                        i, tables.get(i).withKeyInStages(features.has(Feature.LOG_KEYS_IN_STAGES)));
            }
        }
        return tables;
    }

    private void warnOfListing(String view) {
        findings.warnings.add(
                "The key of "
                        + view
                        + " is computed above a join, so each lookup lists all of that join."
                        + " Add a column that is selected as it is.");
    }

    private ViewSource operators(ViewPlan view, List<ChangeSource> sources) {
        TableConfig config = planner.getTableConfig();
        ViewSource source =
                new ViewSource(
                        view,
                        Topology.build(view, sources, List.of(), config),
                        ViewSource.Former.NOTHING);
        UnclaimedState.of(FlinkPlanner.environment(planner), config).claim(source.rows());
        return source;
    }

    private static RowType resultType(Rex rex, RelDataType row) {
        return new RowType(
                false,
                row.getFieldList().stream()
                        .map(
                                field ->
                                        new RowType.RowField(
                                                field.getName(),
                                                FlinkTypeFactory.toLogicalType(
                                                        rex.plain(field.getType()))))
                        .toList());
    }

    private boolean staged(
            IvmOptions.Layout layout,
            int sources,
            Settings.Delivery delivery,
            Node root,
            List<TableSpec> tables) {
        // Snapshots in one stage need no task that all input passes.
        if (layout != IvmOptions.Layout.AUTO || delivery == Settings.Delivery.SNAPSHOTS) {
            return layout == IvmOptions.Layout.STAGED;
        }
        List<TableChanges> changes = tables.stream().map(TableSpec::changes).toList();
        return sources > 1
                || (features.has(Feature.STAGED_LOGS)
                        && StagedPlan.cut(root, false, 1, false, features, false, changes, null)
                                .stages()
                                .stream()
                                .anyMatch(Stage::copiesRows));
    }

    /** What reads a view, in which these columns are time attributes. */
    RelNode scan(ViewSource source, RelOptCluster cluster, Map<Integer, RelDataType> attributes) {
        FlinkTypeFactory types = (FlinkTypeFactory) cluster.getTypeFactory();
        RelDataType plain = types.buildRelNodeRowType(Topology.rowType(source.view()));
        return new OwnScans(planner)
                .of(
                        cluster,
                        source.view().boundary().timed() ? new ViewSource.Timed(source) : source,
                        types.createStructType(
                                plain.getStructKind(),
                                plain.getFieldList().stream()
                                        .map(
                                                field ->
                                                        attributes.getOrDefault(
                                                                field.getIndex(), field.getType()))
                                        .toList(),
                                plain.getFieldNames()),
                        source.declaredKey().isEmpty() ? List.of() : List.of(source.declaredKey()));
    }

    private static Select withTypes(Rex rex, Select select, RelDataType row) {
        return select.with(
                row.getFieldList().stream()
                        .map(
                                field ->
                                        rex.cast(
                                                select.fields.get(field.getIndex()),
                                                field.getType()))
                        .toList());
    }
}
