package dev.flinkivm.sql;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.stage.Stage;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.sql.expression.PlannerRelease;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.regex.Pattern;
import org.apache.calcite.rel.RelNode;
import org.jspecify.annotations.Nullable;

/**
 * What a view stands for in Flink's own plans, where it would be a scan of a table without a name.
 *
 * @param scanned that table's name
 * @param region the logical plan that it replaces
 * @param inputs for each of its tables, Flink's plan for reading that; null for an update log
 */
record ViewTree(
        String scanned, RelNode region, ViewPlan view, IntFunction<@Nullable RelNode> inputs) {
    private static final Pattern BRANCH = Pattern.compile("^[ :]*([:+]- )?");

    /** A text of Flink's plans, with a tree in place of each line that scans this view. */
    String shownIn(String plans) {
        return Arrays.stream(plans.split("\n", -1))
                .map(line -> line.contains("Scan(table=[[" + scanned) ? inPlaceOf(line) : line)
                .collect(joining("\n"));
    }

    private String inPlaceOf(String line) {
        String branch = BRANCH.matcher(line).results().findFirst().orElseThrow().group();
        return hung(
                branch,
                line.contains("LogicalTableScan")
                        ? text(region)
                        : stage(view.plan().stages().size() - 1));
    }

    private static String hung(String branch, String tree) {
        return branch
                + tree.replace("\n", "\n" + branch.replace("+- ", "   ").replace(":- ", ":  "));
    }

    private String stage(int index) {
        StringBuilder tree =
                new StringBuilder(
                        "IvmStage(view=[%s], runs=[%s])"
                                .formatted(view.name(), view.stageName(index)));
        List<Stage.Producer> producers =
                view.plan().stages().get(index).feeds().stream()
                        .map(Stage.Feed::producer)
                        .distinct()
                        .toList();
        for (int i = 0; i < producers.size(); i++) {
            tree.append('\n')
                    .append(
                            hung(
                                    i == producers.size() - 1 ? "+- " : ":- ",
                                    below(producers.get(i), index)));
        }
        return tree.toString();
    }

    /** A stage that several read is shown below the last of them. */
    private String below(Stage.Producer producer, int reader) {
        if (producer.table()) {
            RelNode plan = inputs.apply(producer.index());
            return plan == null
                    ? "IvmUpdateLog(table=[" + view.producerName(producer) + "])"
                    : text(plan);
        }
        List<Stage> later = view.plan().stages().subList(reader + 1, view.plan().stages().size());
        return later.stream().anyMatch(stage -> stage.producerStages().contains(producer.index()))
                ? "Reused(" + view.stageName(producer.index()) + ")"
                : stage(producer.index());
    }

    private static String text(RelNode plan) {
        return PlannerRelease.BUILT.text(plan).strip();
    }
}
