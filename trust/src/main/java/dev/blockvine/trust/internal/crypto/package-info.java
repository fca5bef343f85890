/** Signatures in the forms that Fabric accepts, and keys and certificates as PEM. Thread-safe. */
@NullMarked
package dev.blockvine.trust.internal.crypto;

import org.jspecify.annotations.NullMarked;
