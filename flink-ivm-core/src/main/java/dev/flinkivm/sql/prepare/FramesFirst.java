package dev.flinkivm.sql.prepare;

import dev.flinkivm.sql.expression.Calcite;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.List;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rex.RexBuilder;
import org.apache.calcite.rex.RexInputRef;
import org.apache.calcite.rex.RexNode;
import org.apache.calcite.rex.RexOver;
import org.apache.flink.annotation.Internal;

/**
 * Computes a projection's frames below what only Flink can compute, so that a view can take them.
 *
 * <pre>{@code
 * SELECT LAG(x) OVER w, UUID() FROM r
 * -- becomes
 * SELECT previous, UUID() FROM (SELECT *, LAG(x) OVER w AS previous FROM r)
 * }</pre>
 */
@Internal
public final class FramesFirst {
    private FramesFirst() {}

    public static RelNode apply(RelNode node) {
        if (!(node instanceof Project project) || !Plans.subqueries(node).isEmpty()) {
            return node;
        }
        List<RexOver> calls = Frame.calls(project.getProjects());
        if (calls.stream().noneMatch(over -> Frame.of(over) == Frame.OTHER)) {
            return node;
        }
        RexBuilder builder = node.getCluster().getRexBuilder();
        int width = project.getInput().getRowType().getFieldCount();
        List<RexNode> fields =
                project.getProjects().stream()
                        .map(
                                Frame.replacing(
                                        calls,
                                        call ->
                                                new RexInputRef(
                                                        width + call, calls.get(call).getType())))
                        .toList();
        if (fields.stream()
                .allMatch(
                        field ->
                                Eligibility.isProcessingTime(field.getType())
                                        || Eligibility.reason(field) == null)) {
            return node;
        }
        RelNode frames =
                Calcite.project(
                        project.getInput(),
                        Lists.<RexNode>concat(
                                builder.identityProjects(project.getInput().getRowType()), calls));
        return project.copy(project.getTraitSet(), frames, fields, project.getRowType());
    }
}
