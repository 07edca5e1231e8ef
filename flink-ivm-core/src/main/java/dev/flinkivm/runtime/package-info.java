/**
 * The Flink operators: an intake for each source and a keyed operator for each stage, with their
 * routing, state and metrics.
 */
@NullMarked
package dev.flinkivm.runtime;

import org.jspecify.annotations.NullMarked;
