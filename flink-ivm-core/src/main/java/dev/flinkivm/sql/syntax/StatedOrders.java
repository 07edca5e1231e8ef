package dev.flinkivm.sql.syntax;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.sql.region.CollectionKind;
import java.util.Locale;
import java.util.Set;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlFunction;
import org.apache.calcite.sql.SqlFunctionCategory;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlLiteral;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlNodeList;
import org.apache.calcite.sql.SqlOperator;
import org.apache.calcite.sql.fun.SqlLibraryOperators;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.parser.SqlParserPos;
import org.apache.calcite.sql.util.SqlShuttle;
import org.jspecify.annotations.Nullable;

/**
 * Writes in other words what Flink's validator refuses of an aggregate's order and NULLs. Its
 * FIRST_VALUE and LAST_VALUE skip NULLs.
 *
 * <pre>{@code
 * LAST_VALUE(x) WITHIN GROUP (ORDER BY t); LISTAGG(x, '-') WITHIN GROUP (ORDER BY t)
 * -- become, without the NULLs of x
 * ARRAY_AGG(x ORDER BY t DESC, 'only the first is read')[1]; ARRAY_JOIN(ARRAY_AGG(x ORDER BY t), '-')
 *
 * LAST_VALUE(x) RESPECT NULLS OVER w
 * -- becomes
 * (LAST_VALUE(ARRAY[x]) OVER w)[1]
 * }</pre>
 */
final class StatedOrders extends SqlShuttle {

    private static final SqlParserPos HERE = SqlParserPos.ZERO;
    private static final SqlOperator JOIN =
            new SqlFunction(
                    "ARRAY_JOIN",
                    SqlKind.OTHER_FUNCTION,
                    null,
                    null,
                    null,
                    SqlFunctionCategory.SYSTEM);

    /** Whether Flink's refusal is one that this mends. */
    static boolean mends(String refusal) {
        return refusal.contains("WITHIN GROUP")
                || refusal.contains("IGNORE NULLS or RESPECT NULLS");
    }

    @Override
    public @Nullable SqlNode visit(SqlCall given) {
        SqlCall whole =
                given.getKind() == SqlKind.FILTER
                                && given.operand(0).getKind() == SqlKind.WITHIN_GROUP
                        ? given.operand(0)
                        : given;
        if (!whole.isA(Set.of(SqlKind.WITHIN_GROUP, SqlKind.OVER))
                || !(whole.operand(0) instanceof SqlCall treated)) {
            return super.visit(given);
        }
        SqlCall call =
                treated.isA(Set.of(SqlKind.RESPECT_NULLS, SqlKind.IGNORE_NULLS))
                        ? treated.operand(0)
                        : treated;
        String name = call.getOperator().getName().toUpperCase(Locale.ROOT);
        boolean picks = name.equals("FIRST_VALUE") || name.equals("LAST_VALUE");
        boolean keepsNulls = treated.getKind() == SqlKind.RESPECT_NULLS;
        if (call.operandCount() == 0
                || !(picks
                        || (name.equals("LISTAGG") && whole.getKind() == SqlKind.WITHIN_GROUP))) {
            return super.visit(given);
        }
        SqlNode value = requireNonNull(call.operand(0).accept(this));
        if (whole.getKind() == SqlKind.OVER) {
            SqlNode over =
                    whole.getOperator()
                            .createCall(
                                    HERE,
                                    call.getOperator()
                                            .createCall(
                                                    HERE,
                                                    keepsNulls
                                                            ? SqlStdOperatorTable
                                                                    .ARRAY_VALUE_CONSTRUCTOR
                                                                    .createCall(HERE, value)
                                                            : value),
                                    whole.operand(1));
            return keepsNulls ? first(over) : over;
        }
        SqlNode counts =
                keepsNulls
                        ? SqlLiteral.createBoolean(true, HERE)
                        : SqlStdOperatorTable.IS_NOT_NULL.createCall(HERE, value);
        counts =
                given.getKind() == SqlKind.FILTER
                        ? SqlStdOperatorTable.AND.createCall(HERE, counts, given.operand(1))
                        : counts;
        SqlNodeList keys = new SqlNodeList(HERE);
        whole.<SqlNodeList>operand(1)
                .forEach(key -> keys.add(name.equals("LAST_VALUE") ? reversed(key) : key));
        if (picks) {
            keys.add(SqlLiteral.createCharString(CollectionKind.ONLY_FIRST, HERE));
        }
        SqlNode array =
                SqlText.nullable(
                        SqlStdOperatorTable.FILTER.createCall(
                                HERE,
                                SqlLibraryOperators.ARRAY_AGG.createCall(
                                        call.getFunctionQuantifier(), HERE, value, keys),
                                counts));
        return picks
                ? first(array)
                : JOIN.createCall(
                        HERE,
                        array,
                        call.operandCount() > 1
                                ? call.operand(1)
                                : SqlLiteral.createCharString(",", HERE));
    }

    private static SqlNode first(SqlNode array) {
        return SqlStdOperatorTable.ITEM.createCall(
                HERE, array, SqlLiteral.createExactNumeric("1", HERE));
    }

    /** Unless it says otherwise, NULL is the least value in both directions. */
    private static SqlNode reversed(SqlNode key) {
        return switch (key.getKind()) {
            case NULLS_FIRST ->
                    SqlStdOperatorTable.NULLS_LAST.createCall(
                            HERE, reversed(((SqlCall) key).operand(0)));
            case NULLS_LAST ->
                    SqlStdOperatorTable.NULLS_FIRST.createCall(
                            HERE, reversed(((SqlCall) key).operand(0)));
            case DESCENDING -> ((SqlCall) key).operand(0);
            default -> SqlStdOperatorTable.DESC.createCall(HERE, key);
        };
    }
}
