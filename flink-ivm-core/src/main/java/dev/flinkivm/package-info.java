/**
 * The public API. Start at {@link dev.flinkivm.Ivm}. Everything in the packages below is internal.
 */
@NullMarked
package dev.flinkivm;

import org.jspecify.annotations.NullMarked;
