package dev.flinkivm.sql.lower;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.plan.Atom;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Inequality;
import dev.flinkivm.plan.Join;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Node;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.tree.RangePlanner;
import dev.flinkivm.plan.tree.RegionPlanner;
import dev.flinkivm.sql.expression.Comparison;
import dev.flinkivm.sql.expression.Equality;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Labels;
import dev.flinkivm.sql.expression.Relation;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.expression.Safety;
import dev.flinkivm.sql.expression.Select;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexUtil;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.fun.SqlStdOperatorTable;

/**
 * A select as a hypergraph: its conditions sorted into filters, variables, inequalities and
 * leftover predicates.
 */
final class JoinGraph {
    private final Lowering lowering;
    private final Rex rex;
    private final Select select;
    private final Map<Select.Use, List<RexNode>> filters = new HashMap<>();

    /** Conditions across atoms, which are checked during enumeration. */
    final List<RexNode> leftover = new ArrayList<>();

    /** The inequalities between two atoms, each with its condition's text. */
    private final Map<Comparison, String> comparisons = new LinkedHashMap<>();

    /**
     * The expressions over one atom that are variables. Those known to be equal have one
     * representative.
     */
    private final List<RexNode> terms = new ArrayList<>();

    private final List<Integer> representative = new ArrayList<>();
    private final BitSet neverNull = new BitSet();
    private final List<Integer> variables = new ArrayList<>();

    /** Of equal columns, the one that the query selects gives the variable its name. */
    private final List<RexNode> firstAskedAs = new ArrayList<>();

    JoinGraph(Lowering lowering, Select select) {
        this.lowering = lowering;
        this.rex = lowering.rex;
        this.select = select;
        select.uses.forEach(use -> filters.put(use, new ArrayList<>()));
        for (RexNode condition :
                select.conditions.stream().flatMap(each -> rex.conjuncts(each).stream()).toList()) {
            Equality equality = Equality.of(rex, condition);
            if (select.owners(condition).size() <= 1) {
                filtersOf(owner(condition)).add(condition);
            } else if (equality != null
                    && select.isLocal(equality.left())
                    && select.isLocal(equality.right())) {
                int left = find(term(equality.left()));
                int right = find(term(equality.right()));
                representative.set(Math.max(left, right), Math.min(left, right));
                neverNull.set(
                        Math.min(left, right),
                        !equality.nullSafe() || neverNull.get(left) || neverNull.get(right));
            } else if (!addComparisons(condition)) {
                boolean banded = false;
                for (RexNode bound : ImpliedBands.of(rex, condition)) {
                    banded |= addComparisons(bound);
                }
                leftover.add(banded ? ImpliedBands.exact(rex, condition) : condition);
                addImpliedFilters(condition);
            }
        }
    }

    private boolean addComparisons(RexNode condition) {
        List<Comparison> parts =
                lowering.features.has(Feature.RANGE_JOINS)
                        ? Comparison.of(rex, select, condition, rex.wraps)
                        : List.of();
        for (Comparison comparison : parts) {
            comparisons.put(comparison, rex.columns.condition(condition));
            for (RexNode side : List.of(comparison.left(), comparison.right())) {
                neverNull.set(find(term(side)));
                if (comparison.dropsNaN()) {
                    filtersOf(owner(side)).add(rex.call(SqlStdOperatorTable.EQUALS, side, side));
                }
            }
        }
        return !parts.isEmpty();
    }

    boolean hasInequalities() {
        return !comparisons.isEmpty();
    }

    /**
     * Where every side of an OR says something of one atom, that atom's rows must meet one of
     * those.
     */
    private void addImpliedFilters(RexNode condition) {
        for (Select.Use use :
                condition.isA(SqlKind.OR) ? select.owners(condition) : List.<Select.Use>of()) {
            List<RexNode> sides =
                    RelOptUtil.disjunctions(condition).stream()
                            .map(side -> rex.and(safePartsOn(use, side)))
                            .toList();
            if (sides.stream().noneMatch(RexNode::isAlwaysTrue)) {
                filtersOf(use).add(RexUtil.composeDisjunction(rex.builder, sides));
            }
        }
    }

    private List<RexNode> safePartsOn(Select.Use use, RexNode condition) {
        return RelOptUtil.conjunctions(condition).stream()
                .filter(part -> select.owners(part).equals(List.of(use)) && Safety.neverFails(part))
                .toList();
    }

    private List<RexNode> filtersOf(Select.Use use) {
        return requireNonNull(filters.get(use));
    }

    private Select.Use owner(RexNode expression) {
        return select.owners(expression).stream().findFirst().orElse(select.uses.get(0));
    }

    private int term(RexNode expression) {
        int known = EqualValues.indexOf(terms, expression);
        if (known >= 0) {
            return known;
        }
        terms.add(Expressions.bare(expression));
        representative.add(terms.size() - 1);
        return terms.size() - 1;
    }

    private int find(int term) {
        return representative.get(term) == term ? term : find(representative.get(term));
    }

    /** Whether an expression can be computed on one atom's rows, before the join. */
    boolean isEarly(RexNode expression) {
        return select.owners(expression).size() <= 1
                && (select.uses.size() == 1
                        || Safety.neverFails(expression)
                        || isVariable(expression));
    }

    /**
     * Whether an expression reads just one table, even where a join along keys has made one row of
     * several.
     */
    boolean isOfOneTable(RexNode expression) {
        Select.Use use = select.uses.get(0);
        if (use.relation() instanceof Relation.Flat flat) {
            return flat.select()
                            .owners(
                                    Expressions.substitution(use.columns(), flat.select().fields)
                                            .apply(expression))
                            .size()
                    <= 1;
        }
        return isEarly(expression);
    }

    /** Whether an expression is computed before the join in any case. */
    boolean isVariable(RexNode expression) {
        RexNode bare = Expressions.bare(expression);
        return bare instanceof RexInputRef
                || Expressions.is(bare, Rex.SALT)
                || terms.contains(bare);
    }

    /** The variable of an early expression. */
    int variable(RexNode expression) {
        int variable = Lists.place(variables, find(term(expression)));
        if (variable == firstAskedAs.size()) {
            firstAskedAs.add(terms.get(term(expression)));
        }
        return variable;
    }

    /** Plans the join, once every variable that is needed has been asked for. */
    RegionPlanner.Planned plan(
            List<Integer> outputs,
            List<Measure> measures,
            Join.Mode mode,
            List<Join.Note> ownNotes) {
        List<Atom> atoms = new ArrayList<>();
        for (Select.Use use : select.uses) {
            Map<Integer, RexNode> columns = new LinkedHashMap<>();
            List<RexNode> conditions = new ArrayList<>(filtersOf(use));
            for (int term = 0; term < terms.size(); term++) {
                RexNode expression = terms.get(term);
                if (!owner(expression).equals(use)) {
                    continue;
                }
                RexNode twin = columns.putIfAbsent(variable(expression), expression);
                if (twin != null) {
                    conditions.add(rex.same(twin, expression));
                } else if (neverNull.get(find(term)) && expression.getType().isNullable()) {
                    conditions.add(rex.isNotNull(expression));
                }
            }
            Node input = lowering.atom(use, conditions, List.copyOf(columns.values()));
            atoms.add(
                    new Atom(
                            use.name(),
                            input,
                            List.copyOf(columns.keySet()),
                            lowering.changeRate(input)
                                    * (filtersOf(use).isEmpty() ? 1 : Projection.SELECTIVITY),
                            new Atom.Shown(
                                    Labels.of(use),
                                    columns.values().stream().map(rex.columns::describe).toList(),
                                    lowering.kindOf(use.relation()))));
        }
        List<String> names = firstAskedAs.stream().map(lowering::nameVariable).toList();
        List<Join.Note> notes =
                Lists.concat(
                        leftover.stream()
                                .filter(
                                        condition ->
                                                mode != Join.Mode.ROWS
                                                        || !(condition.isA(SqlKind.IS_NOT_TRUE)
                                                                && rex.isImplied(condition)))
                                .map(
                                        condition ->
                                                Join.Note.filtered(
                                                        rex.columns.condition(condition)))
                                .toList(),
                        ownNotes);
        select.conditions.stream()
                .map(lowering.splitAt::get)
                .filter(Objects::nonNull)
                .limit(1)
                .forEach(whole -> notes.add(Join.Note.branch(rex.columns.condition(whole))));
        if (!lowering.features.has(Feature.RANGE_JOINS)) {
            return RegionPlanner.plan(atoms, outputs, measures, mode, names, notes);
        }
        Map<Inequality, Comparison> inequalities = new LinkedHashMap<>();
        comparisons.forEach(
                (each, text) ->
                        inequalities.put(
                                new Inequality(
                                        variable(each.left()),
                                        each.op(),
                                        variable(each.right()),
                                        each.order(),
                                        text),
                                each));
        return RangePlanner.plan(
                atoms,
                List.copyOf(inequalities.keySet()),
                (rows, columns, inequality) ->
                        filter(
                                rows,
                                requireNonNull(inequalities.get(inequality)),
                                columns.indexOf(inequality.left()),
                                columns.indexOf(inequality.right())),
                outputs,
                measures,
                mode,
                names,
                notes);
    }

    /** Keeps the rows in which two columns compare so. */
    private Node filter(Node rows, Comparison comparison, int left, int right) {
        RexNode condition =
                comparison.of(
                        rex,
                        new RexInputRef(left, rex.nullable(comparison.left().getType())),
                        new RexInputRef(right, rex.nullable(comparison.right().getType())));
        List<RexNode> all =
                Lists.range(rows.width()).stream()
                        .<RexNode>map(column -> new RexInputRef(column, rex.zero().getType()))
                        .toList();
        return lowering.projections.calc(
                rows, List.of(condition), all, column -> ((RexInputRef) column).getIndex());
    }
}
