/**
 * Makes, checks and applies Fabric's configuration updates. Start with {@code ConfigUpdates}. The package keeps no
 * state between calls, so any thread may use it.
 */
@NullMarked
package dev.blockvine.trust.internal.update;

import org.jspecify.annotations.NullMarked;
