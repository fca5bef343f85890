/** Identities, and the membership service providers that vouch for them. Start with {@code Msp}. Thread-safe. */
@NullMarked
package dev.blockvine.trust.internal.msp;

import org.jspecify.annotations.NullMarked;
