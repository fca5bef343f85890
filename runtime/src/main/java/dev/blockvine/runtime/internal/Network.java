package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** gRPC calls as streams of bytes. A unary call is a stream with one message each way. */
public interface Network {
    /** Fabric's limit, in both directions. A larger message ends its stream. */
    int MAX_MESSAGE_BYTES = 100 << 20;

    /**
     * Serves the methods, by full name. Each handler gets new streams on the loop and must start them at once.
     *
     * @throws SetupException if the address cannot be bound
     */
    void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods);

    /**
     * Makes a connection of its own, so that it never queues behind another's traffic. A failure to connect shows as
     * the end of its streams.
     *
     * @param roots trusted for this server, besides the node's configured ones
     */
    Connection connect(Endpoint address, List<X509Certificate> roots);

    /** Replaces the roots that are trusted for client certificates besides the configured ones. */
    void trustClients(List<X509Certificate> roots);

    /** SHA-256 of the TLS certificate that this node shows as a server; empty without TLS. */
    ByteString serverCertificateHash();

    /** The TLS certificate that this node shows as a server; empty without TLS. */
    Optional<X509Certificate> serverCertificate();

    /** The TLS certificate that this node shows as a client; empty without TLS. */
    Optional<X509Certificate> clientCertificate();

    /** SHA-256 of the TLS certificate that this node shows as a client; empty without TLS. */
    ByteString clientCertificateHash();

    boolean requiresClientCertificates();

    /** An outgoing connection. */
    interface Connection {
        MessageStream open(String method);

        /** Aborts its streams too. */
        void close();
    }
}
