package dev.blockvine.runtime.internal.live;

import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.SetupException;
import io.grpc.netty.shaded.io.grpc.netty.GrpcHttp2ConnectionHandler;
import io.grpc.netty.shaded.io.grpc.netty.InternalProtocolNegotiator;
import io.grpc.netty.shaded.io.grpc.netty.InternalProtocolNegotiators;
import io.grpc.netty.shaded.io.grpc.netty.ProtocolNegotiationEvent;
import io.grpc.netty.shaded.io.netty.buffer.ByteBuf;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandler;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandlerContext;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslClientHelloHandler;
import io.grpc.netty.shaded.io.netty.handler.ssl.SslContext;
import io.grpc.netty.shaded.io.netty.util.AsciiString;
import io.grpc.netty.shaded.io.netty.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Chooses a TLS engine for each incoming connection, once its {@link ClientHello} has arrived.
 *
 * <p>BoringSSL is the faster engine, but it does not ask for P-521 or Ed25519 certificates, so a client with such a certificate would show no certificate at all. The engine has to be chosen before the client's key is known. So the JDK serves every client that says it supports such keys, unless the JDK would refuse the server name that the client asks for.
 */
final class TlsEngineSelector implements InternalProtocolNegotiator.ProtocolNegotiator {
    private static final int MAX_HELLO_BYTES = 32 << 10;
    private static final long HELLO_SECONDS = 10;

    private final TlsContexts tls;
    private final SslContext preferred;
    private @Nullable Boolean jdkTakesOddNames;

    /** @throws SetupException if the node's key cannot be used */
    TlsEngineSelector(TlsContexts tls) {
        this.tls = tls;
        this.preferred = tls.server(TlsContexts.Engine.FASTEST);
    }

    @Override
    public AsciiString scheme() {
        return AsciiString.of("https");
    }

    @Override
    public ChannelHandler newHandler(GrpcHttp2ConnectionHandler grpc) {
        return new Chooser(grpc);
    }

    @Override
    public void close() {}

    /**
     * Returns true if the JDK accepts unusual server names, such as those with an underscore. If it
     * does not, BoringSSL serves a client that sends such a name. That works unless the client has
     * a P-521 or Ed25519 key.
     */
    private synchronized boolean jdkTakesOddNames(ChannelHandlerContext context) {
        if (jdkTakesOddNames == null) {
            jdkTakesOddNames = JdkTls.takesOddServerNames(
                    tls.server(TlsContexts.Engine.JDK).newEngine(context.alloc()));
        }
        return jdkTakesOddNames;
    }

    private final class Chooser extends SslClientHelloHandler<SslContext> {
        private final GrpcHttp2ConnectionHandler grpc;
        private @Nullable Object negotiationStart;
        private @Nullable Future<?> deadline;

        Chooser(GrpcHttp2ConnectionHandler grpc) {
            super(MAX_HELLO_BYTES);
            this.grpc = grpc;
        }

        @Override
        public void handlerAdded(ChannelHandlerContext context) {
            Runnable hangUp = () -> {
                Future<?> unused = context.close();
            };
            deadline = context.executor().schedule(hangUp, HELLO_SECONDS, TimeUnit.SECONDS);
        }

        @Override
        protected void handlerRemoved0(ChannelHandlerContext context) throws Exception {
            if (deadline != null) {
                deadline.cancel(false);
            }
            super.handlerRemoved0(context);
        }

        /**
         * Holds back the event that starts gRPC's handlers, because they have not been added yet.
         * {@link #onLookupComplete} adds them and fires the event.
         */
        @Override
        public void userEventTriggered(ChannelHandlerContext context, Object event) throws Exception {
            if (event instanceof ProtocolNegotiationEvent) {
                negotiationStart = event;
            } else {
                super.userEventTriggered(context, event);
            }
        }

        @Override
        protected Future<SslContext> lookup(ChannelHandlerContext context, @Nullable ByteBuf body) {
            boolean needsJdk = false;
            if (body != null) {
                ClientHello hello = ClientHello.parse(body.duplicate());
                needsJdk = hello.knowsRareKeys() && (!hello.hasOddServerName() || jdkTakesOddNames(context));
            }
            return context.executor().newSucceededFuture(needsJdk ? tls.server(TlsContexts.Engine.JDK) : preferred);
        }

        /**
         * Adds the chosen engine's handler, and removes this one. Netty then forwards the bytes
         * that were already read to the new handler.
         */
        @Override
        protected void onLookupComplete(ChannelHandlerContext context, Future<SslContext> chosen) {
            context.pipeline()
                    .addAfter(
                            context.name(),
                            null,
                            InternalProtocolNegotiators.serverTls(chosen.getNow())
                                    .newHandler(grpc));
            context.fireUserEventTriggered(requireNonNull(negotiationStart));
            context.pipeline().remove(this);
        }
    }
}
