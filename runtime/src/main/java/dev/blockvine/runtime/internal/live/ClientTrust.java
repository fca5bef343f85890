package dev.blockvine.runtime.internal.live;

import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;

/**
 * Checks client certificates against roots that change with the channels' configuration. Thread-safe.
 *
 * <p>The class extends {@code X509ExtendedTrustManager} because the JDK wraps a plain trust manager in an extra check. Under BoringSSL, that check refuses every certificate that an Ed25519 authority has signed.
 */
final class ClientTrust extends X509ExtendedTrustManager {
    private final boolean checksChains;
    private final Duration timeShift;
    private volatile TlsChainValidator chains;

    /**
     * Creates a trust manager that trusts nobody until it is given roots.
     * @param checksChains false to accept any certificate, whatever the roots
     * @param timeShift a chain is also accepted if it was valid this long before now
     */
    ClientTrust(boolean checksChains, Duration timeShift) {
        this.checksChains = checksChains;
        this.timeShift = timeShift;
        this.chains = new TlsChainValidator(List.of(), timeShift);
    }

    void setRoots(Collection<X509Certificate> certificates) {
        if (checksChains) {
            chains = new TlsChainValidator(certificates, timeShift);
        }
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        if (checksChains) {
            chains.check(jdk -> jdk.checkClientTrusted(chain, authType));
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
    public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
            throws CertificateException {
        checkServerTrusted(chain, authType);
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
            throws CertificateException {
        checkServerTrusted(chain, authType);
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        throw new CertificateException("This trust manager is for clients only");
    }

    /**
     * Returns an empty list of issuers. The list that a server sends its clients is fixed when the
     * server starts, so it would miss later roots. A Go client does not show its certificate if the
     * server sends a list without that certificate's issuer.
     */
    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }
}
