package dev.flinkivm.sql.lower;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Expand;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.sql.code.FunctionCode;
import dev.flinkivm.sql.code.Projections;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.sql.expression.TimeTest;
import dev.flinkivm.sql.input.InputTable;
import dev.flinkivm.sql.input.Inputs;
import dev.flinkivm.sql.join.Decorrelator;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Bits;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import java.util.function.UnaryOperator;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.types.logical.LogicalType;
import org.jspecify.annotations.Nullable;

/** Turns selects and relations into plan nodes. */
@Internal
public final class Lowering {
    final Rex rex;
    final Features features;
    final Projections projections;
    final FunctionCode functions;

    /**
     * Fields that are computed before a join if they can be: so that an index finds them, or so
     * that only their values are listed.
     */
    public final Set<RexNode> earlyFields = new HashSet<>();

    /** The first side of each OR that has been split, and the whole. */
    final Map<RexNode, RexNode> splitAt = new HashMap<>();

    private final Inputs inputs;
    private final Aggregates aggregates = new Aggregates(this);
    private final Rankings rankings = new Rankings(this, aggregates);
    private final IdentityHashMap<Relation, Node> lowered = new IdentityHashMap<>();
    private final Map<String, LogicalType> variableTypes = new HashMap<>();

    public Lowering(
            Rex rex,
            Inputs inputs,
            Projections projections,
            FunctionCode functions,
            Features features) {
        this.functions = functions;
        this.features = features;
        this.rex = rex;
        this.inputs = inputs;
        this.projections = projections;
    }

    public Map<String, LogicalType> variableTypes() {
        return variableTypes;
    }

    String nameVariable(RexNode expression) {
        String name = rex.columns.describe(expression);
        // Two subqueries may call different things by one name.
        while (!variableTypes
                .computeIfAbsent(name, unused -> Expressions.logical(expression).copy(true))
                .equals(Expressions.logical(expression).copy(true))) {
            name += "'";
        }
        return name;
    }

    /** The padded side of an outer join counts as its table if that has no key. */
    Atom.Kind kindOf(Relation relation) {
        if (relation instanceof Relation.Scan scan && Scans.tableOf(scan.leaf()) != null) {
            return inputs.table(scan).declaresKey()
                    ? Atom.Kind.TABLE_WITH_KEY
                    : Atom.Kind.TABLE_WITHOUT_KEY;
        }
        boolean padsKeyless =
                relation instanceof Relation.Union union
                        && union.paddedKeys() > 0
                        && union.branches().get(0).uses.size() == 1
                        && kindOf(union.branches().get(0).uses.get(0).relation())
                                == Atom.Kind.TABLE_WITHOUT_KEY;
        return padsKeyless ? Atom.Kind.TABLE_WITHOUT_KEY : Atom.Kind.DERIVED;
    }

    double changeRate(Node node) {
        return node.bottomUp().stream()
                .filter(Node.Input.class::isInstance)
                .mapToDouble(input -> inputs.changeRate(((Node.Input) input).index()))
                .sum();
    }

    /** A closed select's rows, each as often as it occurs. */
    public Node rows(Select original) {
        Select select = withoutRejectedPadding(original);
        if (select.uses.size() == 1) {
            return atom(select.uses.get(0), select.conditions, select.fields);
        }
        if (select.uses.isEmpty()) {
            return projections.calc(
                    new Node.Unit(), select.conditions, select.fields, column -> -1);
        }
        List<Branches.Branch> branches = Branches.ofOuterJoins(select);
        if (branches.size() > 1) {
            return new Node.Union(
                    branches.stream().map(branch -> rows(branch.select())).toList(),
                    select.fields.size());
        }
        List<Node> sides =
                Branches.ofDisjunctions(this, branches, Branches.Overlap.TESTED).stream()
                        .map(side -> joined(side.select()))
                        .toList();
        return sides.size() == 1 ? sides.get(0) : new Node.Union(sides, select.fields.size());
    }

    private Node joined(Select select) {
        KeyTree tree = keyTree(select);
        if (tree == null) {
            return overJoinTree(select);
        }
        if (!features.has(Feature.OWN_COLUMN_ORDER)) {
            // Stored rows have their columns in the order in which this reads them.
            overJoinTree(select);
        }
        return new KeyJoinLowering(rex, tree, select.fields).lower(this, projections);
    }

    @Nullable KeyTree keyTree(Select select) {
        KeyTree tree =
                features.has(Feature.KEY_JOINS)
                        ? KeyTree.of(rex, inputs, select, features.has(Feature.PLANNED_FOR_EXPIRY))
                        : null;
        return tree != null
                        && (features.has(Feature.COPIED_TABLES)
                                || features.has(Feature.SHARDED_JOINS)
                                || KeyJoinLowering.hasCommonKey(tree))
                ? tree
                : null;
    }

    /**
     * An aggregate over the rows of a join along keys, if annotations could not summarise them
     * anyway: where its groups span two of the root's links, a join tree lists the root's rows too.
     * Also if rows expire, since only that join knows which rows are pointed at.
     */
    Relation.Group flattened(Relation.Group group) {
        Select select = group.input();
        List<RexNode> read = new ArrayList<>(select.fields);
        group.calls().forEach(call -> read.addAll(call.expressions()));
        Select rows = select.with(Expressions.columnsOf(read));
        KeyTree tree = keyTree(rows);
        if (tree == null) {
            return group;
        }
        List<RexNode> spanning =
                Lists.concat(select.fields.stream().map(tree::overTables).toList(), tree.leftover);
        boolean pointsAt = features.has(Feature.PLANNED_FOR_EXPIRY) && !group.calls().isEmpty();
        // A salt is a hash of its table's row, and must be the same wherever it is computed.
        boolean salted =
                features.has(Feature.MENDED_QUERIES)
                        && read.stream()
                                .anyMatch(
                                        field ->
                                                Expressions.contains(
                                                        field,
                                                        part -> Expressions.is(part, Rex.SALT)));
        if (salted || (tree.linksRead(spanning) < 2 && !pointsAt)) {
            return group;
        }
        Select flat =
                Select.of(
                        rex.columns.useLike(
                                new Relation.Flat(rows),
                                "rows of " + Decorrelator.nameOf(select),
                                rows.fields));
        UnaryOperator<RexNode> overFlat = Expressions.substitution(rows.fields, flat.fields);
        List<Relation.Call> calls =
                group.calls().stream().map(call -> call.with(overFlat)).toList();
        return new Relation.Group(
                flat.with(select.fields.stream().map(overFlat).toList()), calls, group.total());
    }

    private Node overJoinTree(Select select) {
        JoinGraph graph = new JoinGraph(this, select);
        Enumerated row = new Enumerated(rex, graph);
        List<RexNode> fields =
                select.fields.stream()
                        .map(
                                field ->
                                        row.read(
                                                field,
                                                graph.isVariable(field)
                                                        || (earlyFields.contains(field)
                                                                && graph.isEarly(field))))
                        .toList();
        graph.leftover.forEach(condition -> row.read(condition, false));
        return projections.calc(
                graph.plan(row.outputs(), List.of(), Join.Mode.ROWS, List.of()).node(),
                graph.leftover,
                fields,
                row::position);
    }

    /** One use, filtered and mapped. */
    Node atom(Select.Use use, List<RexNode> conditions, List<RexNode> fields) {
        ToIntFunction<RexNode> column =
                reference -> ((RexInputRef) reference).getIndex() - use.first();
        if (use.relation() instanceof Relation.Scan scan) {
            InputTable table = inputs.table(scan);
            table.filterBy(conditions, column);
            Expressions.columnsOf(Lists.concat(fields, conditions))
                    .forEach(reference -> table.position(column.applyAsInt(reference)));
            List<RexNode> key =
                    Lists.concat(fields, conditions).stream().anyMatch(TimeTest::isIn)
                            ? Lists.pick(use.columns(), table.enforcedKey(false))
                            : List.of();
            key.forEach(reference -> table.position(column.applyAsInt(reference)));
            return projections.calc(
                    table.node(),
                    key,
                    conditions,
                    fields,
                    reference -> table.position(column.applyAsInt(reference)));
        }
        if (use.relation() instanceof Relation.Union union) {
            List<Node> branches = new ArrayList<>();
            for (Select branch : union.branches()) {
                UnaryOperator<RexNode> inBranch =
                        Expressions.substitution(use.columns(), branch.fields);
                Select narrowed = branch.with(fields.stream().map(inBranch).toList());
                conditions.stream().map(inBranch).forEach(narrowed.conditions::add);
                branches.add(rows(narrowed));
            }
            int last = use.columns().size() - 1;
            List<Integer> joinKeys = Lists.range(last).subList(last - union.paddedKeys(), last);
            return new Node.Union(
                    List.copyOf(branches),
                    fields.size(),
                    among(fields, use, union.key()),
                    among(fields, use, joinKeys.isEmpty() ? null : joinKeys));
        }
        if (use.relation() instanceof Relation.Ranked ranked) {
            if (ranked.peers() && ranked.calls().isEmpty()) {
                return atom(use.with(rankings.withTies(ranked)), conditions, fields);
            }
            boolean read =
                    !Expressions.references(Lists.concat(fields, conditions))
                            .get(
                                    use.first() + ranked.input().fields.size(),
                                    use.first() + use.columns().size())
                            .isEmpty();
            return projections.calc(rankings.lower(ranked, read), conditions, fields, column);
        }
        if (use.relation() instanceof Relation.Expanded expanded) {
            return expanded(use, expanded, conditions, fields);
        }
        int keyWidth =
                use.relation() instanceof Relation.Group group ? group.input().fields.size() : 0;
        return projections.calc(
                shared(use.relation()),
                use.columns().subList(0, keyWidth),
                conditions,
                fields,
                column);
    }

    /**
     * Only the columns that are read pass through a table function, and only the rows that can be
     * wanted.
     */
    private Node expanded(
            Select.Use use,
            Relation.Expanded relation,
            List<RexNode> conditions,
            List<RexNode> fields) {
        Select input = relation.input().with(relation.input().fields);
        int added = use.first() + input.fields.size();
        Predicate<RexNode> isOfInput =
                each -> Expressions.references(List.of(each)).length() <= added;
        UnaryOperator<RexNode> inInput =
                Expressions.substitution(
                        use.columns().subList(0, input.fields.size()), input.fields);
        List<RexNode> later = new ArrayList<>();
        for (RexNode condition : conditions) {
            if (isOfInput.test(condition) && Safety.canSort(condition)) {
                input.conditions.add(inInput.apply(condition));
            } else {
                later.add(condition);
            }
        }
        List<RexNode> carried =
                Expressions.columnsOf(Lists.concat(fields, later)).stream()
                        .filter(isOfInput)
                        .toList();
        List<RexNode> columns = new ArrayList<>(carried.stream().map(inInput).toList());
        Projection.Code code =
                functions.tableFunction(
                        relation.function(), operand -> Lists.place(columns, operand));
        Node rows =
                new Expand(
                        rows(input.with(columns)),
                        code,
                        use.columns().subList(input.fields.size(), use.columns().size()).stream()
                                .map(rex.columns::describe)
                                .toList());
        return projections.calc(
                rows,
                later,
                fields,
                reference ->
                        isOfInput.test(reference)
                                ? EqualValues.indexOf(carried, reference)
                                : columns.size() + ((RexInputRef) reference).getIndex() - added);
    }

    /** Where some of a use's columns are among the fields, if they all are. */
    private static @Nullable List<Integer> among(
            List<RexNode> fields, Select.Use use, @Nullable List<Integer> columns) {
        List<Integer> places =
                columns == null
                        ? null
                        : columns.stream()
                                .map(own -> EqualValues.indexOf(fields, use.columns().get(own)))
                                .toList();
        return places == null || places.contains(-1) ? null : places;
    }

    private Node shared(Relation relation) {
        Node node = lowered.get(relation);
        if (node == null) {
            if (relation instanceof Relation.SetOperation set) {
                node =
                        new Node.SetOperation(
                                rows(set.left()), rows(set.right()), set.subtract(), set.all());
            } else if (relation instanceof Relation.Flat flat) {
                node = rows(flat.select());
            } else if (relation instanceof Relation.Framed framed) {
                node = new Framings(this, framed).lower();
            } else if (relation instanceof Relation.Rollup rollup) {
                node = aggregates.lower(rollup);
            } else {
                node = aggregates.lower((Relation.Group) relation);
            }
            lowered.put(relation, node);
        }
        return node;
    }

    /**
     * Where a condition rejects the NULLs of one branch of two, only the other is left: the outer
     * join was an inner one.
     *
     * <pre>{@code
     * SELECT * FROM r LEFT JOIN s ON r.b = s.b WHERE s.c > 0
     * -- becomes
     * SELECT * FROM r JOIN s ON r.b = s.b WHERE s.c > 0
     * }</pre>
     */
    private Select withoutRejectedPadding(Select original) {
        return withoutRejectedPadding(original, new ArrayList<>());
    }

    /** The same below an aggregate, whose calls are rewritten to fit. */
    Relation.Group withoutRejectedPadding(Relation.Group group) {
        List<UnaryOperator<RexNode>> rewrites = new ArrayList<>();
        Select input = withoutRejectedPadding(group.input(), rewrites);
        List<Relation.Call> calls = new ArrayList<>(group.calls());
        rewrites.forEach(rewrite -> calls.replaceAll(call -> call.with(rewrite)));
        return new Relation.Group(input, calls, group.total());
    }

    /** The same, and lists the rewrites that other expressions over the select need. */
    private Select withoutRejectedPadding(Select original, List<UnaryOperator<RexNode>> rewrites) {
        for (Select.Use use : original.uses) {
            if (use.relation() instanceof Relation.Union union && union.branches().size() == 2) {
                List<RexNode> padding = union.branches().get(1).fields;
                BitSet nulls =
                        Bits.of(
                                Lists.range(padding.size()).stream()
                                        .filter(i -> RexUtil.isNullLiteral(padding.get(i), true))
                                        .map(i -> use.first() + i)
                                        .toList());
                if (!nulls.isEmpty()
                        && original.conditions.stream()
                                .anyMatch(condition -> Safety.rejects(condition, nulls))) {
                    Select real = union.branches().get(0);
                    UnaryOperator<RexNode> inBranch =
                            Expressions.substitution(use.columns(), real.fields);
                    Select select = original.with(original.fields);
                    select.uses.remove(use);
                    select.join(real).rewrite(inBranch);
                    rewrites.add(inBranch);
                    return withoutRejectedPadding(select, rewrites);
                }
            }
        }
        return original;
    }

    List<String> describe(List<RexNode> expressions) {
        return expressions.stream().map(this::nameVariable).toList();
    }
}
