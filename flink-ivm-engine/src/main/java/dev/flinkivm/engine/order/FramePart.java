package dev.flinkivm.engine.order;

import dev.flinkivm.engine.delta.Calculator;
import dev.flinkivm.engine.delta.Weights;
import dev.flinkivm.engine.memory.Layout;
import dev.flinkivm.engine.memory.Words;
import dev.flinkivm.plan.Framing;
import dev.flinkivm.plan.Measure;
import dev.flinkivm.plan.Projection;
import dev.flinkivm.plan.Ranking;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/**
 * One part of a {@link Framing}: its value for a row, and the rows for which a change may alter
 * that.
 */
abstract class FramePart {
    /** After {@link #aim}: the first and the last place that must be worked out anew. */
    long first;

    long last;

    /**
     * Whether the rows after those may change too, and those before; each only if its neighbour
     * has.
     */
    boolean goesOn;

    boolean goesBack;

    final SortedRows tree;

    private FramePart(SortedRows tree) {
        this.tree = tree;
    }

    /** What the tree must sum for a part. Its first measure counts the rows. */
    static List<Measure> measures(Framing.Part part) {
        if (part instanceof Framing.Summed summed) {
            return List.of(summed.measure());
        }
        if (part instanceof Framing.Picked picked) {
            return List.of(values(picked.column()));
        }
        if (!(part instanceof Framing.Neighbour neighbour)) {
            return List.of();
        }
        Measure counted = neighbour.skipsNulls() ? values(neighbour.column()) : Measure.Sum.COUNT;
        int distance = neighbour.distanceColumn();
        return distance < 0
                ? List.of(counted)
                : List.of(
                        counted,
                        new Measure.Extreme(distance, Measure.Order.INTEGER, false),
                        new Measure.Extreme(distance, Measure.Order.INTEGER, true));
    }

    private static Measure values(int column) {
        return new Measure.Sum(List.of(new Measure.Factor(column, Measure.Reading.NOT_NULL)));
    }

    /** Takes where the tree has the part's measures. */
    static FramePart of(
            SortedRows tree,
            Layout layout,
            Framing framing,
            Framing.Part part,
            int[] measures,
            Function<Projection.Code, Calculator> compiler) {
        if (part instanceof Framing.Neighbour neighbour) {
            return new Neighbour(tree, neighbour, measures);
        }
        Aggregate aggregate;
        if (part instanceof Framing.Reduced reduced) {
            Reducer reducer =
                    new Reducer(
                            tree,
                            layout,
                            reduced.reduction(),
                            compiler.apply(reduced.reduction().code()));
            aggregate = (root, from, to) -> reducer.of(tree.arena.get(root), from, to);
        } else if (part instanceof Framing.Picked picked) {
            aggregate =
                    (root, from, to) -> {
                        long before = counted(tree, root, measures[0], from - 1);
                        long through = counted(tree, root, measures[0], to);
                        return through <= before
                                ? Words.NULL
                                : tree.arena.get(
                                        tree.at(
                                                        root,
                                                        measures[0],
                                                        picked.last() ? through : before + 1)
                                                + picked.column());
                    };
        } else if (part instanceof Framing.Summed summed && !summed.distinct().isEmpty()) {
            aggregate =
                    (root, from, to) ->
                            ofDistinct(tree, root, summed.distinct(), measures[0], from, to);
        } else {
            aggregate =
                    (root, from, to) -> tree.between(tree.arena.get(root), measures[0], from, to);
        }
        return new Framed(tree, framing.order(), (Framing.Framed) part, aggregate);
    }

    private static long ofDistinct(
            SortedRows tree, long root, List<Integer> columns, int measure, long from, long to) {
        Set<List<Long>> seen = new HashSet<>();
        long sum = tree.total(0, measure);
        for (long place = Math.max(1, from);
                place <= Math.min(to, tree.count(tree.arena.get(root), 0));
                place++) {
            long row = tree.at(root, 0, place);
            if (seen.add(columns.stream().map(column -> tree.arena.get(row + column)).toList())) {
                sum = tree.merge(measure, sum, tree.own(row, measure));
            }
        }
        return sum;
    }

    /** A count over the rows up to a place. */
    private static long counted(SortedRows tree, long root, int measure, long place) {
        return measure == 0
                ? place
                : Weights.of(tree.between(tree.arena.get(root), measure, 1, place));
    }

    abstract long value(long root, long row, long place);

    /**
     * Takes a row that has come or gone, the number of rows before it, and that with itself if it
     * is there.
     */
    abstract void aim(long root, long changed, long before, long through);

    private interface Aggregate {
        long of(long root, long from, long to);
    }

    private static final class Framed extends FramePart {
        private final FrameEdge from;
        private final FrameEdge to;
        private final Aggregate aggregate;

        /** Whether a value that stays the same for one frame does so for all that extend it. */
        private final boolean settles;

        Framed(SortedRows tree, List<Ranking.Key> order, Framing.Framed part, Aggregate aggregate) {
            super(tree);
            this.from = new FrameEdge(tree, order, part.extent().from(), false);
            this.to = new FrameEdge(tree, order, part.extent().to(), true);
            this.aggregate = aggregate;
            this.settles =
                    (part instanceof Framing.Picked
                                    || (part instanceof Framing.Summed summed
                                            && summed.distinct().isEmpty()))
                            && from.advances()
                            && to.advances();
            this.goesOn = settles && from.unbounded();
            this.goesBack = settles && to.unbounded();
        }

        @Override
        long value(long root, long row, long place) {
            return aggregate.of(root, from.place(root, row, place), to.place(root, row, place));
        }

        @Override
        void aim(long root, long changed, long before, long through) {
            first =
                    to.searches()
                            ? to.reaching(root, changed)
                            : before + 1 - Math.max(0, Math.max(from.rows(), to.rows()));
            last =
                    from.searches()
                            ? from.reaching(root, changed)
                            : through - Math.min(0, Math.min(from.rows(), to.rows()));
            if (from.unbounded()) {
                last = !settles ? Long.MAX_VALUE : to.searches() ? first - 1 : last;
            }
            if (to.unbounded()) {
                first = !settles ? 1 : from.searches() ? last + 1 : first;
            }
        }
    }

    private static final class Neighbour extends FramePart {
        private static final long FAR = 1L << 61;

        private final Framing.Neighbour part;

        /** The rows that count, and then perhaps the least and the greatest distance. */
        private final int[] measures;

        Neighbour(SortedRows tree, Framing.Neighbour part, int[] measures) {
            super(tree);
            this.part = part;
            this.measures = measures;
        }

        private long distance(long word) {
            return word == Words.NULL ? 0 : Math.max(-FAR, Math.min(FAR, tree.words.asLong(word)));
        }

        @Override
        long value(long root, long row, long place) {
            long distance = part.distance();
            if (part.distanceColumn() >= 0) {
                long own = tree.arena.get(row + part.distanceColumn());
                if (own == Words.NULL) {
                    return own;
                }
                distance = distance(own);
            }
            if (distance == 0) {
                return tree.arena.get(row + part.column());
            }
            long wanted =
                    distance
                            + (distance > 0
                                    ? counted(tree, root, measures[0], place)
                                    : counted(tree, root, measures[0], place - 1) + 1);
            return wanted < 1 || wanted > tree.count(tree.arena.get(root), measures[0])
                    ? Words.NULL
                    : tree.arena.get(tree.at(root, measures[0], wanted) + part.column());
        }

        @Override
        void aim(long root, long changed, long before, long through) {
            first = before + 1;
            last = through;
            if (part.skipsNulls() && tree.arena.get(changed + part.column()) == Words.NULL) {
                return;
            }
            long top = tree.arena.get(root);
            long least =
                    part.distanceColumn() < 0
                            ? part.distance()
                            : distance(tree.total(top, measures[1]));
            long most =
                    part.distanceColumn() < 0
                            ? part.distance()
                            : distance(tree.total(top, measures[2]));
            if (most > 0) {
                first = placeOf(root, counted(tree, root, measures[0], before) + 1 - most);
            }
            if (least < 0) {
                last = placeOf(root, counted(tree, root, measures[0], through) - least);
            }
        }

        /** The place of the row at which the count reaches a number. */
        private long placeOf(long root, long number) {
            if (measures[0] == 0 || number < 1) {
                return number;
            }
            if (number > tree.count(tree.arena.get(root), measures[0])) {
                return Long.MAX_VALUE;
            }
            long row = tree.at(root, measures[0], number);
            return tree.countWhile(root, other -> tree.compare(other, row) <= 0);
        }
    }
}
