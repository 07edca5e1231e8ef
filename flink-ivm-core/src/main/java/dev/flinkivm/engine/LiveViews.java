package dev.flinkivm.engine;

import static java.util.Objects.requireNonNull;

import dev.flinkivm.engine.memory.Arena;
import dev.flinkivm.engine.memory.Links;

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
        return tracksLive
                && arena.get(row + node.missing) == 0
                && hasLiveParent(node, arena.get(row + node.upBucket));
    }

    private boolean hasLiveParent(NodeViews node, long bucket) {
        return node.parent == null || arena.get(bucket + node.up.liveParents) != 0;
    }

    /** One reason less for a row to be outside the semijoin view. */
    void satisfy(NodeViews node, long row) {
        if (arena.add(row + node.missing, -1) != 0) {
            return;
        }
        long bucket = arena.get(row + node.upBucket);
        NodeViews parent = node.parent;
        if (node.members.add(bucket + node.up.members, row) && parent != null) {
            Links siblings = requireNonNull(node.inParent).siblings;
            for (long above = arena.get(bucket + node.up.parents);
                    above != 0;
                    above = siblings.next(above)) {
                node.touched++;
                satisfy(parent, above);
            }
        } else if (tracksLive && hasLiveParent(node, bucket)) {
            mark(node, row, true);
        }
    }

    /** One reason more. */
    void dissatisfy(NodeViews node, long row) {
        if (arena.add(row + node.missing, 1) != 1) {
            return;
        }
        long bucket = arena.get(row + node.upBucket);
        if (tracksLive && hasLiveParent(node, bucket)) {
            mark(node, row, false);
        }
        NodeViews parent = node.parent;
        if (node.members.remove(bucket + node.up.members, row) && parent != null) {
            Links siblings = requireNonNull(node.inParent).siblings;
            for (long above = arena.get(bucket + node.up.parents);
                    above != 0;
                    above = siblings.next(above)) {
                node.touched++;
                dissatisfy(parent, above);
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
                for (long member = arena.get(bucket + child.edge.members);
                        member != 0;
                        member = below.members.next(member)) {
                    mark(below, member, live);
                }
            }
        }
    }
}
