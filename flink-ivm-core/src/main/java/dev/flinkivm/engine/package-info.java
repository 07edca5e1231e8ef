/**
 * The views of one cell: semijoin, projection and live views, and enumeration. Knows no Flink
 * runtime.
 */
@NullMarked
package dev.flinkivm.engine;

import org.jspecify.annotations.NullMarked;
