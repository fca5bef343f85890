/**
 * Reads and judges certificates and revocation lists as Fabric does. Fabric follows Go's {@code crypto/x509}, which
 * accepts much that Java's PKIX refuses, and refuses much that PKIX accepts. So no verdict here comes from the JDK's
 * parser or validator. Read {@link dev.blockvine.trust.internal.x509.ChainBuilder} first. Any thread may use these
 * classes.
 */
@NullMarked
package dev.blockvine.trust.internal.x509;

import org.jspecify.annotations.NullMarked;
