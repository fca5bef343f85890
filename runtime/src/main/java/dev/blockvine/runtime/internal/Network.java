package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** Makes and serves gRPC calls as streams of byte messages. A unary call is a stream with one message each way. */
public interface Network {
    /** The largest message in either direction, as in Fabric. A larger message ends its stream. */
    int MAX_MESSAGE_BYTES = 100 << 20;

    /**
     * Serves the given methods at {@code address}. The map goes from each method's full gRPC name
     * to its handler. A handler gets new streams on the loop, and must start them at once.
     * @throws SetupException if the address cannot be bound
     */
    void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods);

    /**
     * Returns a new connection that is shared with no other caller, so that its messages never queue behind others'
     * traffic. If connecting fails, the connection's streams are closed.
     *
     * @param roots the TLS authorities that are trusted for this server, besides the node's configured ones
     */
    Connection connect(Endpoint address, List<X509Certificate> roots);

    /**
     * Trusts {@code roots} as TLS authorities for clients, in addition to the authorities in the
     * node's settings. Each call replaces the roots of the previous call.
     */
    void trustClients(List<X509Certificate> roots);

    /** Returns the SHA-256 hash of {@link #serverCertificate}, or no bytes without TLS. */
    ByteString serverCertificateHash();

    /** Returns the TLS certificate that this node shows as a server, or empty without TLS. */
    Optional<X509Certificate> serverCertificate();

    /** Returns the TLS certificate that this node shows as a client, or empty without TLS. */
    Optional<X509Certificate> clientCertificate();

    /** Returns the SHA-256 hash of {@link #clientCertificate}, or no bytes without TLS. */
    ByteString clientCertificateHash();

    boolean requiresClientCertificates();

    /** An outgoing connection. */
    interface Connection {
        MessageStream open(String method);

        /** Closes the connection, and aborts its streams. */
        void close();
    }
}
