package dev.blockvine.runtime.internal.live;

import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;

/**
 * A node's TLS keys, and the authorities that it trusts from the start.
 *
 * @param serverRoots the authorities that are trusted when dialling
 * @param clientRoots the authorities that are trusted if {@code clientAuthRequired} is set. Otherwise a client's
 *     certificate is requested and the client must hold its key, but the chain is not checked; gossip binds the
 *     certificate to a signed identity instead
 * @param timeShift the other side's certificates are also accepted if they were valid this long before now, even if they have since expired
 */
public record TlsSettings(
        KeyChain server,
        KeyChain client,
        List<X509Certificate> serverRoots,
        List<X509Certificate> clientRoots,
        boolean clientAuthRequired,
        Duration timeShift) {

    /**
     * Creates settings with a {@code timeShift} of zero, so that only certificates which are valid
     * now are accepted.
     */
    public TlsSettings(
            KeyChain server,
            KeyChain client,
            List<X509Certificate> serverRoots,
            List<X509Certificate> clientRoots,
            boolean clientAuthRequired) {
        this(server, client, serverRoots, clientRoots, clientAuthRequired, Duration.ZERO);
    }

    /** A private key and its certificates, leaf first. */
    public record KeyChain(PrivateKey key, List<X509Certificate> certificates) {}
}
