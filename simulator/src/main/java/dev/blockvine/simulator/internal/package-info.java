/**
 * Implements the runtime from a seed. Read {@code Simulation} first. All nodes run on the calling thread, one event at
 * a time, and the same seed and scenario give the same events.
 */
@NullMarked
package dev.blockvine.simulator.internal;

import org.jspecify.annotations.NullMarked;
