/** The interface between ordered logs of several tables and the operators that read them. */
@NullMarked
package dev.flinkivm.runtime.source;

import org.jspecify.annotations.NullMarked;
