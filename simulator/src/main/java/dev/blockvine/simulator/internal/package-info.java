/**
 * The runtime from a seed. Start with {@code Simulation}. All nodes run on the calling thread, one event at a time, and
 * the same seed and script give the same events.
 */
@NullMarked
package dev.blockvine.simulator.internal;

import org.jspecify.annotations.NullMarked;
