/**
 * The {@code update-log} connector: one ordered log of changes to many tables. Its API is its table
 * options.
 */
@NullMarked
package dev.flinkivm.log;

import org.jspecify.annotations.NullMarked;
