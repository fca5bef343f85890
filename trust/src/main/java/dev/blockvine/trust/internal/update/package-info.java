/** Fabric's configuration updates. {@code ConfigUpdates} makes and applies them. Stateless, for any thread. */
@NullMarked
package dev.blockvine.trust.internal.update;

import org.jspecify.annotations.NullMarked;
