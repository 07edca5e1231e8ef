package dev.flinkivm.sql.expression;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.apache.calcite.rel.RelCollations;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.logical.LogicalProject;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlAggFunction;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.validate.SqlValidatorUtil;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * Makes Calcite's nodes by the factories that its versions in Flink 1.20 and 2.x have in common.
 */
@Internal
@SuppressWarnings("deprecation")
public final class Calcite {
    private Calcite() {}

    public static RelNode project(RelNode input, List<? extends RexNode> fields) {
        return LogicalProject.create(input, List.of(), fields, (List<String>) null);
    }

    public static RelNode project(
            RelNode input, List<? extends RexNode> fields, List<String> names) {
        return LogicalProject.create(input, List.of(), fields, names);
    }

    public static RelNode project(RelNode input, List<? extends RexNode> fields, RelDataType type) {
        return LogicalProject.create(input, List.of(), fields, type);
    }

    /** A CAST that stays one, whatever its operand. */
    public static RexNode cast(RexBuilder builder, RelDataType type, RexNode value) {
        return builder.makeAbstractCast(type, value);
    }

    /** A cast that may be NULL only if its operand may. */
    public static RexNode castLike(RexBuilder builder, RelDataType type, RexNode value) {
        return builder.makeCast(type, value, true);
    }

    /** A call over columns of an aggregate's input. The filter is a column too, or -1. */
    public static AggregateCall call(
            SqlAggFunction function,
            boolean distinct,
            boolean ignoresNulls,
            List<Integer> arguments,
            int filter,
            RelDataType type,
            @Nullable String name) {
        return AggregateCall.create(
                function,
                distinct,
                false,
                ignoresNulls,
                arguments,
                filter,
                RelCollations.EMPTY,
                type,
                name);
    }

    /** {@code COUNT(*)}. */
    public static AggregateCall count(RelNode rows, String name) {
        RelDataType number = rows.getCluster().getTypeFactory().createSqlType(SqlTypeName.BIGINT);
        return call(SqlStdOperatorTable.COUNT, false, false, List.of(), -1, number, name);
    }

    /** The name that SQL gives an item of FROM or SELECT. */
    public static String alias(SqlNode item) {
        return requireNonNull(SqlValidatorUtil.getAlias(item, 0));
    }
}
