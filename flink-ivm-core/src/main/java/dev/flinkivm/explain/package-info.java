/** Describes compiled queries for people: as text, JSON, Graphviz and HTML. */
@NullMarked
package dev.flinkivm.explain;

import org.jspecify.annotations.NullMarked;
