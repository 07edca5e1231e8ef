package dev.flinkivm.sql.group;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Ranking;
import dev.flinkivm.plan.aggregate.Extreme;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.PlaceBounds;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.expression.SumBound;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelFieldCollation;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.rex.RexWindow;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;
import org.apache.flink.annotation.Internal;

/**
 * Translates OVER and LIMIT. What is equal for many rows is computed once for them, and joined
 * back.
 *
 * <pre>{@code
 * SELECT a, SUM(c) OVER (PARTITION BY b), RANK() OVER (ORDER BY c) FROM r
 * -- becomes
 * SELECT a, total, place FROM r
 * JOIN (SELECT b, SUM(c) AS total FROM r GROUP BY b) g ON r.b IS NOT DISTINCT FROM g.b
 * JOIN (each value of c with its place) p ON r.c IS NOT DISTINCT FROM p.c
 * }</pre>
 *
 * <p>ROW_NUMBER, frames and LIMIT tell equal rows apart, so the rows themselves pass through those.
 */
@Internal
public final class Windows {
    private final Rex rex;
    private final Decorrelator decorrelator;
    private final Grouping grouping;

    public Windows(Rex rex, Decorrelator decorrelator, Grouping grouping) {
        this.rex = rex;
        this.decorrelator = decorrelator;
        this.grouping = grouping;
    }

    public Select limit(Sort sort, Select input) {
        if (sort.fetch == null && sort.offset == null) {
            return input;
        }
        Decorrelator.Keyed keyed = decorrelator.close(input, List.of());
        List<RexNode> fields = keyed.select().fields;
        List<Relation.SortKey> order = new ArrayList<>();
        for (RelFieldCollation key : sort.getCollation().getFieldCollations()) {
            order.add(
                    sortKey(
                            fields.get(key.getFieldIndex()),
                            key.getDirection(),
                            key.nullDirection));
        }
        long offset = sort.offset == null ? 0 : count(sort.offset);
        long last =
                sort.fetch == null || count(sort.fetch) == Expressions.MOST_ROWS
                        ? Ranking.Places.UNLIMITED
                        : offset + count(sort.fetch);
        return places(keyed, order, offset, last);
    }

    private long count(RexNode literal) {
        return rex.features.has(Feature.CORRECTED_OPERATORS)
                ? Expressions.rowCount(literal)
                : RexLiteral.intValue(literal);
    }

    /** The row at one place among those that a subquery counts, if they are so many. */
    public Select rowAt(CountBounds.Counted counted, long place) {
        Decorrelator.Keyed keyed = decorrelator.close(counted.rows(), List.of());
        if (counted.distinct()) {
            int keys = keyed.inner().size();
            Select values =
                    decorrelator.distinct(
                            keyed.select()
                                    .with(Lists.concat(keyed.inner(), keyed.select().fields)));
            keyed =
                    new Decorrelator.Keyed(
                            values.with(List.of(values.fields.get(keys))),
                            values.fields.subList(0, keys),
                            keyed.outer(),
                            UnaryOperator.identity());
        }
        return places(
                keyed, List.of(counted.order(keyed.select().fields.get(0))), place - 1, place);
    }

    private Select places(
            Decorrelator.Keyed keyed, List<Relation.SortKey> order, long offset, long last) {
        List<RexNode> fields = keyed.select().fields;
        int partition = keyed.inner().size();
        Select best =
                ranked(
                        new Relation.Ranked(
                                keyed.select().with(Lists.concat(keyed.inner(), fields)),
                                partition,
                                order,
                                new Ranking.Places(
                                        Ranking.Numbering.ROW_NUMBER, offset, last, true, false),
                                List.of(),
                                false,
                                false));
        best.conditions.addAll(rex.same(keyed.outer(), best.fields.subList(0, partition)));
        return best.with(best.fields.subList(partition, partition + fields.size()));
    }

    /** Unless the query says otherwise, Flink puts NULL below every value. */
    private Relation.SortKey sortKey(
            RexNode value,
            RelFieldCollation.Direction direction,
            RelFieldCollation.NullDirection nulls) {
        return new Relation.SortKey(
                rex.asKey(value),
                direction.isDescending(),
                nulls == RelFieldCollation.NullDirection.UNSPECIFIED
                        ? !direction.isDescending()
                        : nulls == RelFieldCollation.NullDirection.FIRST);
    }

    /** A select with the same fields, none of which has OVER. */
    public Select apply(Select select) {
        Select exact =
                select.with(
                        select.fields.stream()
                                .map(field -> Frame.replace(field, this::counting))
                                .toList());
        return withoutCalls(new RunningDistinct(rex, this::withoutCalls).apply(exact));
    }

    /** With OVER, Calcite gives APPROX_COUNT_DISTINCT as a plain COUNT of another name. */
    private RexNode counting(RexOver over) {
        return over.getAggOperator().getName().equals("APPROX_COUNT_DISTINCT")
                        && rex.features.has(Feature.FRAMES)
                ? Frame.over(
                        rex.builder,
                        over.getType(),
                        SqlStdOperatorTable.COUNT,
                        over.getOperands(),
                        over.getWindow(),
                        true)
                : over;
    }

    private Select withoutCalls(Select original) {
        Decorrelator.Keyed keyed = decorrelator.close(withNumbersAsCounts(original), List.of());
        int width = original.fields.size();
        Select base = keyed.select().with(Lists.concat(keyed.select().fields, keyed.inner()));
        List<RexOver> all = Frame.calls(base.fields);
        // A bound on a join's one rank, which comes later, may cut its tables down.
        boolean ranksJoin =
                rex.features.has(Feature.BRANCHES)
                        && base.uses.size() > 1
                        && all.size() == 1
                        && isRank(all.get(0));
        // Keys that span tables would close a cycle, or could not be joined on at all.
        if (base.uses.size() > 1
                && !ranksJoin
                && all.stream()
                        .anyMatch(
                                over ->
                                        isJoinedBack(over)
                                                && !isOfOneTable(
                                                        keyed.select(),
                                                        Lists.concat(
                                                                keyed.inner(), keysOf(over))))) {
            base = decorrelator.flat(base);
        }
        Select select = base.with(base.fields);
        for (List<RexOver> calls = next(select); !calls.isEmpty(); calls = next(select)) {
            List<RexNode> partition =
                    Lists.concat(
                            select.fields.subList(width, select.fields.size()),
                            calls.get(0).getWindow().partitionKeys.stream()
                                    .map(rex::asKey)
                                    .toList());
            select =
                    isJoinedBack(calls.get(0)) && !ranksJoin
                            ? joinBack(select, base, partition, calls)
                            : passThrough(select, partition, calls);
        }
        select.conditions.addAll(
                rex.same(keyed.outer(), select.fields.subList(width, select.fields.size())));
        return select.with(
                select.fields.subList(0, width).stream().map(rex.totals::guard).toList());
    }

    /**
     * A ROW_NUMBER beside a frame of ROWS in the same order becomes that frame's count, so that
     * both break ties alike.
     */
    private Select withNumbersAsCounts(Select select) {
        List<RexWindow> frames =
                Frame.calls(select.fields).stream()
                        .filter(over -> frame(over) == Frame.ROWS_SO_FAR)
                        .map(RexOver::getWindow)
                        .toList();
        Function<RexOver, RexNode> asCount =
                over ->
                        frames.stream()
                                .filter(
                                        window ->
                                                frame(over) == Frame.ROW_NUMBER
                                                        && window.partitionKeys.equals(
                                                                over.getWindow().partitionKeys)
                                                        && window.orderKeys.equals(
                                                                over.getWindow().orderKeys))
                                .findFirst()
                                .map(
                                        window ->
                                                Frame.over(
                                                        rex.builder,
                                                        over.getType(),
                                                        SqlStdOperatorTable.COUNT,
                                                        List.of(),
                                                        window,
                                                        false))
                                .orElse(over);
        return select.with(
                select.fields.stream().map(field -> Frame.replace(field, asCount)).toList());
    }

    private static Frame frame(RexOver over) {
        return requireNonNull(Frame.of(over));
    }

    private static boolean isJoinedBack(RexOver over) {
        return frame(over) != Frame.ROW_NUMBER
                && frame(over) != Frame.ROWS_SO_FAR
                && frame(over) != Frame.OTHER;
    }

    private static boolean isRank(RexOver over) {
        return frame(over) == Frame.RANK || frame(over) == Frame.DENSE_RANK;
    }

    /**
     * Whether a call is for {@link FrameCalls}. That takes all which tell ties apart in one order,
     * so that they do so alike.
     */
    static boolean isFramed(RexOver over, Select select) {
        return !isJoinedBack(over)
                && Frame.calls(select.fields).stream()
                        .anyMatch(other -> frame(other) == Frame.OTHER && sortAlike(over, other));
    }

    private static boolean sortAlike(RexOver a, RexOver b) {
        return a.getWindow().partitionKeys.equals(b.getWindow().partitionKeys)
                && a.getWindow().orderKeys.equals(b.getWindow().orderKeys);
    }

    private List<RexNode> keysOf(RexOver over) {
        return Lists.concat(
                over.getWindow().partitionKeys,
                order(over).stream().map(Relation.SortKey::value).toList());
    }

    /** Whether some keys can be joined on. */
    public static boolean isOfOneTable(Select select, List<RexNode> keys) {
        return keys.stream().allMatch(Safety::neverFails)
                && keys.stream().flatMap(key -> select.owners(key).stream()).distinct().count()
                        <= 1;
    }

    private List<Relation.SortKey> order(RexOver over) {
        return frame(over) == Frame.PARTITION
                ? List.of()
                : over.getWindow().orderKeys.stream()
                        .map(key -> sortKey(key.left, key.getDirection(), key.getNullDirection()))
                        .toList();
    }

    /** Some calls that are left and share a window. Those that are joined back go first. */
    private static List<RexOver> next(Select select) {
        List<RexOver> all = Frame.calls(select.fields);
        RexOver first =
                all.stream().min(Comparator.comparing(over -> !isJoinedBack(over))).orElse(null);
        if (first != null && isFramed(first, select)) {
            return all.stream()
                    .filter(over -> !isJoinedBack(over) && sortAlike(over, first))
                    .toList();
        }
        return first == null
                ? List.of()
                : all.stream()
                        .filter(
                                over ->
                                        frame(over) == frame(first)
                                                && over.getWindow().equals(first.getWindow()))
                        .toList();
    }

    private Select joinBack(
            Select select, Select base, List<RexNode> partition, List<RexOver> calls) {
        List<Relation.SortKey> order = order(calls.get(0));
        List<RexNode> keys =
                Lists.concat(partition, order.stream().map(Relation.SortKey::value).toList());
        Select values;
        if (frame(calls.get(0)) == Frame.PARTITION) {
            BitSet distinct =
                    Bits.of(
                            Lists.range(calls.size()).stream()
                                    .filter(
                                            i ->
                                                    calls.get(i).isDistinct()
                                                            && Frame.formula(calls.get(i))
                                                                    != Extreme.EXTREME)
                                    .toList());
            values =
                    grouping.group(
                            new Decorrelator.Keyed(
                                    base.with(keys),
                                    List.of(),
                                    List.of(),
                                    UnaryOperator.identity()),
                            aggregates(calls),
                            distinct);
        } else {
            values =
                    ranked(
                            base.with(keys),
                            partition.size(),
                            calls,
                            frame(calls.get(0)) == Frame.RANGE_SO_FAR);
        }
        select.join(values).conditions.addAll(rex.same(keys, values.fields));
        select.fields = select.fields.stream().map(results(calls, values, keys.size())).toList();
        return select;
    }

    private Select passThrough(Select select, List<RexNode> partition, List<RexOver> calls) {
        UnaryOperator<RexNode> withoutCalls =
                Frame.replacing(calls, call -> rex.nullOf(calls.get(call).getType()));
        List<RexNode> read =
                Expressions.columnsOf(select.fields.stream().map(withoutCalls).toList());
        List<RexNode> fields = new ArrayList<>(partition);
        List<Integer> places = read.stream().map(column -> Lists.place(fields, column)).toList();
        Select rows =
                isFramed(calls.get(0), select)
                        ? FrameCalls.select(
                                rex,
                                select.with(fields),
                                partition.size(),
                                order(calls.get(0)),
                                calls)
                        : ranked(
                                select.with(fields), partition.size(), calls, isRank(calls.get(0)));
        // The calls are replaced first, while they are still equal to those in the list.
        UnaryOperator<RexNode> columns =
                Expressions.substitution(read, Lists.pick(rows.fields, places));
        return rows.with(
                select.fields.stream()
                        .map(results(calls, rows, fields.size()))
                        .map(columns)
                        .toList());
    }

    /** Replaces the calls by a select's last fields. Calls for a place all share one. */
    private UnaryOperator<RexNode> results(List<RexOver> calls, Select values, int first) {
        if (calls.stream().allMatch(over -> Frame.formula(over) != null)) {
            rex.totals.add(values.fields.subList(first, values.fields.size()));
        }
        int last = values.fields.size() - 1;
        return Frame.replacing(
                calls,
                call ->
                        rex.cast(
                                values.fields.get(Math.min(first + call, last)),
                                calls.get(call).getType()));
    }

    private List<Relation.Call> aggregates(List<RexOver> calls) {
        return calls.stream()
                .map(
                        over ->
                                new Relation.Call(
                                        requireNonNull(Frame.formula(over)),
                                        over.isA(SqlKind.MAX),
                                        over.getOperands(),
                                        null,
                                        rex.plain(over.getType()),
                                        Calls.label(
                                                rex,
                                                over.getAggOperator(),
                                                over.isDistinct(),
                                                over.getOperands())))
                .toList();
    }

    private Select ranked(Select input, int partition, List<RexOver> calls, boolean peers) {
        Frame frame = frame(calls.get(0));
        boolean running = frame == Frame.ROWS_SO_FAR || frame == Frame.RANGE_SO_FAR;
        Ranking.Numbering numbering =
                running ? Ranking.Numbering.ROW_NUMBER : Ranking.Numbering.valueOf(frame.name());
        return ranked(
                new Relation.Ranked(
                        input,
                        partition,
                        order(calls.get(0)),
                        new Ranking.Places(numbering, 0, Ranking.Places.UNLIMITED, !running, false),
                        running ? aggregates(calls) : List.of(),
                        peers,
                        false));
    }

    private Select ranked(Relation.Ranked relation) {
        return Select.of(
                rex.columns.useOf(relation, "ordered " + Decorrelator.nameOf(relation.input())));
    }

    /**
     * Gives a select's rankings the bounds that a condition sets on their places and sums, and
     * returns the rest of it.
     */
    public RexNode narrow(Select select, RexNode condition) {
        List<RexNode> conjuncts = RelOptUtil.conjunctions(condition);
        List<RexNode> rest =
                conjuncts.stream().filter(conjunct -> !bounds(select, conjunct)).toList();
        return rest.size() == conjuncts.size() ? condition : rex.and(rest);
    }

    private boolean bounds(Select select, RexNode conjunct) {
        for (Select.Use use : select.owners(conjunct)) {
            if (use.relation() instanceof Relation.Ranked ranked && ranked.calls().isEmpty()) {
                PlaceBounds bounds =
                        PlaceBounds.of(
                                rex.builder, conjunct, use.first() + ranked.input().fields.size());
                if (bounds != null) {
                    select.uses.set(
                            select.uses.indexOf(use),
                            use.with(ranked.with(bounds.narrow(ranked.places()))));
                    return true;
                }
            } else if (use.relation() instanceof Relation.Ranked ranked
                    && rex.features.has(Feature.FRAMES)) {
                List<SumBound> bounds = SumBound.of(rex.builder, conjunct, use, ranked);
                if (bounds != null) {
                    select.uses.set(select.uses.indexOf(use), use.with(ranked.within(bounds)));
                    return true;
                }
            }
        }
        return false;
    }
}
