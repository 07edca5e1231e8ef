package dev.flinkivm.runtime.source;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.flink.annotation.Internal;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.jobgraph.OperatorID;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.catalog.ResolvedSchema;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.SinkModifyOperation;

/**
 * What differs between Flink 1.20 and 2.x, outside the planner. The source folders {@code
 * flink-1.20} and {@code flink-2} each have a {@code BuiltRelease}, and a build takes one of them.
 */
@Internal
public interface Release {
    Release BUILT = new BuiltRelease();

    /** The Flink releases that the tests of this build run on. */
    List<String> tested();

    /** Whether the metadata of checkpoints has the uids of operators, and not just their hashes. */
    boolean storesUids();

    Optional<String> uidOf(OperatorState operator);

    Optional<String> nameOf(OperatorState operator);

    /** A map for several threads, whose keys are weak and compared by identity. */
    <K, V> Map<K, V> weakMap();

    /** Upserts whose deletes carry the whole row. */
    ChangelogMode upsertsWithWholeDeletes();

    boolean hasIndexes(ResolvedSchema schema);

    /** The materialized table whose query a statement changes, if it does that. */
    Optional<ObjectIdentifier> changedQuery(Operation statement);

    /** A value of the type VARIANT, which only Flink 2 has. */
    Object variant(String json) throws IOException;

    /** The same INSERT of another query, with other hints. */
    SinkModifyOperation insert(
            SinkModifyOperation insert, QueryOperation query, Map<String, String> options);

    /** What Flink knows the operator of a uid by. */
    OperatorID idOf(String uid);
}
