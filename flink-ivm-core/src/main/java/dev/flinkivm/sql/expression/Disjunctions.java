package dev.flinkivm.sql.expression;

import dev.flinkivm.plan.Feature;
import java.util.List;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlKind;
import org.apache.flink.annotation.Internal;

/** Tells which ORs are better joined side by side than tested on each pair of rows. */
@Internal
public final class Disjunctions {
    /** Beside an equality the pairs may be few, and each side has its own copy of the tables. */
    private static final int MOST_BESIDE_A_KEY = 3;

    private Disjunctions() {}

    /**
     * Whether a condition on a select's tables is one. A side must not rely on another to guard it.
     */
    public static boolean splits(Rex rex, Select select, RexNode condition) {
        List<Select.Use> owners = select.owners(condition);
        if (!rex.features.has(Feature.BRANCHES)
                || !condition.isA(SqlKind.OR)
                || owners.size() < 2
                || Equality.of(rex, condition) != null
                || !Safety.canSort(condition)) {
            return false;
        }
        List<RexNode> sides = RelOptUtil.disjunctions(condition);
        boolean joins =
                sides.stream()
                        .flatMap(side -> rex.conjuncts(side).stream())
                        .anyMatch(
                                part ->
                                        isKey(rex, select, part)
                                                || !Comparison.of(rex, select, part, rex.wraps)
                                                        .isEmpty());
        boolean keyed =
                select.conditions.stream()
                        .flatMap(each -> rex.conjuncts(each).stream())
                        .anyMatch(
                                other ->
                                        isKey(rex, select, other)
                                                && owners.containsAll(select.owners(other)));
        return keyed
                ? joins && sides.size() <= MOST_BESIDE_A_KEY
                : joins || select.uses.size() == 2;
    }

    private static boolean isKey(Rex rex, Select select, RexNode condition) {
        Equality equality = Equality.of(rex, condition);
        return equality != null
                && select.owners(condition).size() == 2
                && select.isLocal(equality.left())
                && select.isLocal(equality.right());
    }
}
