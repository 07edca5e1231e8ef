package dev.flinkivm.sql.group;

import dev.flinkivm.sql.code.FunctionCode;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.UsersAggregates;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.type.SqlTypeName;
import org.jspecify.annotations.Nullable;

/** Makes the calls that a function's own code computes. */
final class CodedCalls {
    private CodedCalls() {}

    /** A user's function gives a summary, unless it has to know which values it has had. */
    static Relation.Call call(
            Rex rex,
            AggregateCall function,
            List<RexNode> arguments,
            @Nullable RexNode filter,
            String label) {
        boolean summarises =
                UsersAggregates.of(function.getAggregation()) != null && !function.isDistinct();
        Relation.Coded coded =
                new Relation.Coded(
                        function,
                        arguments.stream().map(argument -> rex.plain(argument.getType())).toList(),
                        Lists.range(arguments.size()),
                        summarises);
        RelDataType type =
                summarises
                        ? rex.types.createSqlType(SqlTypeName.VARBINARY, Integer.MAX_VALUE)
                        : function.getType();
        return new Relation.Call(
                null,
                false,
                arguments,
                filter == null ? rex.bool(true) : filter,
                rex.nullable(type),
                label,
                coded);
    }

    /** A call's value, given its column. */
    static RexNode result(Rex rex, Relation.Call call, RexNode column) {
        return call.way() instanceof Relation.Coded coded && coded.summarises()
                ? FunctionCode.value(rex, coded, column)
                : column;
    }
}
