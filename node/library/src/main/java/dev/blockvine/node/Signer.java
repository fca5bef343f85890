package dev.blockvine.node;

import java.security.GeneralSecurityException;

/**
 * Signs for a node whose key is not in a file, but in a hardware module or the like. Several threads call it at once.
 * All channels need those threads, so it may block only briefly.
 */
@FunctionalInterface
public interface Signer {
    /**
     * Signs with the key of the certificate in the MSP folder's {@code signcerts}, as {@link java.security.Signature}
     * does with {@code SHA256withECDSA} or {@code Ed25519}. Blockvine puts an ECDSA signature into the low-S form that
     * Fabric asks for.
     *
     * @throws GeneralSecurityException if the key is out of reach. While the node starts, that makes the start fail.
     *     Later the node reports it, and repeats the call until it succeeds
     */
    byte[] sign(byte[] message) throws GeneralSecurityException;
}
