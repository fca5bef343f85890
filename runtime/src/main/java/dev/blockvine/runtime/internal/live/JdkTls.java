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
     * if the name has an underscore. The change applies to the whole JVM, and works only before the JVM's first use of TLS. So a node that is embedded in a user's program must not call this method.
     */
    public static void ignoreServerNames() {
        System.getProperties().putIfAbsent(DISABLED_EXTENSIONS, "server_name");
    }

    /**
     * Returns true if the JDK's TLS servers accept this server name. They refuse any other name,
     * such as one with an underscore, unless {@link #ignoreServerNames} was called.
     */
    static boolean isUsualServerName(byte[] name) {
        try {
            return !new SNIHostName(name).getAsciiName().isEmpty();
        } catch (IllegalArgumentException refused) {
            return false;
        }
    }

    /**
     * Returns true if {@code server}, an unused TLS engine, accepts a client's first message
     * (ClientHello) whose server name has an underscore. This runs the start of a handshake in
     * memory, since there is no other way to tell whether {@link #ignoreServerNames} took effect.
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

    /**
     * Returns a TLS context for a server. Each of the {@code trusted} certificates may be an
     * authority's, or a client's own.
     */
    public static SSLContext forServer(TlsSettings.KeyChain own, Collection<X509Certificate> trusted) {
        return forServer(own, trusted, Duration.ZERO);
    }

    /**
     * Returns a TLS context for a server.
     * @param timeShift a client's certificate is also accepted if it was valid this long before now
     */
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
