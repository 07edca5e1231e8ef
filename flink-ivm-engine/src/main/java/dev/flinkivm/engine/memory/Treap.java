package dev.flinkivm.engine.memory;

import dev.flinkivm.util.Hashing;
import dev.flinkivm.util.Internal;

/**
 * Balanced search trees whose nodes are some words of records kept elsewhere. A tree is known by
 * the address of the word that holds its root.
 */
@Internal
public abstract class Treap {
    public final Words words;
    public final Arena arena;
    public final int left;
    public final int right;

    /** The nodes visited so far. */
    public long steps;

    protected Treap(Words words, Layout layout) {
        this.words = words;
        this.arena = words.arena();
        this.left = layout.word();
        this.right = layout.word();
    }

    /** Zero only for a node and itself. The answer must not change while both are in a tree. */
    protected abstract int compare(long a, long b);

    /** Called when a node's subtree has changed, for children before their parents. */
    protected abstract void summarise(long node);

    /**
     * Called in place of that when the subtree has only gained or lost one node, or that node's own
     * values have changed.
     */
    protected abstract void adjust(long top, long node, Change change);

    /** What has happened to a node. */
    public enum Change {
        ADDED,
        REMOVED,
        REFRESHED
    }

    public final void add(long root, long node) {
        long top = arena.get(root);
        steps++;
        if (top == 0) {
            arena.set(node + left, 0);
            arena.set(node + right, 0);
            arena.set(root, node);
            summarise(node);
            return;
        }
        int side = compare(node, top) < 0 ? left : right;
        add(top + side, node);
        long child = arena.get(top + side);
        if (child == node && priority(child) > priority(top)) {
            int other = left + right - side;
            arena.set(top + side, arena.get(child + other));
            arena.set(child + other, top);
            arena.set(root, child);
            summarise(top);
            summarise(child);
        } else {
            adjust(top, node, Change.ADDED);
        }
    }

    public void remove(long root, long node) {
        descend(root, node, true);
    }

    /** Follows a change to a node that leaves its place as it is. */
    public final void refresh(long root, long node) {
        descend(root, node, false);
    }

    private void descend(long root, long node, boolean removes) {
        long top = arena.get(root);
        steps++;
        if (top != node) {
            descend(top + (compare(node, top) < 0 ? left : right), node, removes);
        } else if (removes) {
            arena.set(root, merge(arena.get(node + left), arena.get(node + right)));
            return;
        }
        adjust(top, node, removes ? Change.REMOVED : Change.REFRESHED);
    }

    private long merge(long low, long high) {
        if (low == 0 || high == 0) {
            return low | high;
        }
        steps++;
        if (priority(low) > priority(high)) {
            arena.set(low + right, merge(arena.get(low + right), high));
            summarise(low);
            return low;
        }
        arena.set(high + left, merge(low, arena.get(high + left)));
        summarise(high);
        return high;
    }

    /** The node after one, or 0. */
    public final long next(long root, long node) {
        long next = 0;
        for (long at = arena.get(root); at != 0; steps++) {
            boolean later = at != node && compare(node, at) < 0;
            next = later ? at : next;
            at = arena.get(at + (later ? left : right));
        }
        return next;
    }

    /** The greater lies nearer to the root. */
    protected long priority(long node) {
        return Hashing.mix(0, node);
    }
}
