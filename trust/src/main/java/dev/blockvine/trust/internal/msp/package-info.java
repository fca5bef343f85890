/**
 * Parses identities, and validates them against membership service providers (MSPs). Start with {@code Msp}.
 * Thread-safe.
 */
@NullMarked
package dev.blockvine.trust.internal.msp;

import org.jspecify.annotations.NullMarked;
