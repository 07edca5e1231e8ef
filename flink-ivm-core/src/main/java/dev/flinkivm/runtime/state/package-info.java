/** What is stored in checkpoints, and the local disk behind the views. */
@NullMarked
package dev.flinkivm.runtime.state;

import org.jspecify.annotations.NullMarked;
