package dev.flinkivm.sql;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.change.RetainedSource;
import dev.flinkivm.runtime.change.Revision;
import dev.flinkivm.runtime.change.UnclaimedState;
import dev.flinkivm.runtime.change.Version;
import dev.flinkivm.runtime.source.JobScope;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Unsupported;
import dev.flinkivm.sql.input.FlinkPlanner;
import dev.flinkivm.sql.input.Origins;
import dev.flinkivm.sql.prepare.DeduplicatedTables;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.NotRetained;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.TableScan;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.catalog.CatalogManager;
import org.apache.flink.table.catalog.ContextResolvedTable;
import org.apache.flink.table.catalog.ResolvedCatalogBaseTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.catalog.UnresolvedIdentifier;
import org.apache.flink.table.operations.SourceQueryOperation;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Plans a query over retained rows, if its job retains them and its result depends on nothing but
 * the tables' current rows.
 */
final class Retaining {
    private static final Set<String> ORDER_DEPENDENT = Set.of("FIRST_VALUE", "LAST_VALUE");

    /**
     * A query with its views in place.
     *
     * @param sinkName see {@link QueryCompiler.Compiled#sinkName}
     */
    record Planned(RegionFinder finder, RelNode plan, String sinkName) {}

    /** Makes a finder for one attempt at a query. */
    interface Finders {
        RegionFinder of(QueryCompiler.Request request, RelNode query, @Nullable Revision revision);
    }

    private final PlannerBase planner;
    private final TableConfig config;
    private final QueryCompiler.Request request;
    private final Finders finders;
    private final UnclaimedState unclaimed;

    Retaining(PlannerBase planner, QueryCompiler.Request request, Finders finders) {
        this.planner = planner;
        this.config = planner.getTableConfig();
        this.request = request;
        this.finders = finders;
        this.unclaimed = UnclaimedState.of(FlinkPlanner.environment(planner), config);
    }

    Planned plan(RelNode query, Features features) {
        if (!request.retainable()) {
            RegionFinder finder = finders.of(request, query, null);
            return new Planned(finder, finder.rewriteQuery(query), request.name());
        }
        String reason = null;
        if (config.getOptional(IvmOptions.RETAIN).orElse(unclaimed.wasRetaining())) {
            try {
                checkQuery(query);
                RelNode read =
                        features.has(Feature.RETAINED_DEDUPLICATION)
                                ? DeduplicatedTables.apply(query, features)
                                : query;
                return retained(
                        SinkSide.withItsTypes(read, request.insertByPlace()), newRevision());
            } catch (NotRetained | Unsupported e) {
                reason = requireNonNull(e.getMessage());
            }
        }
        if (unclaimed
                .saved()
                .filter(saved -> !Version.in(saved, request.name()).isEmpty())
                .isPresent()) {
            throw new IvmException(
                    "The state of "
                            + request.name()
                            + " was written with ivm.retain = true, and "
                            + (reason == null
                                    ? "this job sets it to false"
                                    : "its new query cannot be filled from retained rows, because "
                                            + reason)
                            + ". Run what wrote the state, or start without it. The state is"
                            + " unchanged.");
        }
        RegionFinder finder = finders.of(request, query, null);
        if (reason != null) {
            finder.findings.warnings.add(warning(request.name(), reason));
        }
        return new Planned(finder, finder.rewriteQuery(query), request.name());
    }

    static String warning(String query, String reason) {
        return "ivm.retain does not cover "
                + query
                + ", because "
                + reason
                + ". A restored job cannot change that query.";
    }

    private Revision newRevision() {
        return new Revision(
                request.name(), SinkSide.destination(planner, request), unclaimed, config);
    }

    private Planned retained(RelNode query, Revision revision) {
        RegionFinder finder = finders.of(request, query, revision);
        RelNode plan = finder.rewriteQuery(query);
        if (!revision.readsTables()) {
            throw new NotRetained("it reads no table");
        }
        ViewSource top = requireNonNull(finder.regions.whole);
        SinkSide.checkOrder(top.view(), request.insertByPlace());
        Optional<Revision> again = revision.rereading();
        if (again.isPresent()) {
            return retained(query, again.get());
        }
        if (unclaimed.saved().stream()
                .filter(saved -> Version.in(saved, request.name()).isEmpty())
                .flatMap(saved -> saved.uids().stream())
                .anyMatch(uid -> Uid.isUnder(request.name(), uid))) {
            throw new IvmException(
                    "The state of "
                            + request.name()
                            + " was written without retained rows, and ivm.retain cannot be turned"
                            + " on later. Run what wrote the state, or start without it. The state"
                            + " is unchanged.");
        }
        retainDeclaredTables(query);
        finder.findings.warnings.addAll(revision.commit(top));
        return new Planned(finder, plan, revision.sinkName());
    }

    private void checkQuery(RelNode query) {
        if (request.keys() != null) {
            throw new NotRetained("it answers lookups");
        }
        for (RelNode node : Plans.all(query).toList()) {
            if (Scans.isView(node)) {
                throw new NotRetained("it reads another view");
            }
            if (Scans.isWindowed(node, config)) {
                throw new NotRetained(
                        "table "
                                + Scans.name(node)
                                + " has a window, which depends on the order of its rows");
            }
            if (node instanceof Aggregate aggregate
                    && aggregate.getAggCallList().stream()
                            .anyMatch(
                                    call ->
                                            ORDER_DEPENDENT.contains(
                                                    call.getAggregation().getName()))) {
                throw new NotRetained("FIRST_VALUE and LAST_VALUE depend on the order of rows");
            }
        }
    }

    /** The text of a part of a query that Flink is to run, which must read nothing but views. */
    static String flinkPart(RelNode part) {
        for (RelNode node : Plans.all(part).toList()) {
            if (node instanceof TableScan && !Scans.isView(node)) {
                throw new NotRetained(
                        "Flink reads table "
                                + Scans.name(node)
                                + " itself, for its time or for lookups");
            }
            if (node instanceof WatermarkAssigner
                    || Eligibility.makesWindows(node)
                    || node.getRowType().getFieldList().stream()
                            .anyMatch(field -> Eligibility.isProcessingTime(field.getType()))) {
                throw new NotRetained("Flink runs a part of it that depends on time");
            }
        }
        // Views and correlations have numbers that go on counting in a process.
        return RelOptUtil.toString(part).replaceAll("\\$\\d+\\*|(?<=\\$cor)\\d+", "");
    }

    /**
     * A later query may read any table of a log that this one reads, or one that the saved job
     * retained. Those are planned as views that no sink reads.
     */
    private void retainDeclaredTables(RelNode query) {
        Set<String> logs =
                Plans.all(query)
                        .filter(Scans::isLog)
                        .map(
                                node ->
                                        Origins.of(
                                                requireNonNull(Scans.tableOf(node))
                                                        .contextResolvedTable()
                                                        .<ResolvedCatalogTable>getResolvedTable()))
                        .collect(Collectors.toSet());
        if (logs.isEmpty() && !unclaimed.wasRetaining()) {
            return;
        }
        CatalogManager catalogs = planner.getFlinkContext().getCatalogManager();
        Map<Object, ContextResolvedTable> done =
                JobScope.of(FlinkPlanner.environment(planner)).shared(ContextResolvedTable.class);
        for (String name :
                catalogs.listTables().stream()
                        .filter(Predicate.not(catalogs.listViews()::contains))
                        .sorted()
                        .toList()) {
            ContextResolvedTable table =
                    catalogs.getTableOrError(
                            catalogs.qualifyIdentifier(UnresolvedIdentifier.of(name)));
            String origin = Origins.of(table.<ResolvedCatalogBaseTable<?>>getResolvedTable());
            boolean wanted =
                    logs.contains(origin)
                            || unclaimed
                                    .saved()
                                    .filter(
                                            saved ->
                                                    !saved.uidsWith(RetainedSource.mark(origin))
                                                            .isEmpty())
                                    .isPresent();
            if (wanted && done.putIfAbsent(List.of(table.getIdentifier(), origin), table) == null) {
                retainTable(table);
            }
        }
    }

    private void retainTable(ContextResolvedTable table) {
        try {
            RelNode scan =
                    planner.createRelBuilder()
                            .queryOperation(new SourceQueryOperation(table))
                            .build();
            RelNode noColumn =
                    Calcite.project(
                            scan,
                            List.of(scan.getCluster().getRexBuilder().makeLiteral(true)),
                            List.of("present"));
            checkQuery(noColumn);
            Revision unread = new Revision("unread", SinkSide.NOWHERE, unclaimed, config);
            finders.of(
                            request.coverTable() == null ? request : request.ofCover(0, null),
                            noColumn,
                            unread)
                    .rewriteQuery(noColumn);
        } catch (NotRetained | Unsupported | ValidationException e) {
            LoggerFactory.getLogger(Retaining.class)
                    .info("Table {} is not retained: {}", table.getIdentifier(), e.getMessage());
        }
    }
}
