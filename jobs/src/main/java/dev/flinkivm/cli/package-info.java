/**
 * The {@code ivm} command. Its subcommands, flags and output formats are public; its classes are
 * not.
 */
@NullMarked
package dev.flinkivm.cli;

import org.jspecify.annotations.NullMarked;
