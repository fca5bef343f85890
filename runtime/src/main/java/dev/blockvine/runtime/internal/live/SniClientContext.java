package dev.blockvine.runtime.internal.live;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.blockvine.runtime.internal.Endpoint;
import io.grpc.netty.shaded.io.netty.buffer.ByteBufAllocator;
import io.grpc.netty.shaded.io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContext;
import io.grpc.netty.shaded.io.netty.internal.tcnative.SSL;
import java.util.List;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSessionContext;

/**
 * A client's TLS context for one server. It sends the server's host as the server name (SNI), and has the certificate
 * checked against that host. It is needed because gRPC would take the host from a URI, and Netty would send no name
 * that has an underscore or lacks a dot.
 */
final class SniClientContext extends SslContext {
    private final SslContext context;
    private final Endpoint server;
    private final Runnable onHandshake;

    /** @param onHandshake runs whenever a handshake begins, on any thread */
    SniClientContext(SslContext context, Endpoint server, Runnable onHandshake) {
        this.onHandshake = onHandshake;
        this.context = context;
        this.server = server;
    }

    @Override
    public SSLEngine newEngine(ByteBufAllocator allocator) {
        onHandshake.run();
        SSLEngine engine = context.newEngine(allocator, server.host(), server.port());
        String name = HostNames.withoutFinalDot(server.host());
        boolean isName = !name.isEmpty() && HostNames.literal(name).isEmpty();
        SSLParameters parameters = engine.getSSLParameters();
        parameters.setEndpointIdentificationAlgorithm("HTTPS");
        if (isName && engine instanceof ReferenceCountedOpenSslEngine inBoringSsl) {
            SSL.setTlsExtHostName(inBoringSsl.sslPointer(), name);
        } else if (isName && JdkTls.isUsualServerName(name.getBytes(US_ASCII))) {
            // Only a name that the JDK accepts is sent. Any other, such as one with an underscore,
            // is left out, since a server that runs on the JDK may refuse it.
            parameters.setServerNames(List.of(new SNIHostName(name)));
        }
        engine.setSSLParameters(parameters);
        return engine;
    }

    @Override
    public SSLEngine newEngine(ByteBufAllocator allocator, String host, int port) {
        return newEngine(allocator);
    }

    @Override
    public boolean isClient() {
        return true;
    }

    @Override
    public List<String> cipherSuites() {
        return context.cipherSuites();
    }

    @Override
    @SuppressWarnings("deprecation") // Netty has deprecated the type, and every context still has to return one.
    public io.grpc.netty.shaded.io.netty.handler.ssl.ApplicationProtocolNegotiator applicationProtocolNegotiator() {
        return context.applicationProtocolNegotiator();
    }

    @Override
    public SSLSessionContext sessionContext() {
        return context.sessionContext();
    }
}
