/**
 * Finds the join-aggregate regions of Flink's logical plan and lowers them to plan nodes. The only
 * package that sees Calcite.
 */
@NullMarked
package dev.flinkivm.sql;

import org.jspecify.annotations.NullMarked;
