package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.joining;

import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.util.Sql;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.calcite.prepare.CalciteCatalogReader;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.sql.SqlIdentifier;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlOperatorTable;
import org.apache.calcite.sql.util.SqlShuttle;
import org.apache.calcite.sql2rel.SqlRexConvertletTable;
import org.apache.calcite.tools.Frameworks;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.catalog.ContextResolvedTable;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.catalog.ResolvedCatalogView;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SourceQueryOperation;
import org.apache.flink.table.planner.calcite.FlinkPlannerImpl;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.operations.PlannerQueryOperation;

/**
 * Plans a query anew from its text, if Calcite may have changed its meaning. The logical plan no
 * longer holds what it would take to put that right.
 */
@Internal
public final class Replanner {
    private final PlannerBase planner;
    private final Features features;

    public Replanner(PlannerBase planner, Features features) {
        this.planner = planner;
        this.features = features;
    }

    /** The query itself, unless it needs a repair. */
    public QueryOperation apply(QueryOperation query, RelNode plan) {
        List<Repair> repairs = repairs(plan, query::asSerializableString);
        if (repairs.isEmpty()) {
            return query;
        }
        try {
            SqlNode syntax = withViewsWrittenOut(SqlText.of(query));
            for (Repair repair : repairs) {
                syntax = repair.rewrite(syntax, planner);
            }
            FlinkPlannerImpl own = with(repairs);
            RelNode mended = own.rel(own.validate(syntax)).project();
            return repairs.stream().anyMatch(repair -> repair.hasHelped(mended))
                    ? new PlannerQueryOperation(mended, query::asSerializableString)
                    : query;
        } catch (RuntimeException | AssertionError failure) {
            String cause =
                    repairs.stream()
                            .map(Repair::cause)
                            .filter(Objects::nonNull)
                            .findFirst()
                            .orElse(null);
            if (cause == null) {
                return query;
            }
            throw new Refusal(
                    cause
                            + " The query cannot be planned anew from its text: "
                            + failure.getMessage());
        }
    }

    private List<Repair> repairs(RelNode plan, Supplier<String> sql) {
        boolean expressions = features.has(Feature.MENDED_EXPRESSIONS);
        String text =
                features.has(Feature.MENDED_QUERIES) || expressions ? withTextOfViews(sql) : "";
        List<Optional<Repair>> found = new ArrayList<>();
        if (features.has(Feature.MENDED_QUERIES)) {
            found.addAll(
                    List.of(
                            NullableAggregates.of(plan),
                            NullableAggregates.withOver(text),
                            NullsInCollections.of(plan),
                            UsingChains.of(plan, text)));
        }

        if (features.has(Feature.FRAMES)) {
            found.addAll(
                    List.of(
                            NamedWindows.of(text),
                            EmptyFrames.of(plan, text),
                            OrderedArrays.of(plan)));
        }
        if (features.has(Feature.NULLABLE_TOTALS)) {
            found.add(NullableTotals.of(plan, features));
        }
        if (expressions) {
            found.addAll(
                    List.of(
                            UncastEquality.of(plan, text),
                            GuardedNullTests.of(plan, text),
                            LoneSamples.of(plan),
                            FunctionNames.of(plan, text)));
        }
        return found.stream().flatMap(Optional::stream).toList();
    }

    /**
     * A query's text and then that of each view that it reads. Not all of the Table API has one.
     */
    private String withTextOfViews(Supplier<String> query) {
        String text;
        try {
            text = query.get();
        } catch (RuntimeException noText) {
            return "";
        }
        return text
                + SqlText.paths(text, "").stream()
                        .flatMap(path -> view(path).stream())
                        .map(
                                view ->
                                        "\n"
                                                + withTextOfViews(
                                                        view.<ResolvedCatalogView>getResolvedTable()
                                                                ::getExpandedQuery))
                        .collect(joining());
    }

    private Optional<ContextResolvedTable> view(List<String> path) {
        return path.size() != 3
                ? Optional.empty()
                : planner.getFlinkContext()
                        .getCatalogManager()
                        .getTable(ObjectIdentifier.of(path.get(0), path.get(1), path.get(2)))
                        .filter(table -> table.getResolvedTable() instanceof ResolvedCatalogView);
    }

    private FlinkPlannerImpl with(List<Repair> repairs) {
        FlinkPlannerImpl flinks = planner.createFlinkPlanner();
        SqlRexConvertletTable convertlets = flinks.convertletTable();
        SqlOperatorTable functions = flinks.operatorTable();
        for (Repair repair : repairs) {
            convertlets = repair.convertlets(convertlets);
            functions = repair.functions(functions, flinks.cluster());
        }
        CalciteCatalogReader catalog =
                flinks.getOrCreateSqlValidator()
                        .getCatalogReader()
                        .unwrap(CalciteCatalogReader.class);
        return new FlinkPlannerImpl(
                Frameworks.newConfigBuilder(flinks.config())
                        .convertletTable(convertlets)
                        .operatorTable(functions)
                        .build(),
                lenient -> catalog,
                planner.getTypeFactory(),
                flinks.cluster());
    }

    /** Only those views are written out that need a repair themselves. */
    private SqlNode withViewsWrittenOut(String sql) {
        return requireNonNull(
                SqlText.parseValidated(planner, sql)
                        .accept(
                                new SqlShuttle() {
                                    @Override
                                    public SqlNode visit(SqlIdentifier name) {
                                        return view(name.names)
                                                .filter(Replanner.this::needsRepair)
                                                .map(view -> writtenOut(view.getResolvedTable()))
                                                .orElse(name);
                                    }
                                }));
    }

    private boolean needsRepair(ContextResolvedTable view) {
        RelNode plan =
                planner.createRelBuilder().queryOperation(new SourceQueryOperation(view)).build();
        return !repairs(plan, view.<ResolvedCatalogView>getResolvedTable()::getExpandedQuery)
                .isEmpty();
    }

    private SqlNode writtenOut(ResolvedCatalogView view) {
        return withViewsWrittenOut(
                "SELECT * FROM ("
                        + view.getExpandedQuery()
                        + ") AS v "
                        + view.getResolvedSchema().getColumnNames().stream()
                                .map(Sql::name)
                                .collect(joining(", ", "(", ")")));
    }
}
