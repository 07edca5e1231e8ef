package dev.flinkivm.runtime.row;

import dev.flinkivm.engine.memory.Words;
import org.apache.flink.table.data.StringData;
import org.jspecify.annotations.Nullable;

/**
 * Decoded strings, by their words. The results of one change repeat the same few values, and
 * Flink's form of a string is four objects.
 */
final class RecentStrings {
    private static final int BITS = 8;

    /** A longer string is not kept, so that the cache stays small. */
    private static final int MOST_BYTES = 256;

    /**
     * An inline word means the same everywhere; a reference only in its owner, until that frees
     * one.
     */
    private record Recent(long word, Words owner, long freed, StringData string) {}

    private final @Nullable Recent[] recent = new Recent[1 << BITS];

    @SuppressWarnings("ReferenceEquality")
    StringData of(Words words, long word) {
        int place = (int) ((word * 0x9E3779B97F4A7C15L) >>> (Long.SIZE - BITS));
        Recent known = recent[place];
        if (known != null
                && known.word == word
                && (Words.isInline(word)
                        || (known.owner == words && known.freed == words.freed()))) {
            return known.string;
        }
        byte[] bytes = words.asBytes(word);
        StringData string = StringData.fromBytes(bytes);
        if (bytes.length <= MOST_BYTES) {
            recent[place] = new Recent(word, words, words.freed(), string);
        }
        return string;
    }
}
