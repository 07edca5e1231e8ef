package dev.flinkivm.runtime.source;

import dev.flinkivm.IvmException;
import java.util.List;
import org.apache.flink.FlinkVersion;
import org.apache.flink.annotation.Internal;

/** The Flink releases that the tests run on. The planner's insides differ between releases. */
@Internal
public final class FlinkVersions {
    private static final List<String> TESTED = Release.BUILT.tested();

    private FlinkVersions() {}

    /** Refuses to run on another release. */
    public static void check() {
        check(FlinkVersion.current().toString());
    }

    static void check(String release) {
        if (!TESTED.contains(release)) {
            throw new IvmException(
                    "This is Flink "
                            + release
                            + ", and this build of flink-ivm is for Flink "
                            + String.join(" and ", TESTED)
                            + ". There are builds for 1.20, 2.2 and 2.3.");
        }
    }
}
