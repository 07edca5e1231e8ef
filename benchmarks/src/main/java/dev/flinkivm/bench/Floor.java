package dev.flinkivm.bench;

import java.util.Arrays;

/**
 * A program for {@code hop3} alone, on adjacency lists: the least time that listing its deltas can
 * take.
 */
final class Floor {
    private final int bound;
    private long checksum;

    Floor(int bound) {
        this.bound = bound;
    }

    static long hash(long a, long b, long c, long d) {
        return (a * 31 + b) * (c * 31 + d);
    }

    /**
     * Applies changes, each a sign, a source and a target, and returns the checksum of the result.
     */
    long run(int[] changes) {
        int nodes = Arrays.stream(changes).max().orElse(0) + 1;
        Neighbours first = new Neighbours(nodes);
        Neighbours secondOut = new Neighbours(nodes);
        Neighbours secondIn = new Neighbours(nodes);
        Neighbours third = new Neighbours(nodes);
        // The edge joins each of the three places in turn, and sees the places before it already
        // changed.
        for (int at = 0; at < changes.length; at += 3) {
            int sign = changes[at];
            int src = changes[at + 1];
            int dst = changes[at + 2];
            for (int i = 0; i < secondOut.sizes[dst]; i++) {
                int middle = secondOut.lists[dst][i];
                for (int j = 0; j < third.sizes[middle]; j++) {
                    checksum += sign * hash(src, dst, middle, third.lists[middle][j]);
                }
            }
            first.change(dst, src, sign);
            for (int j = 0; j < third.sizes[dst]; j++) {
                startingAnywhere(first, src, dst, third.lists[dst][j], sign);
            }
            secondOut.change(src, dst, sign);
            secondIn.change(dst, src, sign);
            if (dst > bound) {
                for (int i = 0; i < secondIn.sizes[src]; i++) {
                    startingAnywhere(first, secondIn.lists[src][i], src, dst, sign);
                }
                third.change(src, dst, sign);
            }
        }
        return checksum;
    }

    private void startingAnywhere(Neighbours first, int b, int c, int d, int sign) {
        for (int i = 0; i < first.sizes[b]; i++) {
            checksum += sign * hash(first.lists[b][i], b, c, d);
        }
    }

    private static final class Neighbours {
        final int[][] lists;
        final int[] sizes;

        Neighbours(int nodes) {
            lists = new int[nodes][0];
            sizes = new int[nodes];
        }

        void change(int node, int neighbour, int sign) {
            if (sign > 0) {
                if (sizes[node] == lists[node].length) {
                    lists[node] = Arrays.copyOf(lists[node], 2 * sizes[node] + 2);
                }
                lists[node][sizes[node]++] = neighbour;
            } else {
                int at = 0;
                while (lists[node][at] != neighbour) {
                    at++;
                }
                lists[node][at] = lists[node][--sizes[node]];
            }
        }
    }
}
