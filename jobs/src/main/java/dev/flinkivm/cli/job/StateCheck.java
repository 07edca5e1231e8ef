package dev.flinkivm.cli.job;

import dev.flinkivm.IvmException;
import dev.flinkivm.compiler.Failures;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.state.Descriptor;
import dev.flinkivm.runtime.state.SavedState;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import org.apache.flink.annotation.Internal;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.StateRecoveryOptions;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.streaming.api.graph.StreamNode;

/**
 * Refuses, in plain words, a checkpoint that has operators which the job lacks. Operators that both
 * have check their own state.
 */
@Internal
public final class StateCheck {
    private static final Pattern STAGED = Pattern.compile("/staged/stage-\\d+$");

    private StateCheck() {}

    static SavedState load(String pointer) {
        try {
            return SavedState.load(pointer);
        } catch (IOException | RuntimeException e) {
            throw new IvmException(
                    "Cannot read the state in "
                            + pointer
                            + ": "
                            + Failures.describe(e)
                            + ". It is damaged, or from a newer Flink. Move it away to start"
                            + " without it. The state is unchanged.",
                    e);
        }
    }

    public static void check(StreamGraph graph, Configuration configuration) {
        String pointer = configuration.get(StateRecoveryOptions.SAVEPOINT_PATH);
        // A cluster's client may not reach remote storage; its job manager then makes Flink's own
        // check.
        if (pointer == null
                || configuration.get(StateRecoveryOptions.SAVEPOINT_IGNORE_UNCLAIMED_STATE)
                || !(pointer.startsWith("file:") || pointer.startsWith("/"))
                || !(EmbeddedFlink.isNeeded()
                        || Files.exists(Path.of(pointer.replaceFirst("^file:(//)?", ""))))) {
            return;
        }
        List<String> uids =
                graph.getStreamNodes().stream()
                        .map(StreamNode::getTransformationUID)
                        .filter(Objects::nonNull)
                        .toList();
        List<String> lost =
                load(pointer).uids().stream()
                        .filter(
                                uid ->
                                        uids.stream()
                                                .noneMatch(
                                                        own ->
                                                                uid.endsWith(own)
                                                                        || own.equals(
                                                                                Uid.former(uid))))
                        .toList();
        if (lost.isEmpty()) {
            return;
        }
        boolean layout =
                lost.stream().anyMatch(STAGED.asPredicate())
                        && uids.stream().noneMatch(STAGED.asPredicate());
        throw new IvmException(
                "The state in "
                        + pointer
                        + " was written with "
                        + (layout
                                ? "ivm.layout = staged, and this job is fused or has another query"
                                : "other queries, rules, tables, sinks or output flags")
                        + ": this job has no place for "
                        + String.join(", ", lost)
                        + ". Run the script and options that wrote the state, or start without it. "
                        + Descriptor.HOW_TO_CHANGE
                        + " The state is unchanged.");
    }
}
