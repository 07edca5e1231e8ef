package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.RowLists;

/**
 * The semijoin and live views of the output layer.
 *
 * <p>A row is in its node's semijoin view when it is ready and each output child has a match. It is
 * live when it is also in some result: at the root always, elsewhere when its bucket has a live
 * parent. Rows that become live are in the delta, so marking them costs no more than enumerating
 * it.
 */
final class LiveViews {
    private final Arena arena;
    private final boolean tracksLive;

    /** Live views serve deltas alone, so they are left out when only whole results are wanted. */
    LiveViews(Arena arena, boolean tracksLive) {
        this.arena = arena;
        this.tracksLive = tracksLive;
    }

    boolean isLive(NodeViews node, long row) {
        return arena.get(row + node.missing) == 0
                && hasLiveParent(node, arena.get(row + node.upBucket));
    }

    private boolean hasLiveParent(NodeViews node, long bucket) {
        return tracksLive && (node.parent == null || arena.get(bucket + node.up.liveParents) != 0);
    }

    /** Gives a row one reason less, or with +1 one more, to be outside the semijoin view. */
    void addMissing(NodeViews node, long row, int change) {
        boolean enters = change < 0;
        if (arena.add(row + node.missing, change) != (enters ? 0 : 1)) {
            return;
        }
        long bucket = arena.get(row + node.upBucket);
        // A bucket that gets its first member has no live parent yet. Its parents mark downwards
        // when they get one.
        if (node.outputChildren.length > 0 && hasLiveParent(node, bucket)) {
            mark(node, row, enters);
        }
        boolean flipped =
                enters
                        ? node.members.add(bucket + node.up.members, row)
                        : node.members.remove(bucket + node.up.members, row);
        NodeViews parent = node.parent;
        if (flipped && parent != null) {
            RowLists siblings = requireNonNull(node.inParent).siblings;
            long head = bucket + node.up.parents;
            node.touched += arena.get(head);
            for (long element = siblings.start(head), end = siblings.end(head);
                    element < end;
                    element++) {
                addMissing(parent, arena.get(element), change);
            }
        }
    }

    private void mark(NodeViews node, long row, boolean live) {
        for (NodeViews.Child child : node.outputChildren) {
            long bucket = arena.get(row + child.bucket);
            long head = bucket + child.edge.liveParents;
            boolean flipped =
                    live ? child.liveSiblings.add(head, row) : child.liveSiblings.remove(head, row);
            NodeViews below = child.node;
            if (flipped && below.outputChildren.length > 0) {
                long members = bucket + child.edge.members;
                for (long element = below.members.start(members), end = below.members.end(members);
                        element < end;
                        element += below.members.stride()) {
                    mark(below, arena.get(element), live);
                }
            }
        }
    }

    /** Passes a row's new number of copies on to the lists that it is in. */
    void refresh(NodeViews node, long row) {
        if (arena.get(row + node.missing) == 0) {
            node.members.refresh(arena.get(row + node.upBucket) + node.up.members, row);
        }
        if (isLive(node, row)) {
            for (NodeViews.Child child : node.outputChildren) {
                child.liveSiblings.refresh(
                        arena.get(row + child.bucket) + child.edge.liveParents, row);
            }
        }
    }
}
