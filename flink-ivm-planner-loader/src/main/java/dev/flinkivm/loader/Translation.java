package dev.flinkivm.loader;

import dev.flinkivm.IvmException;
import dev.flinkivm.IvmOptions;
import dev.flinkivm.compiler.Failures;
import dev.flinkivm.compiler.QueryCompiler;
import dev.flinkivm.compiler.Refusal;
import dev.flinkivm.explain.Explainer;
import dev.flinkivm.explain.Explanation;
import dev.flinkivm.explain.TextFormat;
import dev.flinkivm.runtime.FlinkStreams;
import dev.flinkivm.runtime.change.UnclaimedState;
import dev.flinkivm.runtime.operator.PlanCheck;
import dev.flinkivm.runtime.source.JobScope;
import dev.flinkivm.runtime.source.LostCommits;
import dev.flinkivm.runtime.state.SavedState;
import dev.flinkivm.runtime.view.Settings;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.table.api.ExplainFormat;
import org.apache.flink.table.api.TableConfig;
import org.apache.flink.table.delegation.Planner;
import org.apache.flink.table.operations.ModifyOperation;
import org.apache.flink.table.operations.Operation;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The statements of one call to the planner. Each gets its views, or stays Flink's for a stated
 * reason.
 */
final class Translation {
    private static final Logger LOG = LoggerFactory.getLogger(Translation.class);
    private static final Pattern WINDOW = Pattern.compile("ivm\\.table\\..+\\.window\\.\\w+");

    private final Planner flink;
    private final TableConfig config;
    private final QueryCompiler compiler;
    private final Optional<SavedState> saved;
    private final List<Statement> asWritten;
    private final List<Statement> bySink;

    /** Whether the operators join a {@code DataStream} job, which other calls add to. */
    private final boolean joinsStreams;

    Translation(Planner flink, TableConfig config, List<? extends Operation> operations) {
        this.flink = flink;
        this.config = config;
        this.compiler = QueryCompiler.of(flink);
        this.saved = SavedState.restoredBy(config);
        this.asWritten = operations.stream().map(Statement::new).toList();
        this.bySink = asWritten.stream().sorted(Statement.BY_SINK).toList();
        this.joinsStreams =
                asWritten.stream().anyMatch(Statement::isStream) || StatementUids.isAttaching();
        StatementUids.name(
                bySink, joinsStreams ? compiler.environment().getTransformations() : List.of());
    }

    List<Transformation<?>> translate() {
        if (!config.get(IvmOptions.ENABLED)) {
            refuseOtherResults(config, "ivm.enabled is false.");
            refuseWindows("ivm.enabled is false");
            saved.ifPresent(
                    state ->
                            RestoreCheck.check(
                                    state,
                                    config,
                                    bySink,
                                    joinsStreams,
                                    statement -> "ivm.enabled is false"));
            return translate(flink::translate, asWritten);
        }
        if (hasOwnViews()) {
            LOG.info("The program has made views itself, and Flink runs the rest as it stands.");
            refuseWindows("the program has made views itself");
            return translate(compiler::translate, asWritten);
        }
        List<Transformation<?>> sinks = planned(this::translateWithUids);
        saved.ifPresent(
                state -> {
                    RestoreCheck.check(
                            state,
                            config,
                            bySink,
                            joinsStreams,
                            statement -> String.join("; ", statement.compiled().flinkParts()));
                    PlanCheck.beforeSubmission(sinks, state);
                });
        bySink.forEach(Translation::log);
        return sinks;
    }

    /** For statements that Flink runs as they stand. */
    private void refuseWindows(String reason) {
        if (!windows(config).isEmpty()) {
            bySink.forEach(statement -> leave(statement, reason));
        }
    }

    /** Our explanation, then what the function makes of the statements as planned. */
    String explain(Function<List<Operation>, String> byFlink) {
        Supplier<String> flinks =
                () -> byFlink.apply(asWritten.stream().map(Statement::planned).toList());
        if (hasOwnViews()) {
            return "The program has made views itself, and Flink runs the rest as it stands.\n\n"
                    + flinks.get();
        }
        String plan = planned(flinks);
        for (Statement statement : bySink) {
            plan = statement.compiled().withViewsShown().apply(plan);
        }
        return TextFormat.render(asWritten.stream().map(Translation::explanation).toList())
                + "\n"
                + plan;
    }

    private static void log(Statement statement) {
        try {
            LOG.info("{}", TextFormat.verdict(explanation(statement)).strip());
        } catch (RuntimeException e) {
            LOG.warn("{} is planned, but cannot be described.", statement.name, e);
        }
    }

    private static Explanation explanation(Statement statement) {
        return Explainer.explain(statement.compiled(), "", Map.of());
    }

    private boolean hasOwnViews() {
        return asWritten.stream().anyMatch(statement -> compiler.readsView(statement.query));
    }

    /**
     * Compiles the statements and hands them to Flink. What Flink refuses with views, it gets as
     * written.
     */
    private <T> T planned(Supplier<T> byFlink) {
        compiler.checkOptions();
        return JobScope.apart(
                compiler.environment(),
                joinsStreams ? bySink.get(0).name + "/" : "",
                () -> {
                    bySink.forEach(this::compile);
                    while (true) {
                        leaveWhatWouldReadTwice();
                        try {
                            return byFlink.get();
                        } catch (RuntimeException | AssertionError refusal) {
                            if (changed().isEmpty()) {
                                throw refusal;
                            }
                            List<Statement> refused =
                                    changed().stream().filter(this::isRefused).toList();
                            // Flink takes a sink for wrong rows that it would refuse for the right
                            // ones.
                            if (refused.stream()
                                    .anyMatch(statement -> statement.compiled().correctsFlink())) {
                                throw refusal;
                            }
                            (refused.isEmpty() ? changed() : refused)
                                    .forEach(
                                            statement ->
                                                    leave(
                                                            statement,
                                                            "Flink does not take a view here",
                                                            refusal));
                        }
                    }
                });
    }

    /**
     * Flink would read a table once for all, and a random or exclusive source could tell the
     * difference.
     */
    private void leaveWhatWouldReadTwice() {
        for (Statement statement : changed()) {
            for (QueryCompiler.Read own : statement.compiled().reads()) {
                if (bySink.stream()
                        .flatMap(other -> other.compiled().reads().stream())
                        .anyMatch(read -> read.table().equals(own.table()) && !read.equals(own))) {
                    leave(
                            statement,
                            "the job would read "
                                    + own.table()
                                    + " twice, and its connector may not give the same rows again");
                    leaveWhatWouldReadTwice();
                    return;
                }
            }
        }
    }

    private List<Statement> changed() {
        return bySink.stream().filter(Statement::isChanged).toList();
    }

    private void compile(Statement statement) {
        QueryCompiler.Compiled compiled;
        try {
            compiled =
                    compiler.compile(
                            statement.query,
                            new QueryCompiler.Request(
                                    statement.name,
                                    Settings.Delivery.CHANGES,
                                    null,
                                    Settings.Detail.USUAL,
                                    true,
                                    statement.writer()));
        } catch (Refusal refusal) {
            throw refusal;
        } catch (RuntimeException | AssertionError | LinkageError | StackOverflowError failure) {
            leave(statement, "no view can be made of it", failure);
            return;
        }
        String disorder = SinkOrder.risk(statement.sinkKey(), compiled, config);
        if (disorder != null) {
            leave(statement, disorder);
        } else if (!statement.take(compiled)) {
            leave(statement, "a view cannot stand in this kind of statement");
        }
    }

    private void leave(Statement statement, String reason, Throwable cause) {
        LOG.debug("{}: {}", statement.name, reason, cause);
        leave(statement, reason + ": " + Failures.describe(cause));
    }

    /** This fails if one of its tables has a window, which Flink would ignore. */
    private void leave(Statement statement, String reason) {
        try {
            statement.take(
                    compiler.leaveToFlink(statement.query, statement.name, "because " + reason));
        } catch (IvmException window) {
            throw new IvmException(
                    window.getMessage() + " Flink reads it because " + reason, window);
        }
    }

    private boolean isRefused(Statement statement) {
        try {
            flink.explain(List.of(statement.planned()), ExplainFormat.TEXT);
            return false;
        } catch (RuntimeException | AssertionError refusal) {
            return true;
        }
    }

    private List<Transformation<?>> translateWithUids() {
        if (changed().isEmpty()
                && saved.filter(state -> RestoreCheck.needsUids(state, bySink)).isEmpty()) {
            List<Transformation<?>> sinks = translate(compiler::translate, asWritten);
            bySink.forEach(Statement::handBack);
            return sinks;
        }
        FlinkStreams.Translator translator =
                bySink.stream()
                        .map(Statement::compiled)
                        .filter(compiled -> !compiled.timeOperators().isEmpty())
                        .map(QueryCompiler.Compiled::translator)
                        .findFirst()
                        .orElse(compiler::translate);
        List<Transformation<?>> sinks = translate(translator, bySink);
        StatementUids.give(sinks, bySink, compiler.environment());
        LostCommits.guard(sinks, config);
        sinks.forEach(UnclaimedState.of(compiler.environment(), config)::claim);
        StatementUids.checkUnique(sinks);
        bySink.forEach(Statement::handBack);
        List<Transformation<?>> last = new ArrayList<>(sinks);
        Optional<Transformation<?>> carrier =
                UnclaimedState.of(compiler.environment(), config)
                        .carrierFor(sinks, bySink.get(0).name);
        if (joinsStreams) {
            carrier.ifPresent(compiler.environment()::addOperator);
        } else {
            // Flink expects one stream for each statement.
            carrier.ifPresent(idle -> last.set(0, both(last.get(0), idle)));
        }
        return last;
    }

    @SuppressWarnings("unchecked")
    private static <T> Transformation<T> both(Transformation<T> one, Transformation<?> other) {
        return new UnionTransformation<>(List.of(one, (Transformation<T>) other));
    }

    private List<Transformation<?>> translate(
            FlinkStreams.Translator translator, List<Statement> statements) {
        List<Transformation<?>> sinks =
                translator.translate(
                        statements.stream()
                                .map(statement -> (ModifyOperation) statement.planned())
                                .toList());
        // A connector gives uids of its own, also where a statement has no view.
        sinks.forEach(UnclaimedState.of(compiler.environment(), config)::claim);
        return sinks;
    }

    private static List<String> windows(TableConfig config) {
        Set<String> keys = new TreeSet<>(config.getConfiguration().keySet());
        keys.addAll(config.getRootConfiguration().toMap().keySet());
        return keys.stream().filter(WINDOW.asMatchPredicate()).toList();
    }

    /** For a plan in which no table can be told from another. */
    static void refuseOptions(TableConfig config, String reason) {
        refuseOtherResults(config, reason);
        List<String> keys = windows(config);
        if (!keys.isEmpty()) {
            throw new IvmException(
                    keys.get(0) + " would be ignored. " + reason + " Reset the option.");
        }
    }

    private static void refuseOtherResults(TableConfig config, String reason) {
        for (ConfigOption<?> option : List.of(IvmOptions.ANSWERS, IvmOptions.OUTPUT)) {
            if (!config.get(option).equals(option.defaultValue())) {
                throw new IvmException(
                        option.key() + " would be ignored. " + reason + " Reset the option.");
            }
        }
    }
}
