/** The benchmarks. Each suite writes a table, and some a chart, which the docs show. */
@NullMarked
package dev.flinkivm.bench;

import org.jspecify.annotations.NullMarked;
