/** Whole networks of real peers in the simulator. Start with {@code TestNetwork}. Everything runs on the calling thread. */
@NullMarked
package dev.blockvine.testkit.internal;

import org.jspecify.annotations.NullMarked;
