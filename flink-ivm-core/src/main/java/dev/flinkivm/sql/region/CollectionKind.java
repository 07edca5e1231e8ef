package dev.flinkivm.sql.region;

import dev.flinkivm.runtime.row.EmptyMultiset;
import dev.flinkivm.sql.expression.Calcite;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.apache.calcite.plan.RelOptCluster;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexLiteral;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.type.SqlTypeUtil;
import org.apache.flink.annotation.Internal;
import org.apache.flink.table.catalog.ContextResolvedFunction;
import org.apache.flink.table.functions.FunctionIdentifier;
import org.apache.flink.table.planner.calcite.FlinkTypeFactory;
import org.apache.flink.table.planner.functions.bridging.BridgingSqlFunction;
import org.jspecify.annotations.Nullable;

/** The aggregates whose value holds their arguments. */
@Internal
public enum CollectionKind {
    LISTAGG,
    ARRAY_AGG,
    COLLECT,
    JSON_ARRAYAGG,
    JSON_OBJECTAGG;

    /**
     * A last key of an order, which changes nothing, and says that only the first element is read.
     */
    public static final String ONLY_FIRST = "only the first is read";

    public static boolean isOnlyFirst(RexNode key) {
        return key instanceof RexLiteral literal
                && SqlTypeUtil.isCharacter(literal.getType())
                && ONLY_FIRST.equals(literal.getValueAs(String.class));
    }

    /** Null for any other aggregate. */
    public static @Nullable CollectionKind of(AggregateCall call) {
        return Arrays.stream(values())
                .filter(kind -> kind.name().equals(call.getAggregation().getKind().name()))
                .findAny()
                .orElse(null);
    }

    public boolean isJson() {
        return this == JSON_ARRAYAGG || this == JSON_OBJECTAGG;
    }

    public boolean isNeverNull() {
        return isJson() || this == COLLECT;
    }

    public RexNode overNoRows(RelOptCluster cluster, RelDataType type) {
        RexBuilder builder = cluster.getRexBuilder();
        if (this == COLLECT) {
            ContextResolvedFunction empty =
                    ContextResolvedFunction.temporary(
                            FunctionIdentifier.of("EMPTY_MULTISET"),
                            new EmptyMultiset(FlinkTypeFactory.toLogicalType(type)));
            return builder.makeCall(type, BridgingSqlFunction.of(cluster, empty), List.of());
        }
        return isJson()
                ? Calcite.cast(
                        builder, type, builder.makeLiteral(this == JSON_ARRAYAGG ? "[]" : "{}"))
                : builder.makeNullLiteral(type);
    }

    /** Whether a view can build a call. Flink asks for a constant separator too. */
    static boolean canRun(Aggregate aggregate, AggregateCall call) {
        List<RelDataTypeField> fields = aggregate.getInput().getRowType().getFieldList();
        return of(call) != null
                && separator(aggregate, call) != null
                && call.getCollation().getKeys().stream()
                        .allMatch(key -> Ordering.isOrdered(fields.get(key).getType()));
    }

    /** What stands between the elements of a text; null if that is no constant. */
    public static @Nullable String separator(Aggregate aggregate, AggregateCall call) {
        if (of(call) != LISTAGG || call.getArgList().size() == 1) {
            return ",";
        }
        return aggregate.getInput() instanceof Project project
                        && project.getProjects().get(call.getArgList().get(1))
                                instanceof RexLiteral literal
                ? literal.getValueAs(String.class)
                : null;
    }

    /**
     * Whether Flink is right on an aggregate with collections. It keeps them in the order in which
     * their rows came, which people rely on where they state none. But it ignores an order that
     * they do state, has no row for no input, wraps sums, and mistakes JSON that changes.
     */
    static boolean suitFlink(Aggregate aggregate) {
        return aggregate.getGroupType() == Aggregate.Group.SIMPLE
                && aggregate.getGroupCount() > 0
                && !Plans.isCorrelated(aggregate)
                && aggregate.getAggCallList().stream().allMatch(CollectionKind::suitsFlink);
    }

    private static boolean suitsFlink(AggregateCall call) {
        CollectionKind kind = of(call);
        return kind == null
                ? call.getAggregation()
                        .getKind()
                        .belongsTo(Set.of(SqlKind.COUNT, SqlKind.MIN, SqlKind.MAX))
                : !kind.isJson()
                        && call.getCollation().getKeys().isEmpty()
                        && (kind.isNeverNull() || call.getType().isNullable() || !call.hasFilter());
    }
}
