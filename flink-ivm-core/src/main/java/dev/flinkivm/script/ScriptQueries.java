package dev.flinkivm.script;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.Inserts;
import dev.flinkivm.compiler.JobCompiler;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.runtime.FlinkStreams;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.change.UnclaimedState;
import dev.flinkivm.runtime.view.Settings;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.table.api.bridge.java.internal.StreamTableEnvironmentImpl;
import org.apache.flink.table.operations.CollectModifyOperation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SinkModifyOperation;
import org.jspecify.annotations.Nullable;

/** Compiles the SELECTs and INSERTs of one job, and adds what takes their rows. */
final class ScriptQueries {
    final List<ScriptJob.Query> queries = new ArrayList<>();
    final Inserts inserts;
    private final StreamTableEnvironmentImpl tables;
    final JobCompiler compiler;
    private final boolean stockFlink;

    ScriptQueries(StreamTableEnvironmentImpl tables, boolean stockFlink) {
        this.tables = tables;
        this.compiler = new JobCompiler(tables);
        this.inserts = new Inserts(tables);
        this.stockFlink = stockFlink;
    }

    ScriptJob.Query select(
            String wanted,
            String sql,
            Settings.Delivery delivery,
            Settings.Detail detail,
            boolean needsEnd) {
        QueryOperation query = tables.sqlQuery(sql).getQueryOperation();
        return select(
                nextNumber(),
                sql,
                query,
                new QueryCompiler.Request(
                        wanted, delivery, null, detail, false, new CollectModifyOperation(query)),
                needsEnd);
    }

    private boolean isFactorised() {
        return tables.getConfig().get(IvmOptions.OUTPUT) == IvmOptions.Output.FACTORISED;
    }

    private boolean isStock() {
        return stockFlink || !tables.getConfig().get(IvmOptions.ENABLED);
    }

    void select(QueryOperation select, String sql, ScriptJob.Results results, int selects) {
        int number = nextNumber();
        QueryCompiler.Request whole =
                new QueryCompiler.Request(
                        "query-" + number,
                        results.delivery(),
                        null,
                        results.detail(),
                        false,
                        new CollectModifyOperation(select));
        for (QueryCompiler.Request part : parts(select, whole, table -> Optional.empty())) {
            add(results.attach(select(number, sql, select, part, results.needEnd()), selects));
        }
    }

    private ScriptJob.Query select(
            int number,
            String sql,
            QueryOperation select,
            QueryCompiler.Request request,
            boolean needsEnd) {
        String prefix =
                unclaimed()
                        .saved()
                        .map(saved -> Rerun.prefix(saved, request.name(), needsEnd))
                        .orElse("");
        if (prefix.isEmpty()) {
            return note(number, sql, compile(compiler, select, request));
        }
        if (!unclaimed().wasRetaining()) {
            // The sources that it shared must keep their columns and names.
            compile(compiler, select, request);
        }
        return compiler.apart(
                prefix,
                own -> {
                    ScriptJob.Query query =
                            note(
                                    number,
                                    sql,
                                    compile(
                                            own,
                                            select,
                                            request.named(Rerun.NAME).withoutRetaining()));
                    // What Flink runs of it finds its sources while it is translated.
                    requireNonNull(query.rows().get());
                    return query;
                });
    }

    /** The request itself, or one for each table of the query's cover. */
    private List<QueryCompiler.Request> parts(
            QueryOperation query,
            QueryCompiler.Request whole,
            Function<String, Optional<SinkModifyOperation>> sinks) {
        if (!isFactorised()) {
            return List.of(whole);
        }
        if (isStock()) {
            throw new IvmException(
                    "Stock Flink has no factorised output. Leave out --engine flink and"
                            + " ivm.enabled.");
        }
        return compiler.coverRequests(query, whole, sinks);
    }

    void insert(
            SinkModifyOperation insert,
            Script.Statement statement,
            ScriptJob.Results results,
            int selects) {
        String name = "into-" + insert.getContextResolvedTable().getIdentifier().getObjectName();
        QueryCompiler.Request whole =
                new QueryCompiler.Request(
                        name, Settings.Delivery.CHANGES, null, results.detail(), false, insert);
        for (QueryCompiler.Request part :
                parts(insert.getChild(), whole, table -> inserts.redirected(insert, table))) {
            ScriptJob.Query query =
                    note(0, statement.written(), compile(compiler, insert.getChild(), part));
            if (!results.writesSinks()) {
                add(results.attach(query, selects));
            } else if (part.coverTable() == null) {
                add(inserts.plan(insert, query.compiled()));
            } else {
                add(inserts.planCover(insert, query.compiled()));
            }
        }
    }

    private int nextNumber() {
        return 1 + queries.stream().mapToInt(ScriptJob.Query::number).max().orElse(0);
    }

    private QueryCompiler.Compiled compile(
            JobCompiler views, QueryOperation query, QueryCompiler.Request request) {
        boolean stock = isStock();
        QueryCompiler.Compiled compiled =
                stock && request.delivery() != Settings.Delivery.SNAPSHOTS
                        ? views.leaveToFlink(query, request.name())
                        : views.compile(query, request);
        if (stock && !compiled.views().isEmpty()) {
            throw new IvmException(
                    "Stock Flink has no snapshots. Leave out --engine flink and ivm.enabled.");
        }
        return compiled;
    }

    private ScriptJob.Query note(int number, String sql, QueryCompiler.Compiled compiled) {
        ViewSource whole = compiled.whole();
        // A result that is wholly ours needs no pass through Flink's optimiser.
        Supplier<FlinkStreams.Changelog> rows =
                () ->
                        whole != null
                                ? new FlinkStreams.Changelog(
                                        whole.rows(), Topology.rowType(whole.view()))
                                : FlinkStreams.translate(
                                        tables,
                                        compiled.translator(),
                                        compiled.query(),
                                        compiled.flinkUids());
        ScriptJob.Query query =
                new ScriptJob.Query(
                        number,
                        sql,
                        compiled,
                        once(rows),
                        tables.getConfig().getLocalTimeZone(),
                        tables.getConfig());
        queries.add(query);
        return query;
    }

    private static <T> Supplier<T> once(Supplier<T> planning) {
        Map<Boolean, T> planned = new HashMap<>();
        return () -> planned.computeIfAbsent(true, unused -> planning.get());
    }

    private UnclaimedState unclaimed() {
        return UnclaimedState.of(tables.execEnv(), tables.getConfig());
    }

    void add(@Nullable Transformation<?> last) {
        if (last != null) {
            unclaimed().claim(last);
            tables.execEnv().addOperator(last);
        }
    }
}
