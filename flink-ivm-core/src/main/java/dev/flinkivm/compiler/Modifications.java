package dev.flinkivm.compiler;

import dev.flinkivm.runtime.source.Release;
import java.util.Map;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.operations.CollectModifyOperation;
import org.apache.flink.table.operations.CreateTableASOperation;
import org.apache.flink.table.operations.ExternalModifyOperation;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.operations.OutputConversionModifyOperation;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.operations.ReplaceTableAsOperation;
import org.apache.flink.table.operations.SinkModifyOperation;
import org.apache.flink.table.operations.StagedSinkModifyOperation;
import org.apache.flink.table.operations.UnregisteredSinkModifyOperation;
import org.jspecify.annotations.Nullable;

/** Copies of Flink's statements that take their rows from another query. */
@Internal
public final class Modifications {
    private Modifications() {}

    /** The same statement over another query, or null if it is of an unknown kind. */
    public static @Nullable Operation over(Operation statement, QueryOperation query) {
        if (statement instanceof QueryOperation) {
            return query;
        }
        if (statement instanceof CollectModifyOperation) {
            return new CollectModifyOperation(query);
        }
        if (statement instanceof StagedSinkModifyOperation staged) {
            return new StagedSinkModifyOperation(
                    staged.getContextResolvedTable(),
                    query,
                    staged.getStaticPartitions(),
                    staged.getTargetColumns(),
                    staged.isOverwrite(),
                    staged.getDynamicOptions(),
                    staged.getDynamicTableSink());
        }
        if (statement instanceof SinkModifyOperation insert) {
            return insert.isUpdate() || insert.isDelete()
                    ? null
                    : Release.BUILT.insert(insert, query, insert.getDynamicOptions());
        }
        if (statement instanceof CreateTableASOperation create) {
            // SQL gives it no partitions, and cannot make it overwrite.

            return new CreateTableASOperation(
                    create.getCreateTableOperation(), Map.of(), query, false);
        }
        if (statement instanceof ReplaceTableAsOperation replace) {
            return new ReplaceTableAsOperation(
                    replace.getCreateTableOperation(), query, replace.isCreateOrReplace());
        }
        if (statement instanceof ExternalModifyOperation stream) {
            return new ExternalModifyOperation(
                    stream.getContextResolvedTable(),
                    query,
                    stream.getChangelogMode().orElse(null),
                    stream.getPhysicalDataType());
        }
        if (statement instanceof OutputConversionModifyOperation stream) {
            return new OutputConversionModifyOperation(
                    query, stream.getType(), stream.getUpdateMode());
        }
        return statement instanceof UnregisteredSinkModifyOperation<?> legacy
                ? new UnregisteredSinkModifyOperation<>(legacy.getSink(), query)
                : null;
    }
}
