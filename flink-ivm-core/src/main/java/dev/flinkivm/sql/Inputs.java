package dev.flinkivm.sql;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.JobScope;
import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Node;
import dev.flinkivm.runtime.FlinkStreams;
import dev.flinkivm.runtime.Settings;
import dev.flinkivm.runtime.TableSpec;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.row.GeneratedCode;
import dev.flinkivm.runtime.source.OrderedLogTable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.TableScan;
import org.apache.calcite.rel.logical.LogicalProject;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.api.bridge.java.internal.StreamTableEnvironmentImpl;
import org.apache.flink.table.catalog.Column;
import org.apache.flink.table.catalog.ExternalCatalogTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.operations.PlannerQueryOperation;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/** The tables that one region reads, and their sources. */
final class Inputs {
    private static final double DEFAULT_ROWS = 1_000_000;

    /** Without deletes a key turns present only once, and in a window only once for each span. */
    private static final double INSERT_ONLY_WEIGHT = 0.01;

    private static final double WINDOW_WEIGHT = 0.5;

    private record Reader(Topology.Source source, boolean insertOnly) {}

    /** One table, whose used columns grow while the region is lowered. */
    static final class Table {
        private final int index;
        private final TableSpec spec;
        private final List<Integer> declaredKey;
        private final double changeRate;

        private Table(int index, TableSpec spec, List<Integer> declaredKey, double changeRate) {
            this.index = index;
            this.spec = spec;
            this.declaredKey = declaredKey;
            this.changeRate = changeRate;
        }

        /** Where a column lies in the rows that the plan sees. */
        int position(int column) {
            return Lists.place(spec.used(), column);
        }

        Node node() {
            boolean keyed = !declaredKey.isEmpty() && spec.used().containsAll(declaredKey);
            return new Node.Input(
                    index,
                    spec.type().getFieldCount(),
                    keyed ? declaredKey.stream().map(this::position).toList() : null);
        }
    }

    private final StreamTableEnvironmentImpl environment;
    private final TableConfig config;
    private final Rex rex;
    private final Projections projections;
    private final String view;
    private final UnaryOperator<RelNode> flinkPlan;
    private final Map<Object, Table> tables = new LinkedHashMap<>();
    private final List<Topology.Source> sources = new ArrayList<>();

    /**
     * Makes the inputs of a view; the operator prepares a leaf that is more than a table for Flink
     * to run.
     */
    Inputs(
            StreamTableEnvironmentImpl environment,
            Rex rex,
            Projections projections,
            String view,
            UnaryOperator<RelNode> flinkPlan) {
        this.environment = environment;
        this.config = environment.getConfig();
        this.rex = rex;
        this.projections = projections;
        this.view = view;
        this.flinkPlan = flinkPlan;
    }

    List<TableSpec> specs() {
        return tables.values().stream().map(table -> table.spec).toList();
    }

    List<Topology.Source> sources() {
        return sources;
    }

    double changeRate(int table) {
        return List.copyOf(tables.values()).get(table).changeRate;
    }

    /** The table that a scan or a watermark assigner reads; null for any other node. */
    static @Nullable TableSourceTable tableOf(RelNode node) {
        RelNode scan = node;
        while (node instanceof WatermarkAssigner && !scan.getInputs().isEmpty()) {
            scan = scan.getInput(0);
        }
        return scan instanceof TableScan
                ? requireNonNull(scan.getTable()).unwrap(TableSourceTable.class)
                : null;
    }

    static boolean isLog(RelNode node) {
        TableSourceTable table = tableOf(node);
        return table != null && table.tableSource() instanceof OrderedLogTable;
    }

    static boolean isWindowed(RelNode node, ReadableConfig config) {
        return tableOf(node) != null
                && (config.getOptional(IvmOptions.windowRows(name(node))).isPresent()
                        || config.getOptional(IvmOptions.windowTime(name(node))).isPresent());
    }

    static String name(RelNode leaf) {
        TableSourceTable table = tableOf(leaf);
        return table == null || table.contextResolvedTable().isAnonymous()
                ? "input"
                : table.contextResolvedTable().getIdentifier().getObjectName();
    }

    Table table(Relation.Scan scan) {
        TableSourceTable table = tableOf(scan.leaf());
        Object definition = table == null ? scan.leaf() : definition(table, scan.leaf());
        Table known = tables.get(definition);
        if (known == null) {
            known = open(scan, table, definition);
            tables.put(definition, known);
        }
        return known;
    }

    /**
     * Equal for two scans that read the same rows. A table made of a stream has no options, and is
     * known by that stream.
     */
    private static Object definition(TableSourceTable table, RelNode leaf) {
        ResolvedCatalogTable resolved = table.contextResolvedTable().getResolvedTable();
        return List.of(
                table.getQualifiedName(),
                leaf.getRowType().getFullTypeString(),
                resolved.getResolvedSchema().toString(),
                resolved.getOrigin() instanceof ExternalCatalogTable
                        ? resolved.getOrigin()
                        : resolved.getOptions());
    }

    private Table open(Relation.Scan scan, @Nullable TableSourceTable table, Object definition) {
        RelNode leaf = scan.leaf();
        String name = name(leaf);
        List<String> columns = leaf.getRowType().getFieldNames();
        ResolvedSchema schema =
                table == null ? null : table.contextResolvedTable().getResolvedSchema();
        List<Integer> key =
                schema == null
                        ? List.of()
                        : schema.getPrimaryKey()
                                .map(
                                        constraint ->
                                                constraint.getColumns().stream()
                                                        .map(columns::indexOf)
                                                        .toList())
                                .orElse(List.of());
        List<Integer> physical =
                schema == null
                        ? List.of()
                        : schema.getColumns().stream()
                                .filter(Column::isPhysical)
                                .map(column -> columns.indexOf(column.getName()))
                                .toList();
        boolean log = isLog(leaf);
        int number = 0;
        boolean partialRows = false;
        Reader reader;
        if (table != null && table.tableSource() instanceof OrderedLogTable logTable) {
            OrderedLogTable.Subscription subscription = logTable.subscribe(environment.execEnv());
            number = subscription.table();
            partialRows = subscription.partialRows();
            reader =
                    new Reader(
                            new Topology.Source(subscription.log(), subscription.changes()),
                            ((ScanTableSource) logTable)
                                    .getChangelogMode()
                                    .containsOnly(RowKind.INSERT));
        } else {
            JobScope scope = JobScope.of(environment.execEnv());
            reader =
                    table == null
                            ? read(flinkPlan.apply(leaf), view + "/input-" + (tables.size() + 1))
                            : scope.shared(Reader.class)
                                    .computeIfAbsent(
                                            definition,
                                            unused -> read(leaf, scope.unique("table-" + name)));
        }
        TableSpec.Window window = table == null ? null : window(name, scan.clock(), !log);
        Double counted = table == null ? null : table.getStatistic().getRowCount();
        double rows =
                option(IvmOptions.rows(name))
                        .map(Long::doubleValue)
                        .orElse(
                                window != null && window.rows() > 0
                                        ? window.rows()
                                        : counted != null && counted > 0 ? counted : DEFAULT_ROWS);
        // Flink applies an ordinary table's key itself, but a window may already have dropped the
        // old row.
        TableSpec spec =
                new TableSpec(
                        name,
                        Lists.place(sources, reader.source()),
                        number,
                        rowType(leaf),
                        new ArrayList<>(),
                        log || window != null ? key : List.of(),
                        key.isEmpty() ? physical : key,
                        reader.insertOnly(),
                        partialRows,
                        window,
                        rows);
        double rate =
                option(IvmOptions.changeRate(name)).orElse(rows / DEFAULT_ROWS)
                        * (spec.onlyGrows()
                                ? INSERT_ONLY_WEIGHT
                                : window != null ? WINDOW_WEIGHT : 1);
        return new Table(tables.size(), spec, key, rate);
    }

    private <T extends Number> Optional<T> option(ConfigOption<T> option) {
        return config.getOptional(option).map(value -> Settings.positive(option, value));
    }

    private RowType rowType(RelNode leaf) {
        return new RowType(
                leaf.getRowType().getFieldList().stream()
                        .map(
                                field ->
                                        new RowType.RowField(
                                                field.getName(),
                                                FlinkTypeFactory.toLogicalType(
                                                        rex.nullable(field.getType()))))
                        .toList());
    }

    private Reader read(RelNode plan, String name) {
        List<RexNode> fields =
                rex.builder.identityProjects(plan.getRowType()).stream()
                        .map(
                                field ->
                                        Eligibility.isProcessingTime(field.getType())
                                                ? rex.nullOf(field.getType())
                                                : FlinkTypeFactory.isTimeIndicatorType(
                                                                field.getType())
                                                        ? rex.builder.makeAbstractCast(
                                                                rex.plain(field.getType()),
                                                                field,
                                                                false)
                                                        : field)
                        .toList();
        RelNode materialised =
                LogicalProject.create(
                        plan, List.of(), fields, plan.getRowType().getFieldNames(), Set.of());
        FlinkStreams.Changelog changelog =
                FlinkStreams.translate(
                        environment,
                        new PlannerQueryOperation(materialised, () -> name),
                        "ivm/" + name);
        return new Reader(
                Topology.adapt(name, changelog.rows(), changelog.type()), changelog.insertOnly());
    }

    private TableSpec.@Nullable Window window(
            String name, Relation.@Nullable Clock clock, boolean streamWatermarks) {
        Long rows = option(IvmOptions.windowRows(name)).orElse(null);
        Duration span = config.get(IvmOptions.windowTime(name));
        if (span == null) {
            return rows == null ? null : new TableSpec.Window(rows, 0, null, false);
        }
        if (rows != null) {
            throw new IvmException(
                    "Table " + name + " has a window of rows and one of time. Set only one.");
        }
        if (clock == null) {
            throw new IvmException(
                    IvmOptions.windowTime(name).key()
                            + " needs event time. Give table "
                            + name
                            + " a WATERMARK.");
        }
        boolean ownWatermarks =
                Rex.contains(
                        clock.watermark(),
                        part ->
                                part instanceof RexCall call
                                        && call.getOperator().getName().equals("SOURCE_WATERMARK"));
        GeneratedCode code =
                projections.code(
                        List.of(),
                        List.of(
                                clock.time(),
                                ownWatermarks
                                        ? rex.nullOf(clock.time().getType())
                                        : clock.watermark()),
                        column -> ((RexInputRef) column).getIndex());
        return new TableSpec.Window(
                0,
                Settings.positive(IvmOptions.windowTime(name), span.toMillis()),
                code,
                streamWatermarks);
    }
}
