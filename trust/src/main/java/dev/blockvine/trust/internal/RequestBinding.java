package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.time.Duration;
import java.time.Instant;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a signed request from being replayed much later, or from another connection.
 * @param window how far the request's timestamp may be from {@code now}, in either direction
 * @param clientCertificateHash the hash of the client's TLS certificate, or null if the server does
 * not require client certificates
 */
public record RequestBinding(
        Instant now, Duration window, @Nullable ByteString clientCertificateHash) {

    /** Returns the binding for a request that has just arrived on {@code stream}. */
    public static RequestBinding of(NodeRuntime runtime, MessageStream stream, Duration window) {
        return new RequestBinding(
                runtime.loop().now(),
                window,
                runtime.network().requiresClientCertificates() ? stream.remoteCertificateHash() : null);
    }

    public void check(ChannelHeader header) throws InvalidDataException {
        long seconds = header.getTimestamp().getSeconds();
        if (!header.hasTimestamp()
                || seconds < now.minus(window).getEpochSecond()
                || seconds > now.plus(window).getEpochSecond()) {
            throw new InvalidDataException(
                    "its timestamp is missing or more than " + Durations.format(window) + " from this node's clock");
        }
        if (clientCertificateHash != null && !clientCertificateHash.equals(header.getTlsCertHash())) {
            throw new InvalidDataException("its tls_cert_hash is not that of the client's TLS certificate");
        }
    }
}
