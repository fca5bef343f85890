package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ClientStreamTracer;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import java.net.SocketException;
import java.security.cert.CertificateException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import javax.net.ssl.SSLHandshakeException;

/**
 * An outgoing connection, which is dialled when its first call is opened. It tries the fastest TLS implementation first, normally BoringSSL, and falls back on the JDK's. In this class, a channel is a gRPC channel. Confined to the loop.
 */
final class GrpcConnection implements Network.Connection {
    private final EventLoop loop;
    private final Endpoint address;
    private final Dialler dialler;
    private final DecompressionBudget decompression;
    private final Consumer<Status> onStatus;
    private final Map<TlsContexts.Engine, ManagedChannel> channels = new EnumMap<>(TlsContexts.Engine.class);
    private final List<ClientStream> streams = new ArrayList<>();
    /** True from the start of a TLS handshake until a call gets through. */
    private volatile boolean hasUnfinishedHandshake;

    private volatile boolean jdkHasWorked;
    private volatile boolean jdkHasFailed;
    private boolean closed;

    /** Makes and ends the gRPC channels of one connection. */
    interface Dialler {
        /** @param onHandshake runs whenever a TLS handshake begins, on any thread */
        ManagedChannel dial(String firstMethod, TlsContexts.Engine engine, Runnable onHandshake);

        /**
         * Puts the failure of a gRPC channel into words. Any thread may call this.
         */
        String explain(Throwable failure);

        void hangUp(ManagedChannel channel);
    }

    /** @param onStatus is given the final status of each call, on any thread */
    GrpcConnection(
            EventLoop loop,
            Endpoint address,
            Dialler dialler,
            DecompressionBudget decompression,
            Consumer<Status> onStatus) {
        this.decompression = decompression;
        this.loop = loop;
        this.address = address;
        this.dialler = dialler;
        this.onStatus = onStatus;
    }

    @Override
    public MessageStream open(String method) {
        if (jdkHasFailed && !jdkHasWorked && channels.containsKey(TlsContexts.Engine.JDK)) {
            // The JDK's engine has failed too, so nothing shows that this server needs it. Start again with the fastest
            // engine.
            channels.values().forEach(dialler::hangUp);
            channels.clear();
            hasUnfinishedHandshake = false;
            jdkHasFailed = false;
        }
        ClientStream stream = new ClientStream(
                loop,
                options -> newCall(method, options),
                address,
                decompression.new Meter(),
                dialler::explain,
                onStatus);
        streams.removeIf(ClientStream::isEnded);
        streams.add(stream);
        return stream;
    }

    private ClientCall<ByteString, ByteString> newCall(String method, CallOptions options) {
        return channels.containsKey(TlsContexts.Engine.JDK)
                ? newCall(TlsContexts.Engine.JDK, method, options)
                : new RetryableCall(
                        loop,
                        newCall(TlsContexts.Engine.FASTEST, method, options),
                        this::mayNeedJdk,
                        () -> newCall(TlsContexts.Engine.JDK, method, options));
    }

    /**
     * Returns true if a failed call should be tried again with the JDK's TLS engine, because a server with a P-521 or
     * Ed25519 key refuses BoringSSL's handshake. A socket error after a handshake has begun counts too: if a host has
     * several addresses, gRPC reports only why the last one failed. A certificate that this side has refused does not
     * count, as the JDK would refuse it too.
     */
    private boolean mayNeedJdk(Status status) {
        boolean mayNeedJdk = false;
        for (Throwable cause = status.getCause(); cause != null; cause = cause.getCause()) {
            if (cause instanceof CertificateException) {
                return false;
            }
            mayNeedJdk |= cause instanceof SSLHandshakeException || cause instanceof SocketException;
        }
        return hasUnfinishedHandshake && mayNeedJdk;
    }

    private ClientCall<ByteString, ByteString> newCall(TlsContexts.Engine engine, String method, CallOptions options) {
        ManagedChannel channel = channels.computeIfAbsent(
                engine, unused -> dialler.dial(method, engine, () -> hasUnfinishedHandshake = true));
        if (closed) {
            dialler.hangUp(channel);
        } else if (engine == TlsContexts.Engine.JDK) {
            // Shut down the gRPC channel whose handshake was refused, or it would go on dialling.
            // Its calls still end with the cause of the refusal.
            Optional.ofNullable(channels.get(TlsContexts.Engine.FASTEST)).ifPresent(ManagedChannel::shutdown);
        }
        return channel.newCall(BytesMarshaller.method(method), options.withStreamTracerFactory(outcomeWith(engine)));
    }

    /** Returns a tracer that records whether a call with this engine gets a connection. */
    private ClientStreamTracer.Factory outcomeWith(TlsContexts.Engine engine) {
        return new ClientStreamTracer.Factory() {
            @Override
            public ClientStreamTracer newClientStreamTracer(ClientStreamTracer.StreamInfo info, Metadata headers) {
                return new ClientStreamTracer() {
                    @Override
                    public void streamCreated(Attributes transport, Metadata sent) {
                        hasUnfinishedHandshake = false;
                        if (engine == TlsContexts.Engine.JDK) {
                            jdkHasWorked = true;
                        }
                    }

                    @Override
                    public void streamClosed(Status status) {
                        if (engine == TlsContexts.Engine.JDK && status.getCause() != null) {
                            jdkHasFailed = true;
                        }
                    }
                };
            }
        };
    }

    @Override
    public void close() {
        closed = true;
        streams.forEach(ClientStream::abort);
        channels.values().forEach(dialler::hangUp);
    }
}
