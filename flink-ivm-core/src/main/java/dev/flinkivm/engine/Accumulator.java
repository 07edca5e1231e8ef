package dev.flinkivm.engine;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.OrderedBag;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Measure;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The layout of a summary of rows inside a record: how many there are, then each slot's value, then
 * for each extreme the root of all its candidates.
 */
final class Accumulator {
    private final Words words;
    private final Arena arena;
    private final Numbers numbers;
    private final int offset;
    private final @Nullable OrderedBag[] candidates;
    private final int[] roots;
    private final int size;

    Accumulator(Words words, List<Measure> slots, int offset) {
        this.words = words;
        this.arena = words.arena();
        this.numbers = new Numbers(words);
        this.offset = offset;
        this.candidates = new OrderedBag[slots.size()];
        this.roots = new int[slots.size()];
        int next = 1 + slots.size();
        for (int slot = 0; slot < slots.size(); slot++) {
            if (slots.get(slot) instanceof Measure.Extreme extreme) {
                candidates[slot] = new OrderedBag(words, extreme.order(), extreme.greatest());
                roots[slot] = offset + next++;
            }
        }
        this.size = next;
    }

    int size() {
        return size;
    }

    int slots() {
        return roots.length;
    }

    boolean present(long record) {
        return arena.get(record + offset) > 0;
    }

    long value(long record, int slot) {
        return arena.get(record + offset + 1 + slot);
    }

    /**
     * Adds copies of a row's values, or removes them. With no rows left, the record holds on to
     * nothing.
     */
    void add(long record, long[] values, long weight) {
        long before = arena.get(record + offset);
        arena.set(record + offset, Weights.add(before, weight));
        for (int slot = 0; slot < roots.length; slot++) {
            long address = record + offset + 1 + slot;
            OrderedBag bag = candidates[slot];
            if (bag == null) {
                long sum = arena.get(address);
                words.store(
                        address,
                        numbers.addTimes(
                                sum == Words.NULL ? Words.ZERO : sum, values[slot], weight));
            } else if (values[slot] != Words.NULL) {
                bag.add(record + roots[slot], values[slot], weight);
                words.store(address, bag.first(record + roots[slot]));
            }
        }
    }
}
