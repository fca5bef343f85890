package dev.blockvine.runtime.internal.live;

import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.Collection;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.X509ExtendedTrustManager;

/** Checks that a server's certificate is trusted, and names the host that was dialled. Thread-safe. */
final class ServerTrust extends X509ExtendedTrustManager {
    private final TlsChainValidator chains;

    ServerTrust(Collection<X509Certificate> roots, Duration timeShift) {
        this.chains = new TlsChainValidator(roots, timeShift);
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
            throws CertificateException {
        checkServerTrusted(chain, authType);
        checkName(chain[0], engine.getPeerHost(), jdk -> jdk.checkServerTrusted(chain, authType, engine));
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
            throws CertificateException {
        checkServerTrusted(chain, authType);
        checkName(
                chain[0],
                ((SSLSocket) socket).getHandshakeSession().getPeerHost(),
                jdk -> jdk.checkServerTrusted(chain, authType, socket));
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        chains.check(jdk -> jdk.checkServerTrusted(chain, authType));
    }

    /**
     * Checks that the certificate names the host by Fabric's rules or by the JDK's. The JDK also accepts a host in the
     * common name of a certificate without DNS names.
     */
    private void checkName(X509Certificate certificate, String host, TlsChainValidator.Check byJdk)
            throws CertificateException {
        if (!HostNames.names(certificate, host)) {
            try {
                chains.check(byJdk);
            } catch (CertificateException | IllegalArgumentException alsoByJdk) {
                throw new CertificateException("its TLS certificate " + HostNames.lacks(certificate, host));
            }
        }
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
            throws CertificateException {
        checkClientTrusted(chain, authType);
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType, Socket socket)
            throws CertificateException {
        checkClientTrusted(chain, authType);
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        throw new CertificateException("This trust manager is for servers only");
    }

    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }
}
