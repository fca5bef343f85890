/**
 * Chaos tests for Blockvine and for code that is built on it. Start with {@link dev.blockvine.testkit.ChaosTest}. A story, its
 * faults, invariants and applications all run on the test's own thread, and only {@link dev.blockvine.testkit.LocalNetwork} is thread-safe.
 */
@NullMarked
package dev.blockvine.testkit;

import org.jspecify.annotations.NullMarked;
