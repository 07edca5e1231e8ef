/** The functions that the examples use. */
@NullMarked
package dev.flinkivm.examples;

import org.jspecify.annotations.NullMarked;
