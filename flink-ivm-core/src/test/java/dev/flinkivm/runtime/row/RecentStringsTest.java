package dev.flinkivm.runtime.row;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.flinkivm.engine.memory.Storage;
import dev.flinkivm.engine.memory.Words;
import org.junit.jupiter.api.Test;

class RecentStringsTest {
    private final RecentStrings strings = new RecentStrings();

    private static long word(Words words, String text) {
        return words.intern(text.getBytes(UTF_8));
    }

    @Test
    void aWordThatIsUsedAgainGivesItsNewValue() {
        Words words = new Words(Storage.inMemory().newArena());
        long word = word(words, "the first value");
        assertThat(strings.of(words, word))
                .hasToString("the first value")
                .isSameAs(strings.of(words, word));
        words.sweep();
        assertThat(word(words, "the other value")).isEqualTo(word);
        assertThat(strings.of(words, word)).hasToString("the other value");
    }

    @Test
    void oneWordMeansAnotherValueInAnotherCell() {
        Words first = new Words(Storage.inMemory().newArena());
        Words second = new Words(Storage.inMemory().newArena());
        long word = word(first, "the first value");
        assertThat(word(second, "the other value")).isEqualTo(word);
        assertThat(strings.of(first, word)).hasToString("the first value");
        assertThat(strings.of(second, word)).hasToString("the other value");
    }
}
