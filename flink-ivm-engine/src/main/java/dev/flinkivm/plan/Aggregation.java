package dev.flinkivm.plan;

import dev.flinkivm.plan.aggregate.Formula;
import dev.flinkivm.util.Internal;
import dev.flinkivm.util.Lists;
import java.io.Serializable;
import java.math.BigInteger;
import java.util.List;
import java.util.function.BiFunction;

/**
 * How one SQL aggregate follows from a group's measures.
 *
 * @param label the aggregate in the user's words, for errors
 * @param sums linear combinations of measures; {@link Formula} says which are which
 * @param scale the number of decimal places in the summed values
 */
@Internal
public record Aggregation(
        String label,
        Formula formula,
        List<List<Aggregation.Term>> sums,
        int scale,
        Aggregation.Result result)
        implements Serializable {
    String signature() {
        return formula.name() + "/" + result.scale + sums.stream().map(Term::signature).toList();
    }

    /** The same over other terms, given each sum's position and its terms. */
    public Aggregation over(BiFunction<Integer, List<Term>, List<Term>> terms) {
        return new Aggregation(
                label,
                formula,
                Lists.range(sums.size()).stream()
                        .map(sum -> terms.apply(sum, sums.get(sum)))
                        .toList(),
                scale,
                result);
    }

    /** The same, with its measures some columns further on. */
    public Aggregation shifted(int columns) {
        return over(
                (sum, terms) ->
                        terms.stream()
                                .map(term -> new Term(term.coefficient, term.column + columns))
                                .toList());
    }

    /** A multiple of the measure in a column. */
    public record Term(BigInteger coefficient, int column) implements Serializable {
        static List<String> signature(List<Term> sum) {
            return sum.stream().map(term -> term.coefficient + "*" + term.column).toList();
        }
    }

    /**
     * The SQL type of the result.
     *
     * @param floatBits 32 or 64 for floating-point types, else 0
     * @param least the range of an exact type's unscaled values
     * @param wraps whether a value outside that range wraps around, or for a decimal is NULL, as in
     *     Flink; else it is an error. Only the stored plans of released planner jars have that
     */
    public record Result(
            String name,
            int floatBits,
            boolean decimal,
            int scale,
            BigInteger least,
            BigInteger greatest,
            boolean wraps)
            implements Serializable {
        public boolean holds(BigInteger unscaled) {
            return unscaled.compareTo(least) >= 0 && unscaled.compareTo(greatest) <= 0;
        }
    }
}
