package dev.flinkivm.runtime.change;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.runtime.source.ChangeBatch;
import dev.flinkivm.runtime.source.Release;
import dev.flinkivm.runtime.source.Uid;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.jspecify.annotations.Nullable;

/**
 * Takes the state of an operator that the job no longer has. It passes none of it on to a
 * checkpoint.
 */
@Internal
public class FormerStateOperator<T> extends AbstractStreamOperator<T>
        implements OneInputStreamOperator<ChangeBatch, T> {
    private static final long serialVersionUID = 1L;

    /** How the names of such operators start. */
    public static final String NAME = "Former state of ";

    private final @Nullable String loss;

    /** The text, if there is one, tells the user what is lost with the state. */
    public FormerStateOperator(@Nullable String loss) {
        this.loss = loss;
    }

    /**
     * Has an operator take the state of its uid, and go by another one itself. Flink notes under
     * that one when it has finished, so a query that is changed back does not find its uids marked.
     */
    static <T> Transformation<T> heir(Transformation<T> operator) {
        String former = requireNonNull(operator.getUid());
        operator.setUidHash(Release.BUILT.idOf(former).toHexString());
        operator.setUid(Uid.former(former));
        return operator;
    }

    /** Idle, it holds back nobody's time, whichever stream it hangs on. */
    @Override
    public void open() throws Exception {
        super.open();
        inherit();
        output.emitWatermarkStatus(WatermarkStatus.IDLE);
    }

    /** Makes what use it can of the state. No checkpoint starts before this is done. */
    protected void inherit() throws Exception {
        if (loss != null) {
            LOG.warn("{}", loss);
        }
    }

    @Override
    public void processElement(StreamRecord<ChangeBatch> none) {}

    @Override
    public void processWatermark(Watermark ignored) {}

    @Override
    public void processWatermarkStatus(WatermarkStatus ignored) {}

    @Override
    public OperatorSnapshotFutures snapshotState(
            long id, long time, CheckpointOptions options, CheckpointStreamFactory streams) {
        return new OperatorSnapshotFutures();
    }
}
