package dev.blockvine.runtime.internal.live;

import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Set;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;

/** Checks client certificates against roots that change with the channels' configuration. Thread-safe. */
final class ClientTrust implements X509TrustManager {
    private final boolean checksChains;
    private volatile @Nullable X509TrustManager roots;

    /** Creates one that trusts nobody yet, or, without {@code checksChains}, lets any certificate through. */
    ClientTrust(boolean checksChains) {
        this.checksChains = checksChains;
    }

    void setRoots(Set<X509Certificate> certificates) {
        if (!checksChains || certificates.isEmpty()) {
            roots = null;
            return;
        }
        roots = JdkTls.trustManager(certificates);
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        X509TrustManager current = roots;
        if (current != null) {
            current.checkClientTrusted(chain, authType);
        } else if (checksChains) {
            throw new CertificateException("No root is trusted for clients");
        }
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        throw new CertificateException("This trust manager is for clients only");
    }

    /** None: a list would be fixed when the server starts, and Go clients hold back a certificate that is not on it. */
    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }
}
