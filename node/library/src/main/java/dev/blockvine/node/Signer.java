package dev.blockvine.node;

import java.security.GeneralSecurityException;

/**
 * Signs for a node whose private key is not in a file, but in a hardware module or the like. Several threads call it at
 * once. All of the node's channels depend on those threads, so a call may block only briefly.
 */
@FunctionalInterface
public interface Signer {
    /**
     * Signs with the key of the certificate in the MSP folder's {@code signcerts}, as {@link java.security.Signature}
     * does with {@code SHA256withECDSA} or {@code Ed25519}. Any valid ECDSA signature will do: Blockvine converts it to
     * the variant with the lower S value, which Fabric requires.
     *
     * @throws GeneralSecurityException if the key is out of reach. While the node starts, that makes the start fail.
     *     Once started, the node reports the failure, and repeats the call until a call succeeds
     */
    byte[] sign(byte[] message) throws GeneralSecurityException;
}
