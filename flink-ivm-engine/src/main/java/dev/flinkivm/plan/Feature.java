package dev.flinkivm.plan;

import dev.flinkivm.util.Internal;

/**
 * One change to how queries are planned. State fits only the plan that wrote it, so a job keeps the
 * features that it started with, and a new job has all. The names are stored.
 */
@Internal
public enum Feature {
    /** Flink is told of changelog modes, time attributes and windows as its own plan would. */
    FLINKS_BOUNDARY,
    /** A view may be added only to put back what Flink's top-1 does not retract. */
    TOP_ONE_REPAIRS,
    /** Joins along primary keys are {@link KeyJoin}s, and stages apply a table's key. */
    KEY_JOINS,
    /** Groups are kept without their rows, as {@link Fold}s. */
    FOLDS,
    /** Operators that are split on the same key share a stage. */
    SHARED_STAGES,
    /** A task runs its cells of a keyed stage as one. */
    MERGED_CELLS,
    /** Only the columns, fields and rows that a query needs are read. */
    NARROW_READS,
    /** Aggregates with DISTINCT share their sets. */
    SHARED_DISTINCT,
    /** Flink runs a single join of inserts that stands between its own operators. */
    LONE_JOINS,
    /** A join along several keys copies the tables that its rows name to every cell. */
    COPIED_TABLES,
    /** Inequalities are {@link RangeJoin}s. */
    RANGE_JOINS,
    /** Views run what needs an order: rankings, running aggregates and percentiles. */
    ORDER,
    /** Negations, and extremes of sums, need no list of their join. */
    UNLISTED_JOINS,
    /** An aggregate over no rows is NULL whatever its type says. */
    NULLABLE_TOTALS,
    /** The cells of a fused total send their parts to a second stage. */
    PARTIAL_TOTALS,
    /** One task sends all changes of a sink's key. */
    OWNED_KEYS,
    /** An expression that Calcite has mistaken is put right. */
    MENDED_EXPRESSIONS,
    /** A query that Calcite has mistaken is planned anew, under the planner jar too. */
    MENDED_QUERIES,
    /** Expressions are known by their structure, and equal values have equal words. */
    CANONICAL_VALUES,
    /** What Flink's operators get wrong is ours, or is refused. */
    CORRECTED_OPERATORS,
    /** A retraction must repeat only what is read, and must be able to. */
    CHECKED_RETRACTIONS,
    /** A sum that Flink runs is an error where it would wrap. */
    CHECKED_SUMS,
    /** Data-quality rules of one shape share a query. */
    GROUPED_RULES,
    /** A join along keys numbers its tables' columns itself, and not as a join tree would. */
    OWN_COLUMN_ORDER,
    /** A join along keys that copies no table sends each shard the rows that it names. */
    SHARDED_JOINS,
    /**
     * The changing rows of a table are summed by their join keys, where that is all a join needs.
     */
    SUMMED_LEAVES,
    /** Stages apply the key of a log's table too. */
    LOG_KEYS_IN_STAGES,
    /** One source is staged too, where one stage would copy its rows. */
    STAGED_LOGS,
    /** Parts of a plan that are alike run once. */
    MERGED_TWINS,
    /**
     * Comparisons with the time stay true. Windows, joins in time and a top-N over inserts are
     * ours.
     */
    MOVING_TIME,
    /** Rows expire, or once did. It changes no signature, so a restored job can gain it. */
    EXPIRY,
    /**
     * Lookups are {@link KeyJoin}s wherever they can be, groups count their rows, and a table whose
     * uses must agree is stored once.
     */
    PLANNED_FOR_EXPIRY,

    /** A job that retains rows retains a table after its deduplication by event time. */
    RETAINED_DEDUPLICATION,
    /** Views run every frame of OVER, and search for a bound on a running sum. */
    FRAMES,
    /** Views run users' aggregates, and the collections of a join. */
    ANY_AGGREGATE,
    /** Views run table functions. */
    TABLE_FUNCTIONS,
    /** Neither an OR, nor a rank or a padded top-N over a join, lists that join. */
    BRANCHES,
    /** Sums over a path of three tables are {@link Hubs}. */
    HUBS
}
