package dev.flinkivm.sql.region;

import dev.flinkivm.sql.expression.Expressions;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.TableFunctionScan;
import org.apache.calcite.rel.core.Uncollect;
import org.apache.calcite.rel.core.Values;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.functions.BuiltInFunctionDefinitions;
import org.apache.flink.table.functions.FunctionKind;
import org.apache.flink.table.functions.python.PythonFunction;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.jspecify.annotations.Nullable;

/** Recognises the UNNESTs and table functions of a row that a view can run. */
@Internal
public final class TableFunctions {
    private TableFunctions() {}

    /** The node that calls a function, at or below a node's filters and projections. */
    public static RelNode below(RelNode node) {
        return node instanceof Project || node instanceof Filter ? below(node.getInput(0)) : node;
    }

    /** The call, whose type is the node's row; null for any other node. */
    public static @Nullable RexCall callOf(RelNode node) {
        RexCall call =
                node instanceof Uncollect unnest
                        ? unnesting(unnest)
                        : node instanceof TableFunctionScan scan ? users(scan) : null;
        return call != null
                        && RexUtil.containsCorrelation(call)
                        && !Expressions.hasSubquery(call)
                        && Eligibility.first(call.getOperands()) == null
                ? call.clone(node.getRowType(), call.getOperands())
                : null;
    }

    private static @Nullable RexCall users(TableFunctionScan scan) {
        return scan.getInputs().isEmpty()
                        && scan.getCall() instanceof RexCall call
                        && call.getOperator() instanceof BridgingSqlFunction function
                        && function.getDefinition().getKind() == FunctionKind.TABLE
                        && function.isDeterministic()
                        && !(function.getDefinition() instanceof PythonFunction)
                ? call
                : null;
    }

    private static @Nullable RexCall unnesting(Uncollect unnest) {
        if (!(unnest.getInput() instanceof Project values)
                || values.getProjects().size() != 1
                || !(values.getInput() instanceof Values)) {
            return null;
        }
        // By its name, since Flink 1.20 lacks one of them.
        String name = unnest.withOrdinality ? "$UNNEST_ROWS_WITH_ORDINALITY$1" : "$UNNEST_ROWS$1";
        return BuiltInFunctionDefinitions.getDefinitions().stream()
                .filter(function -> function.getName().equals(name))
                .findAny()
                .map(
                        function ->
                                (RexCall)
                                        unnest.getCluster()
                                                .getRexBuilder()
                                                .makeCall(
                                                        unnest.getRowType(),
                                                        BridgingSqlFunction.of(
                                                                unnest.getCluster(), function),
                                                        values.getProjects()))
                .orElse(null);
    }
}
