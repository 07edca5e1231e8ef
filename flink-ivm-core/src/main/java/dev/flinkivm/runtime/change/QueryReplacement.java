package dev.flinkivm.runtime.change;

import dev.flinkivm.IvmException;
import dev.flinkivm.runtime.Topology;
import dev.flinkivm.runtime.ViewSource;
import dev.flinkivm.runtime.exchange.KeyShares;
import dev.flinkivm.runtime.operator.ViewMemory;
import dev.flinkivm.runtime.retain.Buckets;
import dev.flinkivm.runtime.retain.DifferenceOperator;
import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.runtime.state.SavedState;
import dev.flinkivm.runtime.view.ViewPlan;
import dev.flinkivm.util.Hashing;
import dev.flinkivm.util.Lists;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.runtime.checkpoint.OperatorState;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;

/** Puts a query in the place of its former versions, so that its sink gets only the difference. */
final class QueryReplacement {
    final List<String> warnings = new ArrayList<>();

    /** Whether there is a difference to send. */
    boolean differs;

    private final Version version;
    private final SavedState saved;
    private final ReadableConfig config;

    QueryReplacement(Version version, SavedState saved, ReadableConfig config) {
        this.version = version;
        this.saved = saved;
        this.config = config;
    }

    /** The view's rows as its sink must get them. Former stages read the stream of nothing. */
    ViewSource of(
            ViewPlan view,
            Transformation<RowData> rows,
            Transformation<ChangeBatch> nothing,
            BooleanSupplier sinkTakesDeletes) {
        List<Transformation<RowData>> inputs = new ArrayList<>(List.of(rows));
        for (Version former : Version.in(saved, version.query())) {
            if (!former.shape().equals(version.shape())) {
                warnings.add(
                        version.query()
                                + " has another sink or other columns than before, so it starts"
                                + " afresh. The rows that it wrote before are not retracted.");
            } else if (!former.equals(version)) {
                inputs.add(formerResult(view, former, nothing));
            }
        }
        List<Integer> key =
                Objects.requireNonNullElse(
                        view.plan().key(), Lists.range(view.resultType().getFieldCount()));
        String uid = differenceUid(key);
        differs = inputs.size() > 1 || saved.uids().contains(uid);
        if (!differs) {
            return new ViewSource(view, rows, ViewSource.Former.NOTHING);
        }
        boolean deletes = sinkTakesDeletes.getAsBoolean();
        int groups = view.settings().maxParallelism();
        Transformation<RowData> net =
                Operators.keyed(
                        new UnionTransformation<>(inputs),
                        false,
                        new KeyShares(view.resultType(), key, Buckets.COUNT, groups),
                        groups,
                        version.query() + ": Difference",
                        uid,
                        new DifferenceOperator(version.query(), view.resultType(), key, deletes),
                        rows.getOutputType(),
                        rows.getParallelism());
        Topology.hurry(net, config);
        return new ViewSource(view, net, deletes ? retraction() : ViewSource.Former.NOTHING);
    }

    /**
     * Where Flink materialised the sink's rows, it must go on doing so while it is sent the former
     * ones.
     */
    private ViewSource.Former retraction() {
        return saved.uids().stream()
                        .anyMatch(
                                uid ->
                                        UnclaimedState.isMaterializer(
                                                uid, Uid.of(version.sinkName(), "")))
                ? ViewSource.Former.RETRACTED_WITHOUT_KEY
                : ViewSource.Former.RETRACTED;
    }

    /** What an earlier change has yet to send is shared out by its key. */
    private String differenceUid(List<Integer> key) {
        String anyKey = Uid.of(version.sinkName(), "difference/");
        String uid = anyKey + Hashing.digest(key.toString(), Version.SHAPE_DIGITS);
        if (saved.uids().stream()
                .anyMatch(other -> other.startsWith(anyKey) && !other.equals(uid))) {
            throw new IvmException(
                    version.query()
                            + " has changed its key while it is still sending the difference of an"
                            + " earlier change. Let that query finish first. The state is"
                            + " unchanged.");
        }
        return uid;
    }

    private Transformation<RowData> formerResult(
            ViewPlan view, Version former, Transformation<ChangeBatch> nothing) {
        OperatorState state = saved.operator(former.topUid()).orElseThrow();
        if (state.isFullyFinished()) {
            throw new IvmException(
                    version.query()
                            + " has changed, and its former rows cannot be retracted: it had"
                            + " finished, and Flink keeps no state of a finished task. Write to a"
                            + " new sink, or start without the state. The state is unchanged.");
        }
        int groups = state.getMaxParallelism();
        Transformation<RowData> rows =
                Operators.keyed(
                        nothing,
                        false,
                        batch -> 0,
                        groups,
                        FormerStateOperator.NAME + version.query(),
                        former.topUid(),
                        new FormerResultOperator(view),
                        InternalTypeInfo.of(view.resultType()),
                        Math.min(groups, view.settings().parallelism()));
        ViewMemory.declare(rows, view.settings());
        return FormerStateOperator.heir(rows);
    }
}
