/**
 * Chaos tests for Blockvine and for code that is built on it. A chaos test runs a whole network, injects faults such as
 * crashes and partitions, and checks that invariants hold. Start with {@link dev.blockvine.testkit.ChaosTest}. For a
 * real network without faults, use {@link dev.blockvine.testkit.LocalNetwork}.
 *
 * <p>A scenario, its faults, its invariants and its applications all run on the test's own thread. Only
 * {@code LocalNetwork} is thread-safe.
 */
@NullMarked
package dev.blockvine.testkit;

import org.jspecify.annotations.NullMarked;
