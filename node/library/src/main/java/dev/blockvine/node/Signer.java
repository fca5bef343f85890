package dev.blockvine.node;

import java.security.GeneralSecurityException;

/** Signs for a node whose key is not a file, as in a hardware module. Several threads call it at once, and it may block briefly. */
@FunctionalInterface
public interface Signer {
    /**
     * Signs with the key of the certificate in the MSP folder's {@code signcerts}, as {@link java.security.Signature} does with {@code
     * SHA256withECDSA} or {@code Ed25519}. Blockvine puts an ECDSA signature into the low-S form that Fabric asks for.
     *
     * @throws GeneralSecurityException if the key is out of reach. At the start that is an error. Later the node reports it, and waits
     *     until the call succeeds
     */
    byte[] sign(byte[] message) throws GeneralSecurityException;
}
