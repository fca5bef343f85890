package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The network of a {@link Scope}. Its connections close with the scope, and its streams' listeners run as the scope's
 * code.
 */
final class ScopedNetwork implements Network {
    private final Network network;
    private final EventLoop nodeLoop;
    private final Scope scope;

    ScopedNetwork(Network network, EventLoop nodeLoop, Scope scope) {
        this.network = network;
        this.nodeLoop = nodeLoop;
        this.scope = scope;
    }

    @Override
    public void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods) {
        throw new IllegalStateException("A server lasts as long as its node");
    }

    @Override
    public Connection connect(Endpoint address, List<X509Certificate> roots) {
        Connection connection = network.connect(address, roots);
        Runnable closer = connection::close;
        if (scope.isClosed()) {
            nodeLoop.execute(closer);
        } else {
            scope.onClose(closer);
        }
        return new Connection() {
            @Override
            public MessageStream open(String method) {
                return new ScopedStream(scope, connection.open(method));
            }

            @Override
            public void close() {
                scope.cancelOnClose(closer);
                connection.close();
            }
        };
    }

    @Override
    public void trustClients(List<X509Certificate> roots) {
        network.trustClients(roots);
    }

    @Override
    public ByteString serverCertificateHash() {
        return network.serverCertificateHash();
    }

    @Override
    public Optional<X509Certificate> serverCertificate() {
        return network.serverCertificate();
    }

    @Override
    public Optional<X509Certificate> clientCertificate() {
        return network.clientCertificate();
    }

    @Override
    public ByteString clientCertificateHash() {
        return network.clientCertificateHash();
    }

    @Override
    public boolean requiresClientCertificates() {
        return network.requiresClientCertificates();
    }
}
