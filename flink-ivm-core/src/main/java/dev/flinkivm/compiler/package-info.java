/**
 * The seam between the application and the {@code sql} package, which alone sees Flink's planner.
 */
@NullMarked
package dev.flinkivm.compiler;

import org.jspecify.annotations.NullMarked;
