package dev.flinkivm.runtime;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.runtime.source.JobScope;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamSink;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.StreamMap;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.PhysicalTransformation;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.internal.StreamTableEnvironmentImpl;
import org.apache.flink.table.api.config.ExecutionConfigOptions;
import org.apache.flink.table.api.internal.TableEnvironmentImpl;
import org.apache.flink.table.catalog.CatalogTable;
import org.apache.flink.table.catalog.ContextResolvedTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.ProviderContext;
import org.apache.flink.table.connector.sink.DataStreamSinkProvider;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.delegation.Planner;
import org.apache.flink.table.operations.ModifyOperation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.StagedSinkModifyOperation;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.table.types.utils.DataTypeUtils;
import org.jspecify.annotations.Nullable;

/** Turns parts of a plan that Flink runs into streams of its internal rows. */
@Internal
public final class FlinkStreams {
    /** A query's changelog, in which updates and deletes carry the whole old row. */
    public record Changelog(Transformation<RowData> rows, RowType type) {}

    /** Turns statements into operators, as {@link Planner#translate} does. */
    @FunctionalInterface
    public interface Translator {
        List<Transformation<?>> translate(List<ModifyOperation> statements);
    }

    private static final Pattern NODE_NUMBERS = Pattern.compile("\\[\\d+]|\\$\\d+");

    private FlinkStreams() {}

    /**
     * Flink's own planner. The planner jar's is around it, and hands it out through an interface of
     * the JDK, since a job's jar may bring its own copy of our classes.
     */
    public static Planner planner(TableEnvironmentImpl tables) {
        return tables.getPlanner() instanceof Supplier<?> around
                ? (Planner) around.get()
                : tables.getPlanner();
    }

    /** Has Flink plan a query. Its operators get uids under the given prefix. */
    public static Changelog translate(
            StreamTableEnvironmentImpl tables,
            Translator translator,
            QueryOperation query,
            String uidPrefix) {
        Capture capture = new Capture();
        // A sink that stamps records with their time allows only one time attribute.
        ConfigOption<ExecutionConfigOptions.RowtimeInserter> stamping =
                ExecutionConfigOptions.TABLE_EXEC_SINK_ROWTIME_INSERTER;
        ExecutionConfigOptions.RowtimeInserter chosen = tables.getConfig().get(stamping);
        tables.getConfig().set(stamping, ExecutionConfigOptions.RowtimeInserter.DISABLED);
        try {
            translator.translate(List.of(into(capture, query)));
        } finally {
            tables.getConfig().set(stamping, chosen);
        }
        Transformation<RowData> rows = requireNonNull(capture.rows);
        giveUids(rows, uidPrefix, tables.execEnv());
        return new Changelog(
                rows, (RowType) schema(query).toPhysicalRowDataType().getLogicalType());
    }

    /**
     * An insert of a query into a sink that asks for whole old rows, and does nothing with them.
     */
    public static ModifyOperation retracting(QueryOperation query) {
        return into(new Capture(), query);
    }

    private static ModifyOperation into(Capture capture, QueryOperation query) {
        return new StagedSinkModifyOperation(
                anonymous("ivm-input", schema(query)),
                query,
                Map.of(),
                null,
                false,
                Map.of(),
                capture);
    }

    private static ResolvedSchema schema(QueryOperation query) {
        return ResolvedSchema.physical(
                query.getResolvedSchema().getColumnNames(),
                query.getResolvedSchema().getColumnDataTypes().stream()
                        .map(type -> DataTypeUtils.removeTimeAttribute(type).nullable())
                        .toList());
    }

    /** A table that no catalog knows. */
    public static ContextResolvedTable anonymous(String name, ResolvedSchema schema) {
        CatalogTable table =
                CatalogTable.newBuilder()
                        .schema(Schema.newBuilder().fromResolvedSchema(schema).build())
                        .options(Map.of("connector", "ivm"))
                        .build();
        return ContextResolvedTable.anonymous(name, new ResolvedCatalogTable(table, schema));
    }

    /**
     * Gives a uid to each operator above and including this one that has none. Flink's generated
     * ids change with chaining, and so with parallelism; these follow from the operators' kinds and
     * order alone.
     */
    public static void giveUids(
            Transformation<?> last, String prefix, StreamExecutionEnvironment environment) {
        giveUids(last, prefix, JobScope.of(environment), new HashMap<>(), new HashSet<>());
    }

    private static void giveUids(
            Transformation<?> transformation,
            String prefix,
            JobScope scope,
            Map<String, Integer> counts,
            Set<Integer> seen) {
        if (!scope.owns(transformation) || !seen.add(transformation.getId())) {
            return;
        }
        transformation.getInputs().forEach(input -> giveUids(input, prefix, scope, counts, seen));
        if (transformation instanceof PhysicalTransformation
                && transformation.getUid() == null
                && transformation.getUserProvidedNodeHash() == null) {
            String kind =
                    NODE_NUMBERS
                            .matcher(transformation.getName())
                            .replaceAll("")
                            .replaceAll("(?s)\\(.*", "");
            transformation.setUid(prefix + "/" + kind + "-" + counts.merge(kind, 1, Integer::sum));
        }
    }

    /** A sink that only notes its input. */
    private static final class Capture implements DynamicTableSink {
        private @Nullable Transformation<RowData> rows;

        @Override
        public ChangelogMode getChangelogMode(ChangelogMode requested) {

            return ChangelogMode.all();
        }

        @Override
        public SinkRuntimeProvider getSinkRuntimeProvider(Context unused) {
            return new DataStreamSinkProvider() {
                @Override
                public DataStreamSink<?> consumeDataStream(
                        ProviderContext context, DataStream<RowData> stream) {
                    rows = stream.getTransformation();
                    return new DataStreamSink<RowData>(
                            new OneInputTransformation<>(
                                    stream.getTransformation(),
                                    "Nowhere",
                                    new StreamMap<RowData, RowData>(row -> row),
                                    stream.getType(),
                                    1)) {};
                }
            };
        }

        @Override
        public DynamicTableSink copy() {
            return this;
        }

        @Override
        public String asSummaryString() {
            return "ivm-input";
        }
    }
}
