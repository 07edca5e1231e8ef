package dev.flinkivm.runtime.change;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.IvmException;
import dev.flinkivm.engine.Expiry;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.exchange.Envelope;
import dev.flinkivm.runtime.row.ColumnCodec;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.ChangeSource;
import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.state.SavedState;
import dev.flinkivm.runtime.view.Lifetimes;
import dev.flinkivm.runtime.view.Settings;
import dev.flinkivm.runtime.view.TableSpec;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.util.Hashing;
import dev.flinkivm.util.Lists;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.streaming.api.transformations.SideOutputTransformation;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.streaming.api.transformations.WithBoundedness;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.types.logical.RowType;
import org.jspecify.annotations.Nullable;

/**
 * One query of a retaining job, while it is planned. It gathers what makes its {@link Version}, and
 * then gives its operators their uids.
 */
@Internal
public final class Revision {

    /**
     * Where a query's rows go.
     *
     * @param identity equal while the rows written earlier are still there
     * @param byPlace whether it takes columns by their place, whatever their names
     */
    public record Destination(String identity, boolean byPlace, BooleanSupplier takesDeletes) {}

    private final String query;
    private final Destination destination;
    private final UnclaimedState unclaimed;
    private final ReadableConfig config;
    private final StringBuilder plan = new StringBuilder();
    private final Map<List<Object>, RetainedSource.Gate> gates = new LinkedHashMap<>();
    private final Set<String> rereadable = new TreeSet<>();

    private Set<String> reread = Set.of();
    private Version version;
    private @Nullable UnionTransformation<Envelope> formerState;
    private @Nullable QueryReplacement replacement;

    public Revision(
            String query,
            Destination destination,
            UnclaimedState unclaimed,
            ReadableConfig config) {
        this.query = query;
        this.version = new Version(query, "", "");
        this.destination = destination;
        this.unclaimed = unclaimed;
        this.config = config;
    }

    /** The name under which it reads one of Flink's tables. */
    public String sourceName(String shared) {
        rereadable.add(shared);
        return reread.contains(shared) ? ownSource(shared) : shared;
    }

    private String ownSource(String shared) {
        return Uid.versioned(shared, version.digits());
    }

    /** A view's stream of a source's changes, of which it reads this table. */
    public ChangeSource read(String view, RetainedSource source, int table) {
        RetainedSource.Gate gate =
                gates.computeIfAbsent(
                        List.of(view, source), unused -> source.newGate(view, config));
        Lists.place(gate.tables(), table);
        return new ChangeSource(source.name(), gate.changes());
    }

    public boolean readsTables() {
        return !gates.isEmpty();
    }

    /** Makes a text part of what tells this version from others. */
    public void describe(String text) {
        plan.append(text).append('\n');
    }

    /** Builds one of its views. The one on top comes last. */
    public ViewSource build(ViewPlan view, List<ChangeSource> sources) {
        noteLifetimes(view, sources);
        describe(
                view.signature()
                        + sources.stream()
                                .map(
                                        source ->
                                                source.name()
                                                        .replace(view.name() + "/input-", "input-"))
                                .toList());
        if (!view.boundary().top() || gates.isEmpty()) {
            return new ViewSource(
                    view,
                    Topology.build(view, sources, List.of(), config),
                    ViewSource.Former.NOTHING);
        }
        version =
                reread.isEmpty()
                        ? Version.of(query, shape(view.resultType()), plan.toString())
                        : version;
        UnionTransformation<Envelope> union =
                new UnionTransformation<>(
                        List.of(new SideOutputTransformation<>(anchor(), Envelope.to(0))));
        Operators.inputsOf(union).clear();
        formerState = union;
        Transformation<RowData> rows = Topology.build(view, sources, List.of(union), config);
        Set<Transformation<?>> shared =
                gates.values().stream()
                        .map(gate -> gate.source().stream())
                        .collect(Collectors.toSet());
        for (Transformation<?> operator : Operators.upstream(rows, shared::contains)) {
            String uid = operator.getUid();
            if (uid != null) {
                operator.setUid(
                        uid.equals(Uid.result(view.name()))
                                ? version.topUid()
                                : Uid.withVersion(uid, query, version.digits()));
            }
        }
        replacement =
                unclaimed
                        .saved()
                        .filter(saved -> view.settings().delivery() == Settings.Delivery.CHANGES)
                        .map(saved -> new QueryReplacement(version, saved, config))
                        .orElse(null);
        return replacement == null
                ? new ViewSource(view, rows, ViewSource.Former.NOTHING)
                : replacement.of(
                        view, rows, unclaimed.inputOfHeirs(anchor()), destination.takesDeletes);
    }

    private String shape(RowType result) {
        return Hashing.digest(
                destination.identity
                        + (destination.byPlace ? "" : result.getFieldNames())
                        + result.getChildren().stream().map(ColumnCodec::nested).toList(),
                Version.SHAPE_DIGITS);
    }

    /** What the uids of the operators after its result start with, after {@code ivm/}. */
    public String sinkName() {
        return version.sinkName();
    }

    /** The stream that the operators of former state hang on, where no task may finish. */
    private Transformation<ChangeBatch> anchor() {
        return gates.values().stream()
                .max(
                        Comparator.comparing(
                                        (RetainedSource.Gate gate) -> isEndless(gate.changes()))
                                .thenComparing(gate -> !rereadable.contains(gate.source().name())))
                .orElseThrow()
                .changes();
    }

    private static boolean isEndless(Transformation<?> stream) {
        return Operators.upstream(stream, each -> false).stream()
                .anyMatch(
                        each ->
                                each instanceof WithBoundedness source
                                        && source.getBoundedness() != Boundedness.BOUNDED);
    }

    /**
     * Once it is built: the revision to plan in its place, if it must read a table again for
     * itself. Flink keeps no state of a source that has finished, so its rows are not retained.
     */
    public Optional<Revision> rereading() {
        SavedState saved = unclaimed.saved().orElse(null);
        if (saved == null || !reread.isEmpty()) {
            return Optional.empty();
        }
        boolean changed = !Version.in(saved, query).contains(version);
        Revision again = new Revision(query, destination, unclaimed, config);
        again.version = version;
        again.reread =
                rereadable.stream()
                        .filter(
                                name ->
                                        saved.operator(Uid.retained(ownSource(name)))
                                                        .filter(UnclaimedState::hasRun)
                                                        .isPresent()
                                                || (changed && hasFinished(Uid.retained(name))))
                        .collect(Collectors.toSet());
        return again.reread.isEmpty() ? Optional.empty() : Optional.of(again);
    }

    private boolean hasFinished(String uid) {
        return unclaimed
                .saved()
                .flatMap(saved -> saved.operator(uid))
                .filter(UnclaimedState::hasRun)
                .filter(OperatorState::isFullyFinished)
                .isPresent();
    }

    /** Makes it the query's revision in the job, and returns what the user should know. */
    public List<String> commit(ViewSource top) {
        boolean changed =
                unclaimed
                        .saved()
                        .filter(saved -> !Version.in(saved, query).contains(version))
                        .isPresent();
        for (RetainedSource.Gate gate : gates.values()) {
            if (changed && hasFinished(Uid.retained(gate.source().name()))) {
                throw new IvmException(
                        query
                                + " is new or has changed, and cannot be filled: "
                                + gate.source().name()
                                + " was read to its end, and Flink keeps no state of a finished"
                                + " task. Give the log 'follow' = 'true' from the start. The state"
                                + " is unchanged.");
            }
            gate.source().open(gate, query, version.digits());
        }
        if (changed && destination.byPlace) {
            checkNotMoved(unclaimed.saved().orElseThrow());
        }
        if (replacement != null && replacement.differs) {
            unclaimed.noteDifference(query, Uid.of(sinkName(), ""));
        }
        if (!hasFinished(version.topUid())) {
            unclaimed.host(anchor(), Operators.inputsOf(requireNonNull(formerState)));
        }
        unclaimed.claim(top.rows());
        return replacement == null ? List.of() : replacement.warnings;
    }

    /** Several INSERTs into one sink are told apart only by a number, which follows their order. */
    private void checkNotMoved(SavedState saved) {
        UnaryOperator<String> sink = name -> name.replaceFirst("-\\d+$", "");
        for (Version other : Version.allIn(saved)) {
            if (sink.apply(other.query()).equals(sink.apply(query))
                    && other.equals(Version.of(other.query(), version.shape(), plan.toString()))) {
                throw new IvmException(
                        "The query that was "
                                + other.query()
                                + " would now be "
                                + query
                                + ", and write its rows again. Keep the number and order of the"
                                + " INSERTs into one sink. To be free to change them, join them by"
                                + " UNION ALL. The state is unchanged.");
            }
        }
    }

    private void noteLifetimes(ViewPlan view, List<ChangeSource> sources) {
        Lifetimes lifetimes = view.lifetimes();
        for (RetainedSource.Gate gate : gates.values()) {
            for (int table = 0; table < view.tables().size(); table++) {
                TableSpec.Place place = view.tables().get(table).place();
                if (sources.get(place.source()).changes().equals(gate.changes())) {
                    gate.lifetimes()
                            .merge(
                                    place.number(),
                                    lifetimes == null ? 0 : lifetimes.retained(view, table),
                                    Expiry::longer);
                }
            }
        }
    }
}
