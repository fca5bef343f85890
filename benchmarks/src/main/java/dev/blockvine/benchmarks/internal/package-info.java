/**
 * Measures Blockvine on real processes and sockets, and in the simulator. Read {@code Benchmarks} first.
 * {@code benchmarks/run} starts the benchmarks, and docs/performance.md has the results.
 */
@NullMarked
package dev.blockvine.benchmarks.internal;

import org.jspecify.annotations.NullMarked;
