package dev.blockvine.node.server.internal.operations;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpsExchange;
import dev.blockvine.node.common.internal.settings.OperationsSettings;
import dev.blockvine.node.server.internal.http.HttpListener;
import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.util.Objects;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Serves the {@link OperationsRoutes} over HTTP. */
final class OperationsServer implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(OperationsServer.class);

    private final OperationsRoutes routes;
    private final HttpListener http;

    private OperationsServer(Endpoint listen, OperationsSettings settings, OperationsRoutes routes) {
        this.routes = routes;
        this.http = new HttpListener(listen, settings.key(), settings.tls(), this::serve);
    }

    /**
     * Takes the port, and starts serving.
     *
     * @throws SetupException if the address is busy
     */
    static OperationsServer start(OperationsSettings settings, OperationsRoutes routes) {
        Endpoint listen = settings.listen();
        if (settings.tls() == null && !Endpoint.isLoopback(listen.host())) {
            listen = new Endpoint("127.0.0.1", listen.port());
            log.warn(
                    "{} is {}, but the operations endpoint has no TLS, so only this machine is served. Turn its TLS on.",
                    settings.key(),
                    settings.listen());
        }
        OperationsServer server = new OperationsServer(listen, settings, routes);
        server.http.start();
        log.info("The status page is at {}://{}/", settings.tls() == null ? "http" : "https", listen);
        return server;
    }

    private void serve(HttpExchange exchange) throws IOException {
        try (exchange) {
            OperationsRoutes.Answer answer = answer(exchange);
            byte[] body = answer.body().getBytes(UTF_8);
            Headers headers = exchange.getResponseHeaders();
            headers.set("Content-Type", answer.type());
            headers.set("Cache-Control", "no-store");
            headers.set("X-Content-Type-Options", "nosniff");
            headers.set(
                    "Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'");
            boolean isEmpty = body.length == 0 || exchange.getRequestMethod().equals("HEAD");
            exchange.sendResponseHeaders(answer.status(), isEmpty ? -1 : body.length);
            if (!isEmpty) {
                exchange.getResponseBody().write(body);
            }
        }
    }

    private OperationsRoutes.Answer answer(HttpExchange exchange) throws IOException {
        boolean isOperator;
        if (exchange instanceof HttpsExchange secure) {
            isOperator = hasCertificate(secure);
        } else {
            // The Host header is checked, because a web page elsewhere can make its own name resolve to this machine
            // (DNS rebinding).
            String host =
                    Objects.requireNonNullElse(exchange.getRequestHeaders().getFirst("Host"), "localhost");
            isOperator = Endpoint.isLoopback(host.replaceFirst(":\\d+$", "").replaceAll("[\\[\\]]", ""));
        }
        return routes.answer(
                exchange.getRequestMethod().replace("HEAD", "GET"),
                String.valueOf(exchange.getRequestURI().getPath()),
                exchange.getRequestBody().readNBytes(OperationsRoutes.MAX_BODY_BYTES + 1),
                isOperator);
    }

    private static boolean hasCertificate(HttpsExchange exchange) {
        try {
            return exchange.getSSLSession().getPeerCertificates().length > 0;
        } catch (SSLPeerUnverifiedException none) {
            return false;
        }
    }

    @Override
    public void close() {
        http.close();
    }
}
