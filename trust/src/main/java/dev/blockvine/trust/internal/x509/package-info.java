/**
 * Certificates and revocation lists as Fabric reads and judges them. Fabric follows Go's {@code crypto/x509}, which
 * takes much that Java's PKIX refuses and refuses much that it takes, so no verdict here comes from the JDK's parser or
 * validator. Read {@link dev.blockvine.trust.internal.x509.ChainBuilder} first. Every class is for any thread.
 */
@NullMarked
package dev.blockvine.trust.internal.x509;

import org.jspecify.annotations.NullMarked;
