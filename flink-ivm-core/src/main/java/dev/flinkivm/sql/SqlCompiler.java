package dev.flinkivm.sql;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compat.NumberedPlans;
import dev.flinkivm.compat.RestoredFeatures;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.state.SavedState;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.sql.input.FlinkPlanner;
import dev.flinkivm.sql.prepare.ExactComparisons;
import dev.flinkivm.sql.prepare.NullRows;
import dev.flinkivm.sql.prepare.RowlessTotals;
import dev.flinkivm.sql.region.Aliases;
import dev.flinkivm.sql.region.DeltaJoins;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.sql.region.StateTtl;
import dev.flinkivm.sql.syntax.Replanner;
import dev.flinkivm.sql.syntax.Statements;
import dev.flinkivm.sql.timed.TimeOperators;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.apache.calcite.rel.RelFieldCollation;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Sort;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.RuntimeExecutionMode;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.ExecutionOptions;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.api.TableException;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.catalog.ExternalCatalogTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.delegation.Planner;
import org.apache.flink.table.operations.ModifyOperation;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.operations.PlannerQueryOperation;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one entry to this package. It is loaded by name, through a class loader that sees the
 * planner.
 */
@Internal
public final class SqlCompiler implements QueryCompiler {
    private static final Logger LOG = LoggerFactory.getLogger(SqlCompiler.class);

    private final PlannerBase planner;
    private final TableConfig config;

    public SqlCompiler(Planner planner) {
        this.planner = (PlannerBase) planner;
        this.config = this.planner.getTableConfig();
    }

    @Override
    public StreamExecutionEnvironment environment() {
        return FlinkPlanner.environment(planner);
    }

    @Override
    public void checkOptions() {
        new OptionCheck(planner, this::logicalPlan).run();
        cells();
    }

    private int cells() {
        return Settings.of(
                        config,
                        environment(),
                        Settings.Delivery.CHANGES,
                        Settings.Detail.USUAL,
                        null)
                .cells();
    }

    @Override
    public List<Operation> parse(String sql) {
        return Statements.parse(planner, sql);
    }

    @Override
    public boolean readsView(QueryOperation query) {
        return Plans.contains(logicalPlan(query), Scans::isView);
    }

    private boolean isBatch() {
        return config.get(ExecutionOptions.RUNTIME_MODE) == RuntimeExecutionMode.BATCH;
    }

    @Override
    public List<Transformation<?>> translate(List<ModifyOperation> statements) {
        return isBatch()
                ? planner.translate(statements)
                : new FlinkPlanner(planner).translate(statements);
    }

    @Override
    public Compiled compile(QueryOperation query, Request request) {
        OptionCheck options = new OptionCheck(planner, this::logicalPlan);
        options.run();
        if (isBatch()) {
            return leave(query, request, "everything, because the job runs in batch mode");
        }
        RelNode plan = logicalPlan(query);
        options.checkNames(plan);
        StateTtl ttl = new StateTtl(plan, config);
        checkHints(plan, ttl);
        RestoredFeatures.Marks marks =
                SavedState.restoredBy(config)
                        .map(state -> state.marksOf(request.name()))
                        .orElse(null);
        if (request.dropIn() && ttl.isAsked() && marks != null && marks.isLeftToFlinkForTtl()) {
            LOG.warn(
                    "{} has a state TTL, and its restored state is that of Flink's operators, so"
                            + " they go on. To get a view, start the job without state, and have it"
                            + " read its input again.",
                    request.name());
            return leave(
                    query,
                    request,
                    "everything, because the restored job ran it so under its state TTL");
        }
        if (request.dropIn() && DeltaJoins.mayApply(plan, config)) {
            return leave(
                    query,
                    request,
                    "everything, because it may run a delta join, which keeps no state");
        }
        boolean expires = ttl.isAsked() && request.delivery() == Settings.Delivery.CHANGES;
        Features features = RestoredFeatures.of(marks, config, cells(), expires);
        List<Findings> found = new ArrayList<>();
        try {
            Compiled compiled = withViews(query, plan, request, features, ttl, options, found::add);
            if (compiled.flinkJoins() > 0
                    && Plans.contains(plan, Plans::isCorrelated)
                    && Unplannable.fails(planner, logicalPlan(compiled.query()))
                    && Unplannable.fails(planner, plan)) {
                throw Unplannable.refusal(request.name(), plan, found);
            }
            return compiled;
        } catch (TableException failure) {
            throw Unplannable.isDump(failure) && Unplannable.fails(planner, plan)
                    ? Unplannable.refusal(request.name(), plan, found)
                    : failure;
        } catch (Refusal refusal) {
            // The released planner jar left such a query to Flink, whose state the job then has.
            throw features.has(Feature.CORRECTED_OPERATORS)
                    ? refusal
                    : new IvmException(requireNonNull(refusal.getMessage()), refusal);
        }
    }

    /** Flink refuses a hint that names no table, and it would not see those that a view takes. */
    private void checkHints(RelNode plan, StateTtl ttl) {
        try {
            if (ttl.isHinted()) {
                new FlinkPlanner(planner).optimise(plan, true);
            }
        } catch (RuntimeException | AssertionError refusal) {
            if (refusal instanceof ValidationException
                    && String.valueOf(refusal.getMessage()).contains("STATE_TTL")) {
                throw new Refusal(requireNonNull(refusal.getMessage()));
            }
        }
    }

    /** Hands over its findings before it has any, since it may fail. */
    private Compiled withViews(
            QueryOperation query,
            RelNode plan,
            Request request,
            Features features,
            StateTtl ttl,
            OptionCheck options,
            Consumer<Findings> onFindings) {
        Aliases aliases = new Aliases(query, plan);
        boolean releasedJar = request.dropIn() && !features.has(Feature.MENDED_QUERIES);
        QueryOperation meant =
                new Replanner(
                                planner,
                                features.with(
                                        Feature.NULLABLE_TOTALS,
                                        !releasedJar && features.has(Feature.NULLABLE_TOTALS)))
                        .apply(query, plan);
        RelNode replanned = meant.equals(query) ? plan : logicalPlan(meant);
        RelNode exact =
                features.has(Feature.MENDED_EXPRESSIONS)
                        ? ExactComparisons.apply(replanned)
                        : replanned;
        RelNode wanted = releasedJar ? RowlessTotals.apply(exact, features) : exact;
        Retaining retaining =
                new Retaining(
                        planner,
                        request,
                        (asked, part, revision) -> {
                            RegionFinder made =
                                    new RegionFinder(
                                            planner, asked, part, features, aliases, ttl, revision);
                            onFindings.accept(made.findings);
                            return made;
                        });
        Retaining.Planned planned = retaining.plan(wanted, features);
        RegionFinder finder = planned.finder();
        RelNode rewritten = planned.plan();
        Findings findings = finder.findings;
        if (finder.regions.views.isEmpty()
                && findings.flinkParts.isEmpty()
                && findings.timeOperators.isEmpty()) {
            findings.flinkParts.add("everything, because the query has no join or aggregate");
        }
        findings.warnings.addAll(options.warningsOnRepairs(plan));
        if (ttl.isAsked() && !features.has(Feature.EXPIRY) && !finder.regions.views.isEmpty()) {
            findings.warnings.add(
                    "The state TTL does not apply to "
                            + request.name()
                            + ", which must list its whole result. To bound its state, give a table"
                            + " a window: ivm.table.NAME.window.time or"
                            + " ivm.table.NAME.window.rows.");
        }
        if (!request.isOutline()) {
            findings.warnings.forEach(LOG::warn);
        }
        // Flink plans a query without views as it was written, but for what is mended.
        RelNode run =
                !finder.regions.views.isEmpty() || finder.droppedSort || findings.marked
                        ? rewritten
                        : features.has(Feature.MENDED_EXPRESSIONS) ? NullRows.apply(exact) : exact;

        // Whoever runs a program's table has Flink's planner.
        boolean timed =
                request.writer() != null
                        && features.has(Feature.MOVING_TIME)
                        && TimeOperators.mayTake(findings);
        if (timed) {
            FlinkPlanner.of(planner, features, findings).survey(run);
            TimeOperators.correct(findings);
        }
        boolean marked =
                findings.marked
                        || (finder.regions.views.isEmpty() && !findings.timeOperators.isEmpty());
        QueryOperation maintained = run.equals(plan) ? query : inPlaceOf(meant, run, request);
        return new Compiled(
                request.name(),
                planned.sinkName(),
                marked
                        ? Uid.markedFlink(request.name(), NumberedPlans.layout(features))
                        : Uid.flink(planned.sinkName()),
                marked,
                maintained,
                timed && !findings.timeOperators.isEmpty()
                        ? FlinkPlanner.of(planner, features, new Findings())::translate
                        : this::translate,
                finder.regions.views,
                List.copyOf(findings.timeOperators),
                finder.regions::shownIn,
                finder.regions.whole,
                findings.flinkJoins,
                List.copyOf(findings.flinkParts),
                List.copyOf(findings.warnings),
                findings.correctsFlink
                        || (features.has(Feature.MENDED_QUERIES) && !exact.equals(plan)),
                findings.mayReorderKeys,
                scanned(plan),
                order(plan, request),
                findings.reads,
                findings.cover);
    }

    /**
     * A program that does not know of views relies on the very names and types that its query had.
     */
    private static QueryOperation inPlaceOf(QueryOperation query, RelNode plan, Request request) {
        return new PlannerQueryOperation(
                plan,
                () -> {
                    throw new TableException("A maintained view has no SQL text.");
                }) {
            @Override
            public ResolvedSchema getResolvedSchema() {
                return request.dropIn() ? query.getResolvedSchema() : super.getResolvedSchema();
            }
        };
    }

    @Override
    public Compiled leaveToFlink(QueryOperation query, String name, String reason) {
        return leave(query, Request.changes(name), "everything, " + reason);
    }

    private Compiled leave(QueryOperation query, Request request, String reason) {
        RelNode plan = logicalPlan(query);
        new Top(config, request, plan).refuseIfDemanded(reason);
        Findings findings = new Findings();
        new FlinkParts(
                        config,
                        request.name(),
                        Features.LATEST.with(Feature.CORRECTED_OPERATORS, false),
                        findings)
                .note(plan, "Flink");
        List<String> warnings =
                config.get(IvmOptions.RETAIN)
                        ? List.of(Retaining.warning(request.name(), "Flink runs " + reason))
                        : List.of();
        warnings.forEach(LOG::warn);
        return new Compiled(
                request.name(),
                request.name(),
                Uid.flink(request.name()),
                false,
                query,
                planner::translate,
                List.of(),
                List.of(),
                UnaryOperator.identity(),
                null,
                findings.flinkJoins,
                List.of(reason),
                warnings,
                false,
                false,
                scanned(plan),
                order(plan, request),
                findings.reads,
                null);
    }

    private RelNode logicalPlan(QueryOperation query) {
        return planner.createRelBuilder().queryOperation(query).build();
    }

    private static List<Map<String, String>> scanned(RelNode plan) {
        return Plans.all(plan)
                .map(Scans::tableOf)
                .filter(Objects::nonNull)
                .map(table -> table.contextResolvedTable().<ResolvedCatalogTable>getResolvedTable())
                .filter(table -> !(table.getOrigin() instanceof ExternalCatalogTable))
                .map(ResolvedCatalogTable::getOptions)
                .toList();
    }

    private static List<SortKey> order(RelNode plan, Request request) {
        List<SortKey> keys = new ArrayList<>();
        if (plan instanceof Sort sort && request.coverTable() == null) {
            for (RelFieldCollation key : sort.getCollation().getFieldCollations()) {
                boolean nullsFirst = key.nullDirection == RelFieldCollation.NullDirection.FIRST;
                keys.add(
                        new SortKey(
                                key.getFieldIndex(),
                                key.getDirection().isDescending(),
                                nullsFirst));
            }
        }
        return keys;
    }
}
