/**
 * Plans as immutable values: regions, join trees, stages and their grids. Knows neither Flink nor
 * Calcite.
 */
@NullMarked
package dev.flinkivm.plan;

import org.jspecify.annotations.NullMarked;
