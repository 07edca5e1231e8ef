package dev.flinkivm.compiler;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.runtime.FlinkStreams;
import dev.flinkivm.runtime.change.UnclaimedState;
import dev.flinkivm.runtime.source.LostCommits;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.ExplainFormat;
import org.apache.flink.table.api.Expressions;
import org.apache.flink.table.api.TableException;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.api.bridge.java.internal.StreamTableEnvironmentImpl;
import org.apache.flink.table.catalog.ContextResolvedTable;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.expressions.Expression;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SinkModifyOperation;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Plans a job's INSERTs, so that every sink that stock Flink takes for a query is taken. */
@Internal
public final class Inserts {
    private static final Logger LOG = LoggerFactory.getLogger(Inserts.class);

    /** Since Flink 2.3. */
    private static final String REQUIRE_ON_CONFLICT = "table.exec.sink.require-on-conflict";

    private static final String TRANSACTIONAL_ID_PREFIX = "sink.transactional-id-prefix";

    private final StreamTableEnvironmentImpl tables;
    private final List<Map<String, String>> written = new ArrayList<>();
    private final Map<ObjectIdentifier, Integer> counts = new HashMap<>();

    public Inserts(StreamTableEnvironmentImpl tables) {
        this.tables = tables;
    }

    /** The options of the tables written. */
    public List<Map<String, String>> written() {
        return written;
    }

    public boolean any() {
        return !counts.isEmpty();
    }

    /** The sink of an INSERT whose query has been compiled. */
    public Transformation<?> plan(SinkModifyOperation insert, QueryCompiler.Compiled compiled) {
        return plan(insert, compiled.query(), compiled);
    }

    private Transformation<?> plan(
            SinkModifyOperation insert, QueryOperation rows, QueryCompiler.Compiled compiled) {
        Map<String, String> options = options(insert);
        written.add(insert.getContextResolvedTable().getResolvedTable().getOptions());
        Transformation<?> sink;
        try {
            sink = translate(compiled, insert, rows, options);
        } catch (TableException | ValidationException refusal) {
            if (compiled.views().isEmpty()
                    || compiled.correctsFlink()
                    || compiled.cover() != null
                    || !flinkAccepts(insert)) {
                throw refusal;
            }
            sink = likeFlink(insert, compiled, options);
        }
        FlinkStreams.giveUids(sink, compiled.flinkUids(), tables.execEnv());
        LostCommits.guard(List.of(sink), tables.getConfig());
        UnclaimedState.of(tables.execEnv(), tables.getConfig()).claim(sink);
        return sink;
    }

    /**
     * Writes one table of a cover to the table that is named like the INSERT's, with an underscore
     * and its own name added.
     */
    public Transformation<?> planCover(SinkModifyOperation insert, QueryCompiler.Compiled part) {
        QueryCompiler.CoverTable table = requireNonNull(part.cover());
        ObjectIdentifier own = coverSink(insert, table.name());
        ContextResolvedTable sink =
                tables.getCatalogManager()
                        .getTable(own)
                        .orElseThrow(
                                () ->
                                        new IvmException(
                                                "Under ivm.output = factorised, an INSERT writes"
                                                        + " one table for each of "
                                                        + Lists.inWords(table.tables())
                                                        + ". Declare "
                                                        + own.getObjectName()
                                                        + ", with the columns "
                                                        + part.query()
                                                                .getResolvedSchema()
                                                                .toPhysicalRowDataType()
                                                        + "."));
        List<String> names = sink.getResolvedSchema().getColumnNames();
        if (names.stream()
                .noneMatch(
                        name ->
                                table.columns().contains(name)
                                        && table.columns().indexOf(name) != names.indexOf(name))) {
            return plan(new SinkModifyOperation(sink, part.query()), part);
        }
        if (!Set.copyOf(names).equals(Set.copyOf(table.columns()))) {
            throw new IvmException(
                    own.getObjectName()
                            + " has the columns "
                            + Lists.inWords(names)
                            + ", and is to take "
                            + Lists.inWords(table.columns())
                            + ". Give it those names, or that order.");
        }
        QueryOperation byName =
                tables.createTable(part.query())
                        .select(names.stream().map(Expressions::$).toArray(Expression[]::new))
                        .getQueryOperation();
        return plan(new SinkModifyOperation(sink, byName), byName, part);
    }

    private static ObjectIdentifier coverSink(SinkModifyOperation insert, String table) {
        ObjectIdentifier whole = insert.getContextResolvedTable().getIdentifier();
        return ObjectIdentifier.of(
                whole.getCatalogName(),
                whole.getDatabaseName(),
                whole.getObjectName() + "_" + table);
    }

    /** The same INSERT into the table that takes one table of its cover, if that is declared. */
    public Optional<SinkModifyOperation> redirected(SinkModifyOperation insert, String table) {
        return tables.getCatalogManager()
                .getTable(coverSink(insert, table))
                .map(sink -> new SinkModifyOperation(sink, insert.getChild()));
    }

    /**
     * Each INSERT has a writer of its own, and Kafka's writers fence each other off under one
     * prefix.
     */
    private Map<String, String> options(SinkModifyOperation insert) {
        int number =
                counts.merge(insert.getContextResolvedTable().getIdentifier(), 1, Integer::sum);
        Map<String, String> options = new HashMap<>(insert.getDynamicOptions());
        String prefix =
                insert.getContextResolvedTable()
                        .getResolvedTable()
                        .getOptions()
                        .get(TRANSACTIONAL_ID_PREFIX);
        if (number > 1 && prefix != null) {
            options.putIfAbsent(TRANSACTIONAL_ID_PREFIX, prefix + "." + number);
        }
        return options;
    }

    private boolean flinkAccepts(SinkModifyOperation insert) {
        try {
            FlinkStreams.planner(tables).explain(List.of(insert), ExplainFormat.TEXT);
            return true;
        } catch (RuntimeException | AssertionError refusal) {
            return false;
        }
    }

    /** For a sink that relies on what Flink derives of its own plan, and cannot see in a view. */
    private Transformation<?> likeFlink(
            SinkModifyOperation insert,
            QueryCompiler.Compiled compiled,
            Map<String, String> options) {
        Configuration own = tables.getConfig().getConfiguration();
        String chosen = own.toMap().get(REQUIRE_ON_CONFLICT);
        own.setString(REQUIRE_ON_CONFLICT, "false");
        try {
            return translate(compiled, insert, compiled.query(), options);
        } catch (TableException | ValidationException refusal) {
            if (compiled.views().stream()
                    .flatMap(view -> view.tables().stream())
                    .anyMatch(table -> table.window() != null)) {
                throw refusal;
            }
            LOG.warn(
                    "{} runs on Flink's own operators, because its sink does not take a view's"
                            + " changes: {}",
                    compiled.name(),
                    Failures.describe(refusal));
            return translate(compiled, insert, insert.getChild(), options);
        } finally {
            own.removeKey(REQUIRE_ON_CONFLICT);
            if (chosen != null) {
                own.setString(REQUIRE_ON_CONFLICT, chosen);
            }
        }
    }

    private static Transformation<?> translate(
            QueryCompiler.Compiled compiled,
            SinkModifyOperation insert,
            QueryOperation query,
            Map<String, String> options) {
        return compiled.translator()
                .translate(List.of(Release.BUILT.insert(insert, query, options)))
                .get(0);
    }
}
