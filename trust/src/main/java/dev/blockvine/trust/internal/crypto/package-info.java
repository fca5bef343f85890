/** Makes and checks signatures in the forms that Fabric accepts. Start with {@code SignatureScheme}. Thread-safe. */
@NullMarked
package dev.blockvine.trust.internal.crypto;

import org.jspecify.annotations.NullMarked;
