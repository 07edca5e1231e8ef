package dev.flinkivm.sql.lower;

import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.group.Windows;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rex.RexNode;

/**
 * Ranks the rows of a join by ranking their keys, and joining those back. Under a bound, {@link
 * TopPushdown} first cuts each table to its best rows and their ties.
 *
 * <p>A NULL in one term of a sum makes all rows of the other tables tie. So those results are a
 * branch of their own, which is only counted until it has a wanted rank.
 */
final class TiedRanks {
    private final Lowering lowering;
    private final Rex rex;
    private final Relation.Ranked ranked;
    private final int width;

    TiedRanks(Lowering lowering, Relation.Ranked ranked) {
        this.lowering = lowering;
        this.rex = lowering.rex;
        this.ranked = ranked;
        this.width = ranked.input().fields.size();
    }

    /** The input's fields, and then the rank. */
    Relation rows() {
        List<Select> branches = branches().stream().map(this::joinable).toList();
        List<Select> keys = branches.stream().map(branch -> branch.with(keysOf(branch))).toList();
        String name = Decorrelator.nameOf(ranked.input());
        Select all =
                keys.size() == 1
                        ? keys.get(0)
                        : Select.of(
                                rex.columns.use(
                                        new Relation.Union(keys),
                                        "keys of " + name,
                                        keys.get(0).fields.stream()
                                                .map(rex.columns::describe)
                                                .toList(),
                                        keys.get(0).fields.stream()
                                                .map(key -> rex.nullable(key.getType()))
                                                .toList()));
        List<Relation.SortKey> order =
                Lists.range(ranked.order().size()).stream()
                        .map(
                                i ->
                                        ranked.order()
                                                .get(i)
                                                .with(all.fields.get(ranked.partition() + i)))
                        .toList();
        Select ranks =
                Select.of(
                        rex.columns.useOf(
                                new Relation.Ranked(
                                        all,
                                        ranked.partition(),
                                        order,
                                        ranked.places(),
                                        List.of(),
                                        false,
                                        true),
                                "ordered " + name));
        List<Select> results = new ArrayList<>();
        for (Select branch : branches) {
            Select rows =
                    branch.with(
                            Lists.concat(
                                    branch.fields.subList(0, width),
                                    List.of(ranks.fields.get(all.fields.size()))));
            rows.join(ranks).conditions.addAll(rex.same(keysOf(branch), ranks.fields));
            results.add(rows);
        }
        return new Relation.Union(results);
    }

    private List<RexNode> keysOf(Select branch) {
        return Lists.concat(
                branch.fields.subList(0, ranked.partition()),
                branch.fields.subList(width, branch.fields.size()));
    }

    /** Keys that span tables would close a cycle. */
    private Select joinable(Select branch) {
        return branch.uses.size() == 1 || Windows.isOfOneTable(branch, keysOf(branch))
                ? branch
                : new Decorrelator(rex).flat(branch);
    }

    /** Each has the input's fields, and then the value of each key. */
    private List<Select> branches() {
        TopPushdown whole = new TopPushdown(lowering, ranked);
        if (!whole.applies()) {
            return List.of(ranked.withKeys());
        }
        List<RexNode> terms =
                whole.terms().stream().filter(term -> term.getType().isNullable()).toList();
        Select rows = ranked.withKeys();
        List<Select> branches = new ArrayList<>();
        for (RexNode term : terms) {
            List<RexNode> fields = new ArrayList<>(rows.fields);
            fields.set(
                    width + whole.sumKey(),
                    rex.nullOf(whole.key(whole.sumKey()).value().getType()));
            Select absent = rows.with(fields);
            absent.conditions.add(rex.isNull(term));
            branches.add(best(absent));
            rows.conditions.add(rex.isNotNull(term));
        }
        branches.add(0, best(rows));
        return branches;
    }

    private Select best(Select rows) {
        TopPushdown pushdown = new TopPushdown(lowering, ranked.over(rows, ranked.places(), false));
        Select best = pushdown.apply();
        return best.with(
                Lists.concat(
                        best.fields.subList(0, width),
                        Lists.range(ranked.order().size()).stream()
                                .map(i -> pushdown.key(i).value())
                                .toList()));
    }
}
