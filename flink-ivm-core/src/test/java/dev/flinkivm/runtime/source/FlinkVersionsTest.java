package dev.flinkivm.runtime.source;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.flinkivm.IvmException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FlinkVersionsTest {
    @ParameterizedTest
    @ValueSource(strings = {"1.19", "2.1", "2.4", "2.20"})
    void anUntestedReleaseIsRefusedByName(String release) {
        assertThatThrownBy(() -> FlinkVersions.check(release))
                .isInstanceOf(IvmException.class)
                .hasMessageContainingAll("Flink " + release, "1.20, 2.2 and 2.3");
    }
}
