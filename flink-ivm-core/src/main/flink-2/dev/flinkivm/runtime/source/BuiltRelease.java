package dev.flinkivm.runtime.source;

import dev.flinkivm.IvmException;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.shaded.guava33.com.google.common.collect.MapMaker;
import org.apache.flink.streaming.api.graph.StreamGraphHasherV2;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.operations.ModifyType;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SinkModifyOperation;
import org.apache.flink.table.operations.materializedtable.AlterMaterializedTableAsQueryOperation;
import org.apache.flink.types.variant.BinaryVariantInternalBuilder;

/** Flink 2. */
final class BuiltRelease implements Release {
    @Override
    public List<String> tested() {
        return List.of("2.2", "2.3");
    }

    @Override
    public boolean storesUids() {
        return true;
    }

    @Override
    public Optional<String> uidOf(OperatorState operator) {
        return operator.getOperatorUid();
    }

    @Override
    public Optional<String> nameOf(OperatorState operator) {
        return operator.getOperatorName();
    }

    @Override
    public <K, V> Map<K, V> weakMap() {
        return new MapMaker().weakKeys().makeMap();
    }

    @Override
    public ChangelogMode upsertsWithWholeDeletes() {
        return ChangelogMode.upsert(false);
    }

    @Override
    public boolean hasIndexes(ResolvedSchema schema) {
        return !schema.getIndexes().isEmpty();
    }

    @Override
    public Optional<ObjectIdentifier> changedQuery(Operation statement) {
        return statement instanceof AlterMaterializedTableAsQueryOperation change
                ? Optional.of(change.getTableIdentifier())
                : Optional.empty();
    }

    @Override
    public Object variant(String json) throws IOException {
        return BinaryVariantInternalBuilder.parseJson(json, false);
    }

    /** Flink 2.3 adds the ON CONFLICT clause to its parts. */
    @Override
    public SinkModifyOperation insert(
            SinkModifyOperation insert, QueryOperation query, Map<String, String> options) {
        try {
            Object strategy =
                    ((Optional<?>)
                                    SinkModifyOperation.class
                                            .getMethod("getConflictStrategy")
                                            .invoke(insert))
                            .orElse(null);
            Constructor<?> fullest =
                    Arrays.stream(SinkModifyOperation.class.getConstructors())
                            .max(Comparator.comparingInt(Constructor::getParameterCount))
                            .orElseThrow();
            return (SinkModifyOperation)
                    fullest.newInstance(
                            insert.getContextResolvedTable(),
                            query,
                            insert.getStaticPartitions(),
                            insert.getTargetColumns(),
                            insert.isOverwrite(),
                            options,
                            ModifyType.INSERT,
                            strategy);
        } catch (NoSuchMethodException noSuchClause) {
            return new SinkModifyOperation(
                    insert.getContextResolvedTable(),
                    query,
                    insert.getStaticPartitions(),
                    insert.getTargetColumns(),
                    insert.isOverwrite(),
                    options);
        } catch (ReflectiveOperationException e) {
            throw new IvmException("Cannot plan an INSERT on this Flink: " + e, e);
        }
    }

    @Override
    public OperatorID idOf(String uid) {
        return new OperatorID(StreamGraphHasherV2.generateUserSpecifiedHash(uid));
    }
}
