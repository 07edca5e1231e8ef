package dev.flinkivm.sql.input;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.plan.Calc;
import dev.flinkivm.plan.Node;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.OrderedLogTable;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.sql.code.Projections;
import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.expression.Expressions;
import dev.flinkivm.sql.expression.Rex;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Scans;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.plan.RelOptUtil;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Filter;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.operations.QueryOperation;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.delegation.PlannerBase;
import org.apache.flink.table.planner.plan.nodes.calcite.WatermarkAssigner;
import org.apache.flink.table.types.logical.LogicalType;

/**
 * Opens the table whose rows ask a view for lookups. Its columns are matched with the result's by
 * name.
 */
@Internal
public final class LookupKeys {
    private final PlannerBase planner;
    private final Rex rex;
    private final RelDataType result;

    /** The result's column for each of the keys'. */
    public final List<Integer> columns;

    private final RelNode keys;

    public LookupKeys(PlannerBase planner, Rex rex, RelDataType result, QueryOperation query) {
        this.planner = planner;
        this.rex = rex;
        this.result = result;
        this.keys = planner.createRelBuilder().queryOperation(query).build();
        this.columns = keys.getRowType().getFieldList().stream().map(this::columnOf).toList();
    }

    /**
     * Adds its source to a view's, unless it is among them. What is selected from one table of a
     * log is read in that log's order.
     */
    public ViewPlan.Keys open(List<ChangeSource> sources, Inputs inputs, Projections projections) {
        List<RexNode> values = List.copyOf(rex.builder.identityProjects(keys.getRowType()));
        List<RexNode> cast =
                Lists.range(values.size()).stream()
                        .map(i -> cast(values.get(i), result.getFieldList().get(columns.get(i))))
                        .toList();
        List<RexNode> fields = cast;
        List<RexNode> conditions = new ArrayList<>();
        RelNode below = keys;
        for (;
                below instanceof Project
                        || below instanceof Filter
                        || below instanceof WatermarkAssigner;
                below = below.getInput(0)) {
            if (below instanceof Project project) {
                fields = RelOptUtil.pushPastProject(fields, project);
                conditions = new ArrayList<>(RelOptUtil.pushPastProject(conditions, project));
            } else if (below instanceof Filter filter) {
                conditions.add(filter.getCondition());
            }
        }
        boolean rowByRow =
                Lists.concat(fields, conditions).stream()
                        .allMatch(
                                each ->
                                        Eligibility.reason(each) == null
                                                && !Expressions.hasSubquery(each)
                                                && !RexOver.containsOver(each));
        if (Scans.isLog(below) && rowByRow) {
            OrderedLogTable.Subscription log =
                    ((OrderedLogTable) requireNonNull(Scans.tableOf(below)).tableSource())
                            .subscribe(FlinkPlanner.environment(planner));
            return keys(
                    Lists.place(sources, new ChangeSource(log.log(), log.changes())),
                    log.table(),
                    conditions,
                    fields,
                    projections);
        }
        RelNode typed = Calcite.project(keys, cast, keys.getRowType().getFieldNames());
        return keys(
                Lists.place(sources, inputs.readKeys(typed)),
                0,
                List.of(),
                List.copyOf(rex.builder.identityProjects(typed.getRowType())),
                projections);
    }

    private ViewPlan.Keys keys(
            int source,
            int table,
            List<RexNode> conditions,
            List<RexNode> key,
            Projections projections) {
        List<RexNode> read = Expressions.columnsOf(Lists.concat(key, conditions));
        List<Integer> fields = Expressions.copied(read);
        Calc calc =
                (Calc)
                        projections.calc(
                                new Node.Input(0, read.size(), null),
                                conditions,
                                key,
                                column -> fields.indexOf(((RexInputRef) column).getIndex()));
        return new ViewPlan.Keys(
                source,
                table,
                fields,
                read.stream().map(Expressions::logical).toList(),
                calc.projection(),
                columns);
    }

    private int columnOf(RelDataTypeField key) {
        int column = result.getFieldNames().indexOf(key.getName());
        if (column < 0) {
            throw new IvmException(
                    "The keys have a column "
                            + key.getName()
                            + ", and the result has "
                            + Lists.inWords(result.getFieldNames())
                            + ". Name each key's column like the result's.");
        }
        return column;
    }

    private RexNode cast(RexNode key, RelDataTypeField column) {
        LogicalType wanted = FlinkTypeFactory.toLogicalType(rex.plain(column.getType()));
        ViewPlan.Keys.checkType(column.getName(), wanted);
        boolean texts =
                SqlTypeUtil.isCharacter(key.getType()) && SqlTypeUtil.isCharacter(column.getType());
        RexNode cast = texts ? key : rex.cast(key, column.getType());
        boolean finer =
                SqlTypeUtil.isDatetime(key.getType())
                        && key.getType().getSqlTypeName() == cast.getType().getSqlTypeName()
                        && key.getType().getPrecision() <= cast.getType().getPrecision();
        if (!cast.equals(key) && !finer && !Expressions.keepsValue(key, cast)) {
            throw new IvmException(
                    "The key "
                            + column.getName()
                            + " is "
                            + Expressions.logical(key).copy(true)
                            + ", and the result has it as "
                            + wanted.copy(true)
                            + ", which might not hold it. Cast it.");
        }
        return cast;
    }
}
