package dev.flinkivm.sql.region;

import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.expression.Expressions;
import java.util.ArrayList;
import java.util.List;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.type.RelDataType;
import org.apache.calcite.rel.type.RelDataTypeField;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexFieldAccess;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.sql.type.SqlTypeName;
import org.apache.calcite.sql.validate.SqlValidatorUtil;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * Gives each field inside a table's ROW columns a column of its own, so that a view keeps the
 * fields that it reads, and not their whole ROW.
 *
 * <pre>{@code
 * SELECT bid.price FROM events
 * -- becomes
 * SELECT `bid.price` FROM (SELECT *, bid.auction AS `bid.auction`, bid.price AS `bid.price` FROM events)
 * }</pre>
 *
 * @param values the leaf's own columns and then the fields, as expressions over the leaf
 */
@Internal
public record NestedFields(List<String> names, List<RexNode> values) {
    public static NestedFields of(RelNode leaf, Features features) {
        RexBuilder builder = leaf.getCluster().getRexBuilder();
        List<String> names = new ArrayList<>(leaf.getRowType().getFieldNames());
        List<RexNode> values = new ArrayList<>(builder.identityProjects(leaf.getRowType()));
        boolean applies =
                features.has(Feature.NARROW_READS)
                        && Scans.tableOf(leaf) != null
                        && !Scans.isLog(leaf)
                        && Deduplicated.of(leaf) == null;
        for (int i = 0; applies && i < values.size(); i++) {
            RelDataType type = values.get(i).getType();
            if (type.getSqlTypeName() == SqlTypeName.ROW) {
                for (RelDataTypeField field : type.getFieldList()) {
                    names.add(names.get(i) + "." + field.getName());
                    values.add(builder.makeFieldAccess(values.get(i), field.getIndex()));
                }
            }
        }
        return new NestedFields(SqlValidatorUtil.uniquify(names, true), values);
    }

    /** The access that one of the values is, or null. Flink casts that of a NOT NULL field. */
    public @Nullable RexFieldAccess access(int value, Features features) {
        RexNode field = values.get(value);
        return (features.has(Feature.MENDED_QUERIES) ? Expressions.bare(field) : field)
                        instanceof RexFieldAccess access
                ? access
                : null;
    }

    public List<RelDataType> types() {
        return values.stream().map(RexNode::getType).toList();
    }
}
