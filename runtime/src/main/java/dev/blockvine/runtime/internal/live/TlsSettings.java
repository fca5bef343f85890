package dev.blockvine.runtime.internal.live;

import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.List;

/**
 * A node's TLS keys and the roots that it trusts from the start.
 *
 * @param serverRoots trusted when dialling
 * @param clientRoots trusted when {@code clientAuthRequired}. Otherwise a client's certificate is requested and its
 *     key is proven, but its chain is not checked; gossip binds it to a signed identity instead.
 */
public record TlsSettings(
        KeyChain server,
        KeyChain client,
        List<X509Certificate> serverRoots,
        List<X509Certificate> clientRoots,
        boolean clientAuthRequired) {

    /** A private key and its certificates, leaf first. */
    public record KeyChain(PrivateKey key, List<X509Certificate> certificates) {}
}
