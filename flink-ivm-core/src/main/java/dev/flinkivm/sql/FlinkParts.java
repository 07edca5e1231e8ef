package dev.flinkivm.sql;

import dev.flinkivm.IvmException;
import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.plan.Feature;
import dev.flinkivm.plan.Features;
import dev.flinkivm.sql.region.CollectionKind;
import dev.flinkivm.sql.region.Eligibility;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.Frame;
import dev.flinkivm.sql.region.Ordering;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.sql.region.Scans;
import java.util.Objects;
import java.util.Set;
import org.apache.calcite.rel.RelNode;
import org.apache.calcite.rel.core.Aggregate;
import org.apache.calcite.rel.core.AggregateCall;
import org.apache.calcite.rel.core.Correlate;
import org.apache.calcite.rel.core.Intersect;
import org.apache.calcite.rel.core.Join;
import org.apache.calcite.rel.core.Minus;
import org.apache.calcite.rel.core.Project;
import org.apache.calcite.rel.core.Sort;
import org.apache.calcite.rex.RexOver;
import org.apache.calcite.sql.SqlKind;
import org.apache.flink.configuration.ReadableConfig;
import org.jspecify.annotations.Nullable;

/**
 * Takes note of the parts of a query that Flink is to run, and refuses those that it gets wrong.
 */
final class FlinkParts {
    private final ReadableConfig config;
    private final String query;
    private final Features features;
    private final Findings findings;

    FlinkParts(ReadableConfig config, String query, Features features, Findings findings) {
        this.config = config;
        this.query = query;
        this.features = features;
        this.findings = findings;
    }

    /** Parts with one reader are planned together. */
    void note(RelNode plan, String reader) {
        findings.noteReads(Plans.all(plan), reader);
        for (RelNode node : Plans.all(plan).toList()) {
            findings.flinkJoins += Plans.subqueries(node).size() + joinsIn(node);
            if (Scans.isWindowed(node, config)) {
                throw new IvmException(
                        "Table "
                                + Scans.name(node)
                                + " has a window, but Flink reads it here and would"
                                + " ignore that. Remove the window.");
            }
            String fault = fault(node);
            if (fault != null && features.has(Feature.CORRECTED_OPERATORS)) {
                throw new Refusal("Flink runs a part of " + query + ", and " + fault);
            } else if (fault != null) {
                // A job that ran before goes on running.
                findings.warnings.add("Flink runs a part of " + query + ", and " + fault);
            }
        }
    }

    private static int joinsIn(RelNode node) {
        if (node instanceof Correlate correlate) {
            return Eligibility.isTableFunction(correlate.getRight()) ? 0 : 1;
        }
        return node instanceof Join || node instanceof Intersect || node instanceof Minus
                ? node.getInputs().size() - 1
                : 0;
    }

    /** What Flink's operator for a node is known to get wrong, and what to do about it; or null. */
    private static @Nullable String fault(RelNode node) {
        if (node instanceof Project project) {
            return Frame.calls(project.getProjects()).stream()
                    .map(FlinkParts::fault)
                    .filter(Objects::nonNull)
                    .findFirst()
                    .orElse(null);
        }
        if (node instanceof Sort sort && (sort.fetch != null || sort.offset != null)) {
            if (Plans.isCorrelated(sort)) {
                return "would apply the LIMIT of a subquery to all outer rows together. Move what"
                        + " only Flink can run out of that subquery.";
            }
            return Ordering.isPastInt(sort)
                    ? "would cut its LIMIT or OFFSET to 32 bits. Give a smaller one."
                    : null;
        }
        if (!(node instanceof Aggregate aggregate)) {
            return null;
        }
        if (aggregate.getGroupCount() == 0 && Plans.isCorrelated(aggregate)) {
            return "would give a subquery's aggregate no row for an outer row without matches."
                    + " Correlate it by equalities in its WHERE.";
        }
        return aggregate.getAggCallList().stream()
                .map(FlinkParts::fault)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    private static @Nullable String fault(RexOver over) {
        if (Frame.losesDistinctInFlink(over)) {
            return "ignores its DISTINCT in an OVER whose order is not by a time attribute. A view"
                    + " runs it in a SELECT without what only Flink can run, such as a"
                    + " processing time or RAND().";
        }
        return over.ignoreNulls() && over.isA(SqlKind.LAG)
                ? "ignores the IGNORE NULLS of its LAG. Order it by a column that is no processing"
                        + " time."
                : null;
    }

    private static @Nullable String fault(AggregateCall call) {
        String alone =
                " A view runs it outside a time window, in a SELECT whose FIRST_VALUE and"
                        + " LAST_VALUE state an order, and which has no Python aggregate.";
        if (!call.getCollation().getKeys().isEmpty()) {
            return "ignores the ORDER BY of its " + call.getAggregation().getKind() + "." + alone;
        }
        return CollectionKind.of(call) == CollectionKind.JSON_OBJECTAGG
                        && Set.copyOf(call.getArgList()).size() == 1
                ? "quotes the key of a JSON_OBJECTAGG that is also its value." + alone
                : null;
    }
}
