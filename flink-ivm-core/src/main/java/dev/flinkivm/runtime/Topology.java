package dev.flinkivm.runtime;

import static java.util.stream.Collectors.joining;

import dev.flinkivm.plan.Lists;
import dev.flinkivm.plan.Stage;
import dev.flinkivm.runtime.source.Change;
import dev.flinkivm.runtime.source.ChangeBatch;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.configuration.ExecutionOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.SimpleOperatorFactory;
import org.apache.flink.streaming.api.operators.StreamMap;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.streaming.api.transformations.PartitionTransformation;
import org.apache.flink.streaming.api.transformations.SideOutputTransformation;
import org.apache.flink.streaming.api.transformations.UnionTransformation;
import org.apache.flink.streaming.runtime.partitioner.GlobalPartitioner;
import org.apache.flink.streaming.runtime.partitioner.KeyGroupStreamPartitioner;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.table.types.logical.BooleanType;
import org.apache.flink.table.types.logical.IntType;
import org.apache.flink.table.types.logical.RowType;
import org.apache.flink.types.RowKind;

/**
 * Builds a view's operators. They are not added to the environment, so a view that no sink reads
 * costs nothing.
 */
@Internal
public final class Topology {
    /** Flink's default of 100 ms at each shuffle would be most of a change's latency. */
    private static final long BUFFER_TIMEOUT_MILLIS = 5;

    /**
     * A stream of changes.
     *
     * @param name a name that stays the same between runs
     */
    public record Source(String name, Transformation<ChangeBatch> changes) {}

    private final ViewPlan view;
    private final ReadableConfig config;

    private Topology(ViewPlan view, ReadableConfig config) {
        this.view = view;
        this.config = config;
    }

    /**
     * The stream of a view's result. A source that no table names carries only requests for
     * snapshots.
     */
    public static Transformation<RowData> build(
            ViewPlan view, List<Source> sources, ReadableConfig config) {
        return new Topology(view, config).build(sources);
    }

    /** The type of the rows that {@link #build} gives. */
    public static RowType rowType(ViewPlan view) {
        return view.settings().delivery() == Settings.Delivery.SNAPSHOTS
                ? SnapshotCloser.typeOf(view.resultType(), new BooleanType(false))
                : view.resultType();
    }

    private Transformation<RowData> build(List<Source> sources) {
        boolean snapshots = view.settings().delivery() == Settings.Delivery.SNAPSHOTS;
        List<Transformation<RowData>> intakes =
                Lists.range(sources.size()).stream().map(i -> intake(i, sources.get(i))).toList();
        List<Transformation<RowData>> stages = new ArrayList<>();
        for (int index = 0; index < view.plan().stages().size(); index++) {
            List<Transformation<RowData>> producers =
                    snapshots
                            ? intakes
                            : view.plan().stages().get(index).feeds().stream()
                                    .map(Stage.Feed::producer)
                                    .map(
                                            producer ->
                                                    producer.table()
                                                            ? intakes.get(
                                                                    view.tables()
                                                                            .get(producer.index())
                                                                            .source())
                                                            : stages.get(producer.index()))
                                    .distinct()
                                    .toList();
            stages.add(
                    stage(
                            index,
                            producers,
                            snapshots
                                    ? SnapshotCloser.typeOf(view.resultType(), new IntType())
                                    : view.resultType()));
        }
        Transformation<RowData> result = stages.get(stages.size() - 1);
        if (!snapshots) {
            return result;
        }
        return operator(
                toOneTask(result),
                "End of snapshots",
                "ivm/" + view.name() + "/snapshots",
                new SnapshotCloser(view.resultType()),
                InternalTypeInfo.of(rowType(view)),
                1);
    }

    private Transformation<RowData> intake(int index, Source source) {
        IntakeOperator operator = new IntakeOperator(view, index);
        String tables =
                view.tables().stream()
                        .filter(table -> table.source() == index)
                        .map(TableSpec::name)
                        .collect(joining(", "));
        Transformation<ChangeBatch> input =
                operator.keeps() ? toOneTask(source.changes) : source.changes;
        OneInputTransformation<ChangeBatch, RowData> intake =
                operator(
                        input,
                        view.name() + ": Route(" + tables + ")",
                        "ivm/" + view.name() + "/source/" + source.name,
                        operator,
                        InternalTypeInfo.of(view.resultType()),
                        operator.keeps() ? 1 : input.getParallelism());
        if (operator.keeps()) {
            intake.setStateKeySelector(batch -> 0);
            intake.setStateKeyType(Types.INT);
            intake.setMaxParallelism(1);
            // The head of a chain sets its key groups, and only a log is known to be pinned to one.
            if (source.changes.getMaxParallelism() != 1) {
                intake.setChainingStrategy(ChainingStrategy.HEAD);
            }
        }
        hurry(intake);
        return intake;
    }

    private Transformation<RowData> stage(
            int index, List<Transformation<RowData>> producers, RowType rowType) {
        List<Transformation<Envelope>> inputs =
                producers.stream()
                        .<Transformation<Envelope>>map(
                                producer ->
                                        new SideOutputTransformation<>(
                                                producer, Envelope.to(index)))
                        .toList();
        inputs.forEach(this::hurry);
        int maxParallelism = view.settings().maxParallelism();
        KeySelector<Envelope, Integer> byCell = Envelope::key;
        Transformation<Envelope> shuffled =
                new PartitionTransformation<>(
                        new UnionTransformation<>(inputs),
                        new KeyGroupStreamPartitioner<>(byCell, maxParallelism));
        int parallelism =
                view.plan().stages().get(index).dimensions().isEmpty()
                        ? 1
                        : view.settings().parallelism();
        OneInputTransformation<Envelope, RowData> stage =
                operator(
                        shuffled,
                        view.name() + ": " + view.stageName(index),
                        view.stageUid(index),
                        new StageOperator(view, index),
                        InternalTypeInfo.of(rowType),
                        parallelism);
        stage.setStateKeySelector(byCell);
        stage.setStateKeyType(Types.INT);
        stage.setMaxParallelism(maxParallelism);
        hurry(stage);
        return stage;
    }

    private void hurry(Transformation<?> transformation) {
        if (config.getOptional(ExecutionOptions.BUFFER_TIMEOUT).isEmpty()) {
            transformation.setBufferTimeout(BUFFER_TIMEOUT_MILLIS);
        }
    }

    /** A stream as the input of an operator with one task, chained where it can be. */
    public static <T> Transformation<T> toOneTask(Transformation<T> input) {
        return input.getParallelism() == 1
                ? input
                : new PartitionTransformation<>(input, new GlobalPartitioner<>());
    }

    /** An operator with a stable uid. */
    public static <I, O> OneInputTransformation<I, O> operator(
            Transformation<I> input,
            String name,
            String uid,
            OneInputStreamOperator<I, O> operator,
            TypeInformation<O> type,
            int parallelism) {
        OneInputTransformation<I, O> transformation =
                new OneInputTransformation<>(
                        input,
                        name,
                        SimpleOperatorFactory.of(operator),
                        type,
                        parallelism,
                        parallelism == 1 && input.getParallelism() != 1);
        transformation.setUid(uid);
        transformation.setChainingStrategy(ChainingStrategy.ALWAYS);
        return transformation;
    }

    /** An ordinary table's changelog as a source. The two halves of an update make one step. */
    public static Source adapt(String name, Transformation<RowData> changelog, RowType type) {
        MapFunction<RowData, ChangeBatch> toChange =
                row -> {
                    RowKind kind = row.getRowKind();
                    boolean insert = kind == RowKind.INSERT || kind == RowKind.UPDATE_AFTER;
                    return new ChangeBatch(
                            List.of(
                                    new Change(
                                            insert ? Change.Kind.INSERT : Change.Kind.DELETE,
                                            0,
                                            row,
                                            null,
                                            0,
                                            kind != RowKind.UPDATE_BEFORE)));
                };
        return new Source(
                name,
                operator(
                        changelog,
                        "Changes",
                        "ivm/table/" + name + "/changes",
                        new StreamMap<>(toChange),
                        ChangeBatch.type(List.of(type)),
                        changelog.getParallelism()));
    }

    /** A stream whose every element asks for a snapshot. */
    public static <T> Source requests(String view, Transformation<T> requests) {
        MapFunction<T, ChangeBatch> toRequest =
                element -> new ChangeBatch(List.of(Change.SNAPSHOT_REQUEST));
        return new Source(
                "snapshot-requests",
                operator(
                        requests,
                        "Snapshot requests",
                        "ivm/" + view + "/requests",
                        new StreamMap<>(toRequest),
                        ChangeBatch.type(List.of()),
                        requests.getParallelism()));
    }
}
