package dev.flinkivm.loader;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.runtime.source.Release;
import java.util.List;
import java.util.Optional;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.table.catalog.ObjectIdentifier;
import org.apache.flink.table.catalog.UnresolvedIdentifier;
import org.apache.flink.table.delegation.Parser;
import org.apache.flink.table.delegation.Planner;
import org.apache.flink.table.expressions.ResolvedExpression;
import org.apache.flink.table.operations.Operation;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/** Flink's parser, and {@link QueryCompiler#parse} for a statement on which that trips. */
record MendingParser(Planner flink, ReadableConfig config) implements Parser {
    @Override
    public List<Operation> parse(String statement) {
        List<Operation> operations = QueryCompiler.of(flink).parse(statement);
        for (Operation operation : operations) {
            Optional<ObjectIdentifier> changed = Release.BUILT.changedQuery(operation);
            if (changed.isPresent() && config.get(IvmOptions.RETAIN)) {
                throw new IvmException(
                        "The query of "
                                + changed.get().asSummaryString()
                                + " cannot be changed under ivm.retain. Flink starts the new query"
                                + " without the old job's state, so the old query's rows would stay"
                                + " in the table. Drop the table and create it again. Nothing has"
                                + " changed.");
            }
        }
        return operations;
    }

    @Override
    public UnresolvedIdentifier parseIdentifier(String identifier) {
        return flink.getParser().parseIdentifier(identifier);
    }

    @Override
    public ResolvedExpression parseSqlExpression(
            String sql, RowType input, @Nullable LogicalType output) {
        return flink.getParser().parseSqlExpression(sql, input, output);
    }

    @Override
    public String[] getCompletionHints(String statement, int position) {
        return flink.getParser().getCompletionHints(statement, position);
    }
}
