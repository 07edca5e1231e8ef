package dev.flinkivm.sql.code;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.util.Sql;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.calcite.rex.RexCall;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;

/**
 * Writes the text by which an expression is known, within a plan and in stored state. Calcite's own
 * has the lengths of strings and the widths of numbers in it, which may change under a savepoint.
 */
@Internal
public final class Digests {
    /** A literal is matched only to be kept. */
    private static final Pattern STRING_TYPE =
            Pattern.compile("('[^']*+')|:(?:VAR)?CHAR\\(\\d+\\)");

    private Digests() {}

    /** Equal only for expressions that give equal values on equal columns. */
    public static String of(RexNode expression) {
        if (expression instanceof RexFieldAccess access) {
            return of(access.getReferenceExpr()) + "." + Sql.name(access.getField().getName());
        }
        if (expression instanceof RexLiteral literal) {
            return STRING_TYPE.matcher(Expressions.text(literal)).replaceAll("$1")
                    + (SqlTypeUtil.isCharacter(literal.getType())
                            ? ""
                            : ":"
                                    + literal.getType().getSqlTypeName()
                                    + (SqlTypeUtil.isDecimal(literal.getType())
                                            ? " " + literal.getType().getScale()
                                            : ""));
        }
        if (!(expression instanceof RexCall call)) {
            return expression.toString();
        }
        // A wider number changes what arithmetic on it gives, and nothing else.
        boolean widthCounts = SqlTypeUtil.isNumeric(call.getType());
        return function(call)
                + call.getOperands().stream()
                        .map(operand -> of(widthCounts ? operand : Expressions.bare(operand)))
                        .collect(joining(", ", "(", ")"));
    }

    private static String function(RexCall call) {
        String name = call.getOperator().getName();
        if (name.endsWith("CAST")) {
            return name + " " + Expressions.logical(call).copy(true).asSummaryString();
        }
        List<String> path = call.getOperator().getNameAsId().names;
        String type =
                call.getType().getSqlTypeName() == SqlTypeName.SYMBOL
                        ? ""
                        : ColumnCodec.encoding(Expressions.logical(call));
        return (path.size() == 3 ? path.get(1) + "." : "") + name + " " + type;
    }

    /** The text in signatures without {@link Feature#CANONICAL_VALUES}. */
    static String released(RexNode expression) {
        RexNode bare = Expressions.bare(expression);
        if (bare instanceof RexFieldAccess access) {
            return released(access.getReferenceExpr()) + "." + access.getField().getName();
        }
        if (bare instanceof RexLiteral literal) {
            return Expressions.text(literal).replaceAll(":(VAR)?CHAR\\(\\d+\\)", "");
        }
        if (!(bare instanceof RexCall call)) {
            return bare.toString();
        }
        return call.getOperator().getName()
                + (call.getOperator().getName().endsWith("CAST") ? " " + call.getType() : "")
                + call.getOperands().stream()
                        .map(Digests::released)
                        .collect(joining(", ", "(", ")"));
    }
}
