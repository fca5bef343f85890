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
 * <p>It is an extended trust manager because the JDK adds a check to a plain one, which under BoringSSL refuses every
 * certificate that an Ed25519 authority has signed.
 */
final class ClientTrust extends X509ExtendedTrustManager {
    private final boolean checksChains;
    private final Duration timeShift;
    private volatile TlsChainValidator chains;

    /**
     * Creates a trust manager that trusts nobody until it is given roots. If {@code checksChains} is false, it accepts
     * any certificate.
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
     * Returns no issuers. A list would be fixed when the server starts, and Go clients hold back a certificate whose
     * issuer is not on it.
     */
    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }
}
