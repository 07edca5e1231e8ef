package dev.flinkivm.sql.input;

import dev.flinkivm.IvmException;
import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.runtime.intake.KeyMoves;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.NestedFields;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Bits;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.JoinRelType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.util.ImmutableBitSet;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.table.api.TableException;
import org.apache.flink.table.api.config.OptimizerConfigOptions;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalLookupJoin;
import org.apache.flink.table.planner.plan.nodes.physical.stream.StreamPhysicalRel;
import org.apache.flink.table.planner.plan.optimize.StreamNonDeterministicUpdatePlanVisitor;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;
import org.apache.flink.table.planner.plan.utils.ChangelogPlanUtils;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.RowKind;
import org.jspecify.annotations.Nullable;

/** A table or a part of the plan that Flink runs below a view, and what is known of its changes. */
final class FlinkInput {
    final ChangeSource source;

    /** The leaf's columns, then any that only carry its key. */
    final RowType type;

    final boolean insertOnly;

    /** The columns by which changes replace and delete rows, or null. */
    final @Nullable List<Integer> key;

    /** Whether Flink itself would read it wrongly. */
    final boolean omitsRetractions;

    /** For a table of which only a part may be read. */
    final @Nullable NarrowedTable narrowed;

    /** Its columns, as expressions over the leaf. */
    final List<RexNode> columns;

    private final StreamPhysicalRel plan;
    private final boolean resolves;
    private final boolean checksRetractions;
    private final BitSet partition = new BitSet();

    FlinkInput(
            FlinkPlanner planner,
            Rex rex,
            RelNode leaf,
            String name,
            Features features,
            boolean retained) {
        NestedFields nested = NestedFields.of(leaf, features);
        this.checksRetractions = features.has(Feature.CHECKED_RETRACTIONS);
        TableSourceTable table = Scans.tableOf(leaf);
        if (table != null) {
            Scans.partitionKeys(table)
                    .forEach(
                            column ->
                                    partition.set(
                                            leaf.getRowType().getFieldNames().indexOf(column)));
        }
        // A mini-batch's watermarks follow the wall clock. They would stand in for the table's own,
        // or for the one that ends a fill.
        boolean miniBatches = Scans.tableOf(leaf) == null && !retained;
        StreamPhysicalRel physical = planner.optimise(materialised(rex, leaf, nested), miniBatches);
        this.omitsRetractions = TopOne.omitsRetractions(physical);
        this.insertOnly = ChangelogPlanUtils.isInsertOnly(physical) && !omitsRetractions;
        this.resolves = planner.resolvesUpdates(features);
        RelNode widened =
                insertOnly || KeyedPlan.of(physical, features) != null
                        ? null
                        : DeclaredKeys.selected(leaf);
        if (widened != null
                && lookups(physical).noneMatch(lookup -> resolves || lookup.isAsyncEnabled())) {
            // Those two kinds of lookup store their input, whose columns must then stay as they
            // are.
            physical =
                    planner.optimise(
                            materialised(rex, widened, NestedFields.of(widened, features)),
                            miniBatches);
        }
        boolean storesLookups =
                resolves
                        || (checksRetractions
                                && mayMissLookup(
                                        physical, KeyedPlan.of(physical, features) != null));
        physical = storesLookups ? withStoredLookups(physical) : physical;
        KeyedPlan keyed = insertOnly ? null : KeyedPlan.of(physical, features);
        this.plan = keyed == null ? physical : keyed.plan();
        this.key = keyed == null ? null : keyed.key();
        RowType own =
                Inputs.rowType(rex, rex.types.createStructType(nested.types(), nested.names()));
        List<RowType.RowField> fields = new ArrayList<>(own.getFields());
        for (RelDataTypeField more : plan.getRowType().getFieldList()) {
            if (more.getIndex() >= own.getFieldCount()) {
                fields.add(
                        new RowType.RowField(
                                "$key" + more.getIndex(),
                                FlinkTypeFactory.toLogicalType(rex.nullable(more.getType()))));
            }
        }
        this.type = new RowType(fields);
        int presence = keyed == null ? -1 : keyed.presence();
        UnaryOperator<MapFunction<RowData, ChangeBatch>> moves = moves(leaf, type);
        ChangeSource whole =
                ChangeSource.of(
                        name,
                        planner.run(plan, Uid.of(name)),
                        type,
                        moves.apply(ChangeSource.adapting(presence)));
        boolean narrows =
                features.has(Feature.NARROW_READS)
                        && Scans.tableOf(leaf) != null
                        && presence < 0
                        && fields.size() == own.getFieldCount()
                        && !resolves
                        && NarrowedTable.keepsNoState(plan);
        this.columns = nested.values();
        this.narrowed =
                narrows
                        ? new NarrowedTable(
                                planner, leaf, withoutAttributes(rex, columns), type, whole, moves)
                        : null;
        this.source = narrowed == null ? whole : narrowed.source;
    }

    /** Only a keyed table whose retractions are whole can show that a row has moved. */
    private static UnaryOperator<MapFunction<RowData, ChangeBatch>> moves(
            RelNode leaf, RowType type) {
        TableSourceTable table = Scans.tableOf(leaf);
        List<Integer> key = table == null ? List.of() : DeclaredKeys.of(table, leaf);
        if (table == null
                || key.isEmpty()
                || !((ScanTableSource) table.tableSource())
                        .getChangelogMode()
                        .contains(RowKind.UPDATE_BEFORE)) {
            return UnaryOperator.identity();
        }
        List<Integer> values =
                Inputs.physical(table, leaf).stream()
                        .filter(column -> !key.contains(column))
                        .toList();
        return toChange -> new KeyMoves(toChange, type, key, values);
    }

    /** The plan whose operators are in the job. */
    RelNode running() {
        return narrowed == null || narrowed.running == null ? plan : narrowed.running;
    }

    boolean readsOnlyPartition(RexNode condition) {
        return Bits.subset(Expressions.references(List.of(condition)), partition);
    }

    private static RelNode materialised(Rex rex, RelNode plan, NestedFields columns) {
        return Calcite.project(plan, withoutAttributes(rex, columns.values()), columns.names());
    }

    private static List<RexNode> withoutAttributes(Rex rex, List<RexNode> columns) {
        List<RexNode> fields = new ArrayList<>();
        for (RexNode field : columns) {
            if (Eligibility.isProcessingTime(field.getType())) {
                fields.add(rex.nullOf(field.getType()));
            } else {
                fields.add(Expressions.withoutAttribute(rex.builder, field));
            }
        }
        return fields;
    }

    /**
     * The lookup joins whose input changes, and which therefore look a row up again to retract it.
     */
    private static Stream<StreamPhysicalLookupJoin> lookups(RelNode physical) {
        return Plans.all(physical)
                .filter(StreamPhysicalLookupJoin.class::isInstance)
                .map(StreamPhysicalLookupJoin.class::cast)
                .filter(
                        lookup ->
                                !lookup.upsertMaterialize()
                                        && !ChangelogPlanUtils.inputInsertOnly(lookup));
    }

    /** Whether a retraction may look up another row than its insert did, and then not find that. */
    private static boolean mayMissLookup(RelNode physical, boolean keyed) {
        return lookups(physical)
                .anyMatch(lookup -> !keyed || lookup.joinType() == JoinRelType.INNER);
    }

    private static StreamPhysicalRel withStoredLookups(StreamPhysicalRel physical) {
        try {
            return new StreamNonDeterministicUpdatePlanVisitor()
                    .visit(physical, ImmutableBitSet.range(physical.getRowType().getFieldCount()));
        } catch (TableException someColumnVaries) {
            // Whether that matters depends on the key and the columns read, which check() knows.
            return physical;
        }
    }

    /**
     * Refuses retractions that may not find their rows. A job that ran before is only warned.
     *
     * @param compared the columns that a retraction must repeat if there is no key
     */
    void check(String name, Collection<Integer> compared, Findings findings) {
        String cause =
                insertOnly ? null : variation(ImmutableBitSet.of(key != null ? key : compared));
        if (cause == null) {
            return;
        }
        String problem =
                "A retraction from "
                        + name
                        + " may not find the row that was inserted, which would then stay in the"
                        + " result: "
                        + cause;
        String remedy =
                key == null
                        ? " Declare a PRIMARY KEY, or compute what varies above the join or"
                                + " aggregate."
                        : "";
        String option =
                OptimizerConfigOptions.TABLE_OPTIMIZER_NONDETERMINISTIC_UPDATE_STRATEGY.key();
        if (checksRetractions) {
            throw new Refusal(problem + remedy);
        }
        if (resolves) {
            throw new IvmException(
                    problem + remedy + " It is refused because " + option + " is TRY_RESOLVE.");
        }
        findings.warnings.add(
                problem
                        + remedy
                        + " With "
                        + option
                        + " = TRY_RESOLVE, Flink stores what it looks up, and other"
                        + " non-deterministic updates are refused.");
    }

    private @Nullable String variation(ImmutableBitSet columns) {
        try {
            new StreamNonDeterministicUpdatePlanVisitor().visit(plan, columns);
        } catch (TableException e) {
            return String.valueOf(e.getMessage())
                    .replaceFirst(
                            "(?s)(, this error is| ?Please consider|, please consider|\\n).*", "")
                    .replaceFirst("\\.?$", ".");
        } catch (UnsupportedOperationException e) {
            return "Flink cannot tell whether one of its operators is deterministic.";
        }
        return !resolves && mayMissLookup(plan, key != null)
                ? "a lookup join is non-deterministic, since its table may have changed meanwhile."
                : null;
    }
}
