package dev.flinkivm.sql.input;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.row.GeneratedCode;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.JobScope;
import dev.flinkivm.runtime.source.OrderedLogTable;
import dev.flinkivm.runtime.view.EventTimes;
import dev.flinkivm.runtime.view.Lifetimes;
import dev.flinkivm.runtime.view.Matching;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.TableSpec;
import dev.flinkivm.sql.code.Projections;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.Deduplicated;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.sql.region.StateTtl;
import dev.flinkivm.util.Lists;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexInputRef;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.api.config.ExecutionConfigOptions;
import org.apache.flink.table.catalog.Column;
import org.apache.flink.table.catalog.ExternalCatalogTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.table.types.logical.VarCharType;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/** The tables that one region reads, and their sources. */
@Internal
public final class Inputs {
    private static final double DEFAULT_ROWS = 1_000_000;

    /** Without deletes a key turns present only once, and in a window only once for each span. */
    private static final double INSERT_ONLY_WEIGHT = 0.01;

    private static final double WINDOW_WEIGHT = 0.5;

    /** Where a leaf's changes come from, and how they find their rows. */
    private record Reader(
            ChangeSource source,
            int number,
            RowType type,
            Matching matching,
            @Nullable FlinkInput flink) {}

    private final PlannerBase planner;
    private final TableConfig config;
    private final Rex rex;
    private final Projections projections;
    private final String view;

    private final Features features;
    private final Findings findings;
    private final @Nullable RetainedInputs retained;
    private final UnaryOperator<RelNode> flinkPlan;
    private final Map<Object, InputTable> tables = new LinkedHashMap<>();
    private final List<ChangeSource> sources = new ArrayList<>();

    /**
     * Makes the inputs of a view; the operator prepares a leaf that is more than a table for Flink
     * to run.
     */
    public Inputs(
            PlannerBase planner,
            Rex rex,
            Projections projections,
            String view,
            Features features,
            Findings findings,
            @Nullable Revision revision,
            UnaryOperator<RelNode> flinkPlan) {
        this.retained = revision == null ? null : new RetainedInputs(planner, rex, revision);

        this.features = features;
        this.findings = findings;
        this.planner = planner;
        this.config = planner.getTableConfig();
        this.rex = rex;
        this.projections = projections;
        this.view = view;
        this.flinkPlan = flinkPlan;
    }

    public List<TableSpec> specs() {
        return tables.values().stream().map(table -> table.spec).toList();
    }

    /** How long a TTL keeps each table's rows. */
    public Lifetimes lifetimes(StateTtl ttl) {
        List<Lifetimes.Table> all = new ArrayList<>();
        for (InputTable table : tables.values()) {
            boolean retracts =
                    table.flink != null
                            && Scans.hasDeletes(table.leaf)
                            && !Scans.isUpserted(table.leaf);
            all.add(
                    new Lifetimes.Table(
                            ttl.of(table.leaf), !table.spec.matching().keyed() || retracts, ""));
        }
        return new Lifetimes(all, ttl.ofGroups());
    }

    /**
     * Once the columns used are known: settles what a retraction must repeat, and reports the
     * inputs whose retractions may miss their rows.
     */
    public void checkRetractions() {
        for (InputTable table : tables.values()) {
            if (table.flink == null) {
                continue;
            }
            Matching matching = table.spec.matching();
            String name =
                    matching.identity().isEmpty()
                            ? "Flink's part of " + view
                            : "table " + table.spec.name();
            if (features.has(Feature.CHECKED_RETRACTIONS)
                    && retained == null
                    && !matching.keyed()) {
                // Flink reads no other column, and one that it never decodes may not be readable.
                matching.identity().retainAll(table.spec.used());
            }
            table.flink.check(name, Lists.concat(table.spec.used(), matching.identity()), findings);
        }
    }

    /** Once the region is lowered: the tables whose watermarks it follows or hands on, or null. */
    public @Nullable EventTimes eventTimes(Set<List<String>> handedOn) {
        if (!handedOn.isEmpty()) {
            projections.watermarks.add(handedOn);
        }
        List<Integer> timed = new ArrayList<>();
        Map<Integer, GeneratedCode> codes = new HashMap<>();
        for (Set<List<String>> names : projections.watermarks) {
            List<InputTable> own =
                    tables.values().stream().filter(table -> table.reads(names)).toList();
            if (own.isEmpty()) {
                throw new IvmException(
                        "ivm.now = watermark needs event time. Give a WATERMARK to a table whose"
                                + " rows "
                                + view
                                + " compares with the time.");
            }
            for (InputTable table : own) {
                Lists.place(timed, table.index);
                if (table.clock != null) {
                    table.eventTime = code(table.clock);
                    codes.put(table.index, table.eventTime);
                }
            }
        }
        return timed.isEmpty()
                ? null
                : new EventTimes(
                        timed,
                        codes,
                        config.get(ExecutionConfigOptions.TABLE_EXEC_SOURCE_IDLE_TIMEOUT)
                                .toMillis());
    }

    public List<ChangeSource> sources() {
        return sources;
    }

    /** Flink's plan for reading a table, as it stands now; null for an update log. */
    public @Nullable RelNode planOf(int table) {
        FlinkInput flink = List.copyOf(tables.values()).get(table).flink;
        return flink == null ? null : flink.running();
    }

    public double changeRate(int table) {
        return List.copyOf(tables.values()).get(table).changeRate;
    }

    public InputTable table(Relation.Scan scan) {
        TableSourceTable table = Scans.tableOf(scan.leaf());
        Object definition = table == null ? scan.leaf() : definition(table, scan.leaf());
        InputTable known = tables.get(definition);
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
                table.tableSource() instanceof Deduplicated first ? first.digest() : "",
                resolved.getOrigin() instanceof ExternalCatalogTable
                        ? resolved.getOrigin()
                        : resolved.getOptions());
    }

    private InputTable open(
            Relation.Scan scan, @Nullable TableSourceTable table, Object definition) {
        RelNode leaf = scan.leaf();
        String name = Scans.name(leaf);
        boolean log = Scans.isLog(leaf);
        boolean deduplicated = Deduplicated.of(leaf) != null;
        List<Integer> key =
                table == null || deduplicated ? List.of() : DeclaredKeys.of(table, leaf);
        TableSpec.Window window = table == null ? null : window(leaf, scan.clock(), !log);
        Reader reader =
                table == null
                        ? readPart(leaf)
                        : log
                                ? readLog(table, leaf, key)
                                : deduplicated
                                        ? byDerivedKey(
                                                requireNonNull(retained)
                                                        .open(table, leaf, definition, features))
                                        : readTable(table, leaf, key, window != null, definition);
        if (retained != null && table != null) {
            reader =
                    new Reader(
                            retained.read(
                                    view,
                                    table,
                                    leaf,
                                    reader.source,
                                    reader.number,
                                    reader.type,
                                    reader.matching),
                            reader.number,
                            reader.type,
                            reader.matching,
                            reader.flink);
        }
        Double counted = table == null ? null : table.getStatistic().getRowCount();
        double rows =
                option(leaf, IvmOptions::rows)
                        .map(Long::doubleValue)
                        .orElse(
                                window != null && window.rows() > 0
                                        ? window.rows()
                                        : counted != null && counted > 0 ? counted : DEFAULT_ROWS);
        TableSpec.Place place =
                new TableSpec.Place(Lists.place(sources, reader.source()), reader.number(), log);
        List<Integer> used =
                new ArrayList<>(
                        reader.matching().merged()
                                ? List.of(reader.type().getFieldCount() - 1)
                                : List.of());
        if (features.has(Feature.PLANNED_FOR_EXPIRY)) {
            // One stored copy, with its key first, can then stand for the table in all its uses.
            reader.matching().key().forEach(column -> Lists.place(used, column));
        }
        TableSpec spec =
                new TableSpec(name, place, reader.type(), used, reader.matching(), window, rows);
        double rate =
                option(leaf, IvmOptions::changeRate).orElse(rows / DEFAULT_ROWS)
                        * (spec.onlyGrows()
                                ? INSERT_ONLY_WEIGHT
                                : window != null ? WINDOW_WEIGHT : 1);
        return new InputTable(
                rex, leaf, tables.size(), spec, key, rate, reader.flink(), scan.clock());
    }

    private Reader readLog(TableSourceTable table, RelNode leaf, List<Integer> key) {
        OrderedLogTable.Subscription log =
                ((OrderedLogTable) table.tableSource())
                        .subscribe(FlinkPlanner.environment(planner));
        boolean insertOnly =
                ((ScanTableSource) table.tableSource())
                        .getChangelogMode()
                        .containsOnly(RowKind.INSERT);
        List<RowType.RowField> fields =
                new ArrayList<>(rowType(rex, leaf.getRowType()).getFields());
        List<Integer> identity = new ArrayList<>(identity(table, leaf, key));
        boolean onlyPhysical = identity.size() == fields.size();
        if (log.merged()) {
            identity.add(fields.size());
            fields.add(new RowType.RowField("$origin", VarCharType.STRING_TYPE));
        }
        boolean images = !insertOnly && (log.captured() || log.merged() || !onlyPhysical);
        Matching.By by =
                !key.isEmpty() ? Matching.By.KEY : images ? Matching.By.IMAGE : Matching.By.VALUE;
        return new Reader(
                new ChangeSource(log.log(), log.changes()),
                log.table(),
                new RowType(fields),
                new Matching(by, key, identity, insertOnly, log.captured(), log.merged()),
                null);
    }

    private Reader readTable(
            TableSourceTable table,
            RelNode leaf,
            List<Integer> key,
            boolean windowed,
            Object definition) {
        JobScope scope = JobScope.of(FlinkPlanner.environment(planner));
        FlinkInput input =
                retained != null
                        ? retained.open(table, leaf, definition, features)
                        : scope.shared(FlinkInput.class)
                                .computeIfAbsent(
                                        List.of(
                                                definition,
                                                features.has(Feature.NARROW_READS),
                                                features.has(Feature.CHECKED_RETRACTIONS)),
                                        unused ->
                                                new FlinkInput(
                                                        new FlinkPlanner(planner),
                                                        rex,
                                                        leaf,
                                                        scope.unique("table-" + Scans.name(leaf)),
                                                        features,
                                                        false));
        Matching.By by =
                key.isEmpty()
                        ? Matching.By.VALUE
                        : windowed
                                ? Matching.By.KEY
                                : input.insertOnly ? Matching.By.VALUE : Matching.By.UPSERT_KEY;
        return reader(
                input, by, by == Matching.By.VALUE ? List.of() : key, identity(table, leaf, key));
    }

    /** Has Flink run the table whose rows ask for lookups. */
    ChangeSource readKeys(RelNode keys) {
        return new FlinkInput(
                        new FlinkPlanner(planner),
                        rex,
                        flinkPlan.apply(keys),
                        view + "/keys",
                        features,
                        false)
                .source;
    }

    private Reader readPart(RelNode leaf) {
        RelNode plan = flinkPlan.apply(leaf);
        FlinkInput input =
                new FlinkInput(
                        FlinkPlanner.of(planner, features, findings),
                        rex,
                        plan,
                        view + "/input-" + (tables.size() + 1),
                        features,
                        retained != null);
        findings.correctsFlink |= input.omitsRetractions;
        if (input.key == null && !input.insertOnly && StateTtl.mayExpire(plan, config)) {
            findings.warnings.add(
                    "Flink's part of "
                            + view
                            + " has a state TTL and no key, so a row that it forgets and sends"
                            + " again counts twice. Select its key, or remove the TTL.");
        }
        return byDerivedKey(input);
    }

    private Reader byDerivedKey(FlinkInput input) {
        return input.key == null
                ? reader(input, Matching.By.VALUE, List.of(), List.of())
                : reader(input, Matching.By.UPSERT_KEY, input.key, List.of());
    }

    private Reader reader(
            FlinkInput input, Matching.By by, List<Integer> key, List<Integer> identity) {
        boolean insertOnly = input.insertOnly && features.has(Feature.FLINKS_BOUNDARY);
        return new Reader(
                input.source,
                0,
                input.type,
                new Matching(by, key, new ArrayList<>(identity), insertOnly, false, false),
                input);
    }

    /** A table's key, or else its physical columns. */
    private static List<Integer> identity(TableSourceTable table, RelNode leaf, List<Integer> key) {
        return key.isEmpty() ? physical(table, leaf) : key;
    }

    static List<Integer> physical(TableSourceTable table, RelNode leaf) {
        return table.contextResolvedTable().getResolvedSchema().getColumns().stream()
                .filter(Column::isPhysical)
                .map(column -> leaf.getRowType().getFieldNames().indexOf(column.getName()))
                .toList();
    }

    private <T extends Number> Optional<T> option(
            RelNode leaf, Function<String, ConfigOption<T>> ofTable) {
        return Scans.option(leaf, ofTable, config)
                .map(option -> Settings.positive(option, config.get(option)));
    }

    /** A row type in which every column is nullable, and none is a time attribute. */
    static RowType rowType(Rex rex, RelDataType row) {
        List<RowType.RowField> fields = new ArrayList<>();
        for (RelDataTypeField field : row.getFieldList()) {
            fields.add(
                    new RowType.RowField(
                            field.getName(),
                            FlinkTypeFactory.toLogicalType(rex.nullable(field.getType()))));
        }
        return new RowType(fields);
    }

    private TableSpec.@Nullable Window window(
            RelNode leaf, Relation.@Nullable Clock clock, boolean streamWatermarks) {
        String name = Scans.name(leaf);
        Long rows = option(leaf, IvmOptions::windowRows).orElse(null);
        ConfigOption<Duration> span =
                Scans.option(leaf, IvmOptions::windowTime, config).orElse(null);
        if (span == null) {
            return rows == null ? null : new TableSpec.Window(rows, 0, null, false, false);
        }
        if (rows != null) {
            throw new IvmException(
                    "Table " + name + " has a window of rows and one of time. Set only one.");
        }
        if (clock == null) {
            throw new IvmException(
                    span.key() + " needs event time. Give table " + name + " a WATERMARK.");
        }
        return new TableSpec.Window(
                0,
                Settings.positive(span, config.get(span).toMillis()),
                code(clock),
                streamWatermarks,
                streamWatermarks && retained == null && features.has(Feature.MOVING_TIME));
    }

    private GeneratedCode code(Relation.Clock clock) {
        boolean ownWatermarks =
                Expressions.contains(
                        clock.watermark(),
                        part ->
                                part instanceof RexCall call
                                        && call.getOperator().getName().equals("SOURCE_WATERMARK"));
        return projections.code(
                List.of(),
                List.of(
                        clock.time(),
                        ownWatermarks ? rex.nullOf(clock.time().getType()) : clock.watermark()),
                column -> ((RexInputRef) column).getIndex());
    }

    /** Once the columns and conditions are known: has no more than those read. */
    public void narrow() {
        if (retained == null) {
            tables.values().forEach(InputTable::narrow);
        }
    }
}
