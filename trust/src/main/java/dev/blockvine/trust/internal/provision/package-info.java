/**
 * Makes a network's keys, certificates and genesis block, for {@code blockvine init} and for tests. Start with {@code
 * Organisation}. All randomness comes from the generator that is passed in. Not thread-safe.
 */
@NullMarked
package dev.blockvine.trust.internal.provision;

import org.jspecify.annotations.NullMarked;
