package dev.blockvine.cli.internal.check;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.net.UnknownHostException;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509TrustManager;

/** Makes a bare TCP or TLS connection, to find out how far a failed call got. */
final class TcpProbe {
    private TcpProbe() {}

    /** Returns why no TCP connection can be made, or empty if one can. */
    static Optional<String> obstacle(Endpoint endpoint, Duration timeout) {
        try {
            connect(endpoint, timeout).close();
            return Optional.empty();
        } catch (UnknownHostException e) {
            return Optional.of("the host is unknown");
        } catch (IOException e) {
            return Optional.of(Text.cause(e));
        }
    }

    /**
     * Returns the certificates that a server shows, leaf first, or none if it does not speak TLS. The handshake is
     * abandoned once they have been seen.
     */
    static List<X509Certificate> certificates(Endpoint endpoint, Duration timeout) {
        CertificateRecorder recorder = new CertificateRecorder();
        try (Socket plain = connect(endpoint, timeout);
                SSLSocket tls = (SSLSocket) contextOf(recorder)
                        .getSocketFactory()
                        .createSocket(plain, endpoint.host(), endpoint.port(), true)) {
            SSLParameters parameters = tls.getSSLParameters();
            parameters.setApplicationProtocols(new String[] {"h2"});
            tls.setSSLParameters(parameters);
            tls.startHandshake();
        } catch (IOException expected) {
            // The handshake always fails, since the trust manager only records the certificates and then rejects them.
        }
        return recorder.shown;
    }

    private static Socket connect(Endpoint endpoint, Duration timeout) throws IOException {
        Socket socket = new Socket(Proxy.NO_PROXY);
        try {
            socket.setSoTimeout((int) timeout.toMillis());
            socket.connect(new InetSocketAddress(endpoint.host(), endpoint.port()), (int) timeout.toMillis());
            return socket;
        } catch (IOException e) {
            socket.close();
            throw e;
        }
    }

    private static SSLContext contextOf(TrustManager trust) {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, new TrustManager[] {trust}, null);
            return context;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("Every JDK has TLS", e);
        }
    }

    private static final class CertificateRecorder implements X509TrustManager {
        private final List<X509Certificate> shown = new ArrayList<>();

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String authType) throws CertificateException {
            shown.addAll(List.of(chain));
            throw new CertificateException("Only looking");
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
}
