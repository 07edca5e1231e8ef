package dev.flinkivm.script;

import dev.flinkivm.runtime.change.FormerStateOperator;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.state.SavedState;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.runtime.checkpoint.OperatorSubtaskState;

/**
 * Names a SELECT that a resumed job must run from its start.
 *
 * <p>A query finishes before its job if all its tables end, and Flink then restores it as finished,
 * without its rows. To give them at the end of input, it runs again under other uids and on sources
 * of its own. Two prefixes take turns, so that a run which is killed meanwhile resumes as usual.
 */
@Internal
public final class Rerun {
    /** What such a query is called, after its prefix. */
    static final String NAME = "result";

    private Rerun() {}

    /**
     * What the names of a query and its sources start with; usually nothing.
     *
     * @param needsEnd whether its result is given at the end of input
     */
    static String prefix(SavedState saved, String query, boolean needsEnd) {
        List<String> prefixes = List.of("", query + "-again-", query + "-anew-");
        for (int i = 0; i < prefixes.size(); i++) {
            List<OperatorState> operators =
                    operators(saved, i == 0 ? query : prefixes.get(i) + NAME);
            if (!operators.isEmpty()) {
                boolean finished =
                        operators.stream().anyMatch(OperatorState::isFullyFinished)
                                && operators.stream()
                                        .flatMap(operator -> operator.getStates().stream())
                                        .noneMatch(OperatorSubtaskState::hasState);
                return prefixes.get(needsEnd && finished ? i % 2 + 1 : i);
            }
        }
        return "";
    }

    private static List<OperatorState> operators(SavedState saved, String query) {
        return saved.operators(uid -> Uid.isOf(query, uid)).stream()
                .filter(
                        operator ->
                                !Release.BUILT
                                        .nameOf(operator)
                                        .orElse("")
                                        .startsWith(FormerStateOperator.NAME))
                .toList();
    }
}
