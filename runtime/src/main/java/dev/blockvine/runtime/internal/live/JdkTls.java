package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.StandardConstants;
import javax.net.ssl.TrustManager;

/** Sets up TLS with the JDK's own classes, for HTTPS, and works around the JDK's rules for server names. */
public final class JdkTls {
    private static final char[] NO_PASSWORD = {};
    private static final String DISABLED_EXTENSIONS = "jdk.tls.server.disableExtensions";

    private JdkTls() {}

    /**
     * Makes the JDK's TLS servers ignore the server name that a client asks for. They would otherwise end the handshake
     * if the name has an underscore. This holds for the whole JVM and has to precede its first use of TLS, so an
     * embedded node must not call it.
     */
    public static void ignoreServerNames() {
        System.getProperties().putIfAbsent(DISABLED_EXTENSIONS, "server_name");
    }

    /**
     * Returns false for a name that the JDK's servers refuse, unless they {@linkplain #ignoreServerNames ignore} it.
     */
    static boolean isUsualServerName(byte[] name) {
        try {
            return !new SNIHostName(name).getAsciiName().isEmpty();
        } catch (IllegalArgumentException refused) {
            return false;
        }
    }

    /**
     * Returns true if a new server engine accepts a hello whose server name has an underscore. Only trying it tells
     * whether the JDK ignores names.
     */
    static boolean takesOddServerNames(SSLEngine server) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, new TrustManager[] {new ServerTrust(List.of(), Duration.ZERO)}, null);
            SSLEngine client = context.createSSLEngine();
            client.setUseClientMode(true);
            SSLParameters parameters = client.getSSLParameters();
            parameters.setServerNames(List.of(new SNIServerName(StandardConstants.SNI_HOST_NAME, new byte[] {'_'}) {}));
            client.setSSLParameters(parameters);
            int room = client.getSession().getPacketBufferSize();
            ByteBuffer hello = ByteBuffer.allocate(room);
            client.wrap(ByteBuffer.allocate(0), hello);
            server.unwrap(hello.flip(), ByteBuffer.allocate(room));
            Stream.generate(server::getDelegatedTask)
                    .takeWhile(Objects::nonNull)
                    .forEach(Runnable::run);
            return server.wrap(ByteBuffer.allocate(0), ByteBuffer.allocate(room))
                            .bytesProduced()
                    > 0;
        } catch (GeneralSecurityException | SSLException refused) {
            return false;
        }
    }

    /** Returns a server's context. A trusted certificate may be a client's own, and need not be an authority's. */
    public static SSLContext forServer(TlsSettings.KeyChain own, Collection<X509Certificate> trusted) {
        return forServer(own, trusted, Duration.ZERO);
    }

    /** @param timeShift has the same meaning as in {@link TlsSettings} */
    public static SSLContext forServer(
            TlsSettings.KeyChain own, Collection<X509Certificate> trusted, Duration timeShift) {
        ClientTrust clients = new ClientTrust(true, timeShift);
        clients.setRoots(trusted);
        return context(own, clients);
    }

    public static SSLContext forClient(TlsSettings.KeyChain own, Collection<X509Certificate> trusted) {
        return context(own, new ServerTrust(trusted, Duration.ZERO));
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

    static KeyStore emptyStore() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
        store.load(null, null);
        return store;
    }
}
