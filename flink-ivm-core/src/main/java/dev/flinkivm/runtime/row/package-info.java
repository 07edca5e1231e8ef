/** The boundary between Flink's rows and the engine's words. */
@NullMarked
package dev.flinkivm.runtime.row;

import org.jspecify.annotations.NullMarked;
