package dev.flinkivm.sql.syntax;

import dev.flinkivm.IvmException;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.util.Lists;
import dev.flinkivm.util.Sql;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlDialect;
import org.apache.calcite.sql.SqlIdentifier;
import org.apache.calcite.sql.SqlJoin;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlLiteral;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlNodeList;
import org.apache.calcite.sql.SqlSelect;
import org.apache.calcite.sql.dialect.CalciteSqlDialect;
import org.apache.calcite.sql.fun.SqlCase;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.calcite.sql.parser.SqlParserPos;
import org.apache.calcite.sql.util.SqlBasicVisitor;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.operations.PlannerQueryOperation;
import org.jspecify.annotations.Nullable;

/** Between a query's syntax, and text that Flink's parser takes. */
final class SqlText {
    private static final SqlDialect DIALECT =
            new CalciteSqlDialect(SqlDialect.EMPTY_CONTEXT.withIdentifierQuoteString("`")) {
                @Override
                public void quoteStringLiteral(
                        StringBuilder out, @Nullable String charset, String text) {
                    out.append(Sql.text(text));
                }
            };

    /** A literal is matched only to be passed over. */
    private static final String FULL_NAME =
            "'[^']*+'|`(%1$s)`\\.`(%1$s)`\\.`(%1$s)`".formatted("(?:[^`]|``)*+");

    private SqlText() {}

    static SqlNode parse(PlannerBase planner, String sql) {
        return planner.createFlinkPlanner().parser().parse(sql);
    }

    /**
     * Validated SQL, in which each column has its table. Flink 1.20 writes it without its LATERALs,
     * so they are put back.
     */
    static SqlNode parseValidated(PlannerBase planner, String sql) {
        SqlNode query = parse(planner, sql);
        for (SqlCall call : calls(query)) {
            if (call instanceof SqlJoin join
                    && join.getRight() instanceof SqlCall item
                    && item.getKind() == SqlKind.AS
                    && (item.operand(0).isA(SqlKind.QUERY)
                            || item.operand(0).getKind() == SqlKind.COLLECTION_TABLE)
                    && reads(item, aliases(join.getLeft()))) {
                item.setOperand(
                        0,
                        SqlStdOperatorTable.LATERAL.createCall(
                                item.getParserPosition(), item.<SqlNode>operand(0)));
            }
        }
        return query;
    }

    private static List<String> aliases(SqlNode from) {
        return from instanceof SqlJoin join
                ? Lists.concat(aliases(join.getLeft()), aliases(join.getRight()))
                : List.of(Calcite.alias(from));
    }

    /** Whether a subquery names one of these tables, and has none of that name itself. */
    private static boolean reads(SqlNode subquery, List<String> tables) {
        Set<String> outer = new HashSet<>(tables);
        Set<String> named = new HashSet<>();
        subquery.accept(
                new SqlBasicVisitor<@Nullable Void>() {
                    @Override
                    public @Nullable Void visit(SqlCall call) {
                        if (call instanceof SqlSelect select && select.getFrom() != null) {
                            aliases(select.getFrom()).forEach(outer::remove);
                        }
                        return super.visit(call);
                    }

                    @Override
                    public @Nullable Void visit(SqlIdentifier name) {
                        if (!name.isSimple()) {
                            named.add(name.names.get(0));
                        }
                        return null;
                    }
                });
        return !Collections.disjoint(outer, named);
    }

    /**
     * The full names that some pattern follows in validated SQL, where each table and function has
     * one.
     */
    static List<List<String>> paths(String sql, String followedBy) {
        return Pattern.compile(FULL_NAME + followedBy)
                .matcher(sql)
                .results()
                .filter(found -> found.group(1) != null)
                .map(
                        found ->
                                IntStream.rangeClosed(1, 3)
                                        .mapToObj(part -> found.group(part).replace("``", "`"))
                                        .toList())
                .distinct()
                .toList();
    }

    static String of(SqlNode node) {
        return node.toSqlString(DIALECT).getSql();
    }

    /**
     * A query as Flink has validated it. Flink's own text will do, except that it has aliases
     * inside expressions where a column of USING was expanded.
     */
    static String of(QueryOperation query) {
        String text = query.asSerializableString();
        return query instanceof PlannerQueryOperation && text.contains("COALESCE(")
                ? of(UsingChains.withoutInnerAliases(syntaxOf(query)))
                : text;
    }

    /** Flink keeps the syntax tree only in the function that writes it out. */
    private static SqlNode syntaxOf(QueryOperation query) {
        try {
            Object writer =
                    read(PlannerQueryOperation.class.getDeclaredField("toSqlString"), query);
            for (java.lang.reflect.Field captured : writer.getClass().getDeclaredFields()) {
                if (read(captured, writer) instanceof SqlNode node) {
                    return node;
                }
            }
            throw new NoSuchFieldException("a syntax tree");
        } catch (ReflectiveOperationException e) {
            throw new IvmException("This Flink does not show a query's syntax: " + e, e);
        }
    }

    private static Object read(java.lang.reflect.Field field, Object owner)
            throws IllegalAccessException {
        field.setAccessible(true);
        return field.get(owner);
    }

    /** The same value, in a type that allows NULL. */
    static SqlNode nullable(SqlNode value) {
        SqlParserPos nowhere = SqlParserPos.ZERO;
        return new SqlCase(
                nowhere,
                null,
                SqlNodeList.of(SqlLiteral.createBoolean(true, nowhere)),
                SqlNodeList.of(value),
                SqlLiteral.createNull(nowhere));
    }

    /** Every call in a syntax tree, each before those inside it. */
    static List<SqlCall> calls(SqlNode node) {
        List<SqlCall> calls = new ArrayList<>();
        node.accept(
                new SqlBasicVisitor<@Nullable Void>() {
                    @Override
                    public @Nullable Void visit(SqlCall call) {
                        calls.add(call);
                        return super.visit(call);
                    }
                });
        return calls;
    }
}
