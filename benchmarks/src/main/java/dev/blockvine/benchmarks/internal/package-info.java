/** Measurements on real processes and sockets. {@code benchmarks/run} starts them; docs/performance.md has the results. */
@NullMarked
package dev.blockvine.benchmarks.internal;

import org.jspecify.annotations.NullMarked;
