package dev.blockvine.runtime.internal.live;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.PKIXBuilderParameters;
import java.security.cert.X509CertSelector;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.Date;
import java.util.LinkedHashSet;
import java.util.Set;
import javax.net.ssl.CertPathTrustManagerParameters;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/** Checks certificate chains against a set of roots. Thread-safe. */
final class TlsChainValidator {
    private final Set<X509Certificate> roots;
    private final Duration timeShift;
    private final X509ExtendedTrustManager present;

    /** One of the checks of the JDK's trust manager. */
    interface Check {
        void by(X509ExtendedTrustManager manager) throws CertificateException;
    }

    /**
     * @param timeShift a chain is also accepted if it was valid this long before now, even if it
     * has since expired
     */
    TlsChainValidator(Collection<X509Certificate> roots, Duration timeShift) {
        this.roots = new LinkedHashSet<>(roots);
        this.timeShift = timeShift;
        this.present = manager(null);
    }

    void check(Check check) throws CertificateException {
        if (roots.isEmpty()) {
            throw new CertificateException("no TLS authority is trusted");
        }
        try {
            check.by(present);
        } catch (CertificateException now) {
            if (timeShift.isZero()) {
                throw now;
            }
            try {
                check.by(manager(Instant.now().minus(timeShift)));
            } catch (CertificateException alsoThen) {
                throw now;
            }
        }
    }

    /** @param date the time at which certificates must be valid, or null for the time of each check */
    private X509ExtendedTrustManager manager(@Nullable Instant date) {
        try {
            KeyStore store = JdkTls.emptyStore();
            for (X509Certificate root : roots) {
                store.setCertificateEntry("root" + store.size(), root);
            }
            TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
            if (date == null) {
                factory.init(store);
            } else {
                PKIXBuilderParameters parameters = new PKIXBuilderParameters(store, new X509CertSelector());
                parameters.setRevocationEnabled(false);
                parameters.setDate(Date.from(date));
                factory.init(new CertPathTrustManagerParameters(parameters));
            }
            return (X509ExtendedTrustManager) factory.getTrustManagers()[0];
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("Every JDK can hold certificates in memory", e);
        }
    }
}
