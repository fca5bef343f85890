package dev.blockvine.runtime.internal.live;

import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;

/**
 * A node's TLS keys and the roots that it trusts from the start.
 *
 * @param serverRoots trusted when dialling
 * @param clientRoots trusted when {@code clientAuthRequired}. Otherwise a client's certificate is requested and its
 *     key is proven, but its chain is not checked; gossip binds it to a signed identity instead.
 * @param timeShift the other side's certificates are also accepted if they were valid so long ago
 */
public record TlsSettings(
        KeyChain server,
        KeyChain client,
        List<X509Certificate> serverRoots,
        List<X509Certificate> clientRoots,
        boolean clientAuthRequired,
        Duration timeShift) {

    /** Creates settings without a time shift. */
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
