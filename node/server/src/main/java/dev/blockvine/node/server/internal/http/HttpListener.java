package dev.blockvine.node.server.internal.http;

import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsParameters;
import com.sun.net.httpserver.HttpsServer;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** Runs the JDK's HTTP server on one address. */
public final class HttpListener implements AutoCloseable {
    private static final int THREADS = 4;

    private final HttpServer server;
    private final ExecutorService threads = Executors.newFixedThreadPool(THREADS);
    private boolean started;

    /**
     * Binds the port. Requests wait until {@link #start} is called.
     *
     * @param setting the key of the setting that holds the address, for use in error messages
     * @param tls the TLS settings, or null for plain text. A client that presents an untrusted certificate is refused
     * @throws SetupException if the address is busy
     */
    public HttpListener(Endpoint listen, String setting, @Nullable TlsSettings tls, HttpHandler handler) {
        InetSocketAddress address = new InetSocketAddress(listen.host(), listen.port());
        try {
            server = tls == null ? HttpServer.create(address, 0) : secure(address, tls);
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot listen on " + listen + ": " + Text.rootCause(e),
                    "Stop the program that uses this port, or set another " + setting);
        }
        server.createContext("/", handler);
        server.setExecutor(threads);
    }

    private static HttpServer secure(InetSocketAddress address, TlsSettings tls) throws IOException {
        SSLContext context = JdkTls.forServer(tls.server(), tls.clientRoots(), tls.timeShift());
        HttpsServer server = HttpsServer.create(address, 0);
        server.setHttpsConfigurator(new HttpsConfigurator(context) {
            @Override
            public void configure(HttpsParameters connection) {
                SSLParameters parameters = context.getDefaultSSLParameters();
                if (tls.clientAuthRequired()) {
                    parameters.setNeedClientAuth(true);
                } else {
                    parameters.setWantClientAuth(!tls.clientRoots().isEmpty());
                }
                connection.setSSLParameters(parameters);
            }
        });
        return server;
    }

    public synchronized void start() {
        server.start();
        started = true;
    }

    @Override
    public synchronized void close() {
        if (!threads.isShutdown()) {
            // The JDK's server frees its port only through its dispatcher thread, so a server that was never started
            // has to be started before it is stopped.
            if (!started) {
                start();
            }
            server.stop(0);
            threads.shutdown();
        }
    }
}
