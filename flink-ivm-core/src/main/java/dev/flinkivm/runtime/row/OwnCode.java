package dev.flinkivm.runtime.row;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.plan.Projection;
import java.util.List;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.common.functions.RuntimeContext;

/** Code that starts itself. What it starts is closed with the operator, if it can be. */
@Internal
public interface OwnCode extends Projection.Code {
    Calculator start(RuntimeContext context) throws Exception;

    @Override
    default List<Integer> reads() {
        return List.of();
    }

    @Override
    default boolean filters() {
        return false;
    }
}
