package dev.flinkivm.sql;

import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.sql.input.FlinkPlanner;
import dev.flinkivm.sql.region.Findings;
import dev.flinkivm.sql.region.Plans;
import dev.flinkivm.util.Lists;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.calcite.rel.RelNode;
import org.apache.flink.table.planner.delegation.PlannerBase;

/**
 * Puts in the user's words why Flink's planner finds no plan. Its own message is a dump of the
 * plan.
 */
final class Unplannable {
    private static final Pattern DUMP =
            Pattern.compile(
                    "Cannot generate a valid execution plan|unexpected correlate"
                            + " variable|Logical\\w+\\(|Error while applying rule");

    private Unplannable() {}

    static boolean isDump(Throwable failure) {
        return DUMP.matcher(String.valueOf(failure.getMessage())).find();
    }

    static boolean fails(PlannerBase planner, RelNode plan) {
        try {
            new FlinkPlanner(planner).optimise(plan, true);
            return false;
        } catch (RuntimeException | AssertionError failure) {
            return isDump(failure);
        }
    }

    static Refusal refusal(String query, RelNode plan, List<Findings> found) {
        List<String> flinkParts =
                found.stream()
                        .flatMap(each -> each.flinkParts.stream())
                        .filter(part -> !part.startsWith("a correlat"))
                        .distinct()
                        .toList();
        boolean correlated = Plans.contains(plan, Plans::isCorrelated);
        return new Refusal(
                "Neither flink-ivm nor Flink can run "
                        + query
                        + ". "
                        + (flinkParts.isEmpty()
                                ? "Flink"
                                : "Only Flink could run " + Lists.inWords(flinkParts) + ", and it")
                        + " finds no plan"
                        + (correlated
                                ? " for a subquery that reads the outer row. Compute that part in a"
                                        + " derived table of its own, and join it."
                                : ". Split the query into views to find the part that it lacks."));
    }
}
