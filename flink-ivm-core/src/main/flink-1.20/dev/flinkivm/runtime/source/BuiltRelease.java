package dev.flinkivm.runtime.source;

import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.shaded.guava31.com.google.common.collect.MapMaker;
import org.apache.flink.shaded.guava31.com.google.common.hash.Hashing;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SinkModifyOperation;

/** Flink 1.20. */
final class BuiltRelease implements Release {
    @Override
    public List<String> tested() {
        return List.of("1.20");
    }

    @Override
    public boolean storesUids() {
        return false;
    }

    @Override
    public Optional<String> uidOf(OperatorState operator) {
        return Optional.empty();
    }

    @Override
    public Optional<String> nameOf(OperatorState operator) {
        return Optional.empty();
    }

    @Override
    public <K, V> Map<K, V> weakMap() {
        return new MapMaker().weakKeys().makeMap();
    }

    @Override
    public ChangelogMode upsertsWithWholeDeletes() {
        return ChangelogMode.upsert();
    }

    @Override
    public boolean hasIndexes(ResolvedSchema schema) {
        return false;
    }

    @Override
    public Optional<ObjectIdentifier> changedQuery(Operation statement) {
        return Optional.empty();
    }

    @Override
    public Object variant(String json) {
        throw new UnsupportedOperationException("Flink 1.20 has no VARIANT");
    }

    @Override
    public SinkModifyOperation insert(
            SinkModifyOperation insert, QueryOperation query, Map<String, String> options) {
        return new SinkModifyOperation(
                insert.getContextResolvedTable(),
                query,
                insert.getStaticPartitions(),
                insert.getTargetColumns(),
                insert.isOverwrite(),
                options);
    }

    @Override
    public OperatorID idOf(String uid) {
        return new OperatorID(
                Hashing.murmur3_128(0).hashString(uid, StandardCharsets.UTF_8).asBytes());
    }
}
