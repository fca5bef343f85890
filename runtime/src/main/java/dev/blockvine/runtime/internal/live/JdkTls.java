package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.LinkedHashSet;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** TLS in the JDK's own classes, for checking chains and for HTTPS. */
public final class JdkTls {
    private static final char[] NO_PASSWORD = {};

    private JdkTls() {}

    /** A trusted certificate may be a client's own, and need not be an authority's. */
    public static SSLContext forServer(TlsSettings.KeyChain own, Collection<X509Certificate> trusted) {
        ClientTrust clients = new ClientTrust(true);
        clients.setRoots(new LinkedHashSet<>(trusted));
        return context(own, clients);
    }

    public static SSLContext forClient(TlsSettings.KeyChain own, Collection<X509Certificate> trusted) {
        return context(own, trustManager(trusted));
    }

    private static SSLContext context(TlsSettings.KeyChain own, TrustManager trust) {
        try {
            KeyStore store = emptyStore();
            store.setKeyEntry("own", own.key(), NO_PASSWORD, own.certificates().toArray(X509Certificate[]::new));
            KeyManagerFactory keys = KeyManagerFactory.getInstance("SunX509");
            keys.init(store, NO_PASSWORD);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(keys.getKeyManagers(), new TrustManager[] {trust}, null);
            return context;
        } catch (GeneralSecurityException | IOException e) {
            throw unusable(e);
        }
    }

    static SetupException unusable(Exception cause) {
        return new SetupException(
                "TLS cannot be set up: " + Text.rootCause(cause), "Check the TLS key and certificates");
    }

    static X509TrustManager trustManager(Collection<X509Certificate> roots) {
        try {
            KeyStore store = emptyStore();
            for (X509Certificate root : roots) {
                store.setCertificateEntry("root" + store.size(), root);
            }
            TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
            factory.init(store);
            return (X509TrustManager) factory.getTrustManagers()[0];
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("Every JDK can hold certificates in memory", e);
        }
    }

    private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
        store.load(null, null);
        return store;
    }
}
