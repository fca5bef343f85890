package dev.blockvine.runtime.internal.live;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.PreAuthLimits;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.ServerBuilder;
import io.grpc.ServerInterceptor;
import io.grpc.ServerInterceptors;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Implements the network with gRPC over Netty, with the limits and keepalives that Fabric's nodes expect. */
final class GrpcNetwork implements Network {
    private static final int MAX_CALLS_PER_CONNECTION = 1024;

    private final EventLoop loop;
    private final Transport transport;
    /** The TLS contexts of every listener but an orderer's cluster listener, or null without TLS. */
    private final @Nullable TlsContexts general;
    /**
     * The TLS contexts with which this node dials, and by whose certificates other nodes know it.
     * They are the same as {@link #general}, unless this is an orderer with separate TLS settings
     * for its cluster. Null without TLS.
     */
    private final @Nullable TlsContexts tls;

    private final Refusals refusals;
    private final Sockets sockets;
    private final ConnectionGate gate;
    private final PreAuthLimits preAuthLimits;
    private final DecompressionBudget decompression;
    private final List<Server> servers = new CopyOnWriteArrayList<>();
    private final Set<ManagedChannel> channels = ConcurrentHashMap.newKeySet();
    private volatile @Nullable ExternalServer external;
    private boolean externalIsUsed;

    GrpcNetwork(
            Sockets sockets,
            EventLoop loop,
            @Nullable TlsSettings tls,
            Transport transport,
            DecompressionBudget decompression,
            Refusals refusals) {
        this.decompression = decompression;
        this.sockets = sockets;
        this.gate = new ConnectionGate(loop, refusals);
        this.preAuthLimits = new PreAuthLimits(loop, refusals);
        this.loop = loop;
        this.transport = transport;
        this.general = tls == null ? null : new TlsContexts(tls);
        Transport.Cluster cluster = transport.cluster();
        this.tls = cluster == null ? general : new TlsContexts(cluster.tls());
        this.refusals = refusals;
    }

    void serveOn(ExternalServer server) {
        external = server;
    }

    @Override
    public void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods) {
        ExternalServer server = external;
        if (server == null || externalIsUsed) {
            bind(address, methods);
        } else {
            externalIsUsed = true;
            // Pass false for checksCertificates, since the node cannot tell whether the user's
            // server checks its clients' certificates.
            register(server.builder(), methods, false, List.of(server));
        }
    }

    private void register(
            ServerBuilder<?> builder,
            Map<String, Consumer<MessageStream>> methods,
            boolean checksCertificates,
            List<ServerInterceptor> interceptors) {
        builder.maxInboundMessageSize(MAX_MESSAGE_BYTES).addStreamTracerFactory(new ServerStreamTracer.Factory() {
            @Override
            public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
                return methods.containsKey(method)
                        ? new CallTracer(
                                preAuthLimits.new PendingCall(),
                                decompression.new Meter(),
                                GrpcNetwork.this::countIfOversized)
                        : new ServerStreamTracer() {};
            }
        });
        Map<String, ServerServiceDefinition.Builder> services = new HashMap<>();
        methods.forEach((name, handler) -> services.computeIfAbsent(
                        name.substring(0, name.indexOf('/')), ServerServiceDefinition::builder)
                .addMethod(InboundMessage.method(name), (call, headers) -> {
                    ServerStream stream = new ServerStream(loop, call, gate, checksCertificates);
                    loop.execute(() -> stream.begin(handler));
                    return stream.callListener();
                }));
        services.values()
                .forEach(service -> builder.addService(ServerInterceptors.intercept(service.build(), interceptors)));
    }

    private void bind(Endpoint address, Map<String, Consumer<MessageStream>> methods) {
        InetSocketAddress socket = new InetSocketAddress(address.host(), address.port());
        if (socket.isUnresolved()) {
            throw new SetupException(
                    "Cannot listen on " + address + ": the host is unknown", "Give an address of this machine");
        }
        Keepalives keepalives = transport.keepalives();
        NettyServerBuilder builder = sockets.server(socket, gate)
                .directExecutor()
                .maxConcurrentCallsPerConnection(MAX_CALLS_PER_CONNECTION)
                .keepAliveTime(keepalives.serving().interval().toNanos(), TimeUnit.NANOSECONDS)
                .keepAliveTimeout(keepalives.serving().timeout().toNanos(), TimeUnit.NANOSECONDS)
                .permitKeepAliveTime(keepalives.permitted().toNanos(), TimeUnit.NANOSECONDS)
                .permitKeepAliveWithoutCalls(true);
        Transport.Cluster cluster = transport.cluster();
        TlsContexts served = cluster != null && address.equals(cluster.listen()) ? tls : general;
        if (served != null) {
            builder.protocolNegotiator(new TlsEngineSelector(served));
        }
        register(builder, methods, served != null && served.settings().clientAuthRequired(), List.of());
        Server server = builder.build();
        servers.add(server);
        try {
            server.start();
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot listen on " + address + ": " + Text.rootCause(e),
                    "Stop the program that uses this port, or set another listen address");
        }
    }

    @Override
    public Connection connect(Endpoint address, List<X509Certificate> roots) {
        AtomicReference<Optional<Proxies.Proxy>> through = new AtomicReference<>(Optional.empty());
        GrpcConnection.Dialler dialler = new GrpcConnection.Dialler() {
            @Override
            public ManagedChannel dial(String firstMethod, TlsContexts.Engine engine, Runnable onHandshake) {
                NettyChannelBuilder builder =
                        client(address, transport.keepalives().forCallOf(firstMethod), through::set);
                ManagedChannel channel = (tls == null
                                ? builder.usePlaintext()
                                : builder.sslContext(
                                        new SniClientContext(tls.client(engine, roots), address, onHandshake)))
                        .build();
                channels.add(channel);
                return channel;
            }

            @Override
            public String explain(Throwable failure) {
                return Objects.requireNonNull(through.get())
                        .map(proxy -> proxy.explain(failure))
                        .orElseGet(() -> Text.rootCause(failure));
            }

            @Override
            public void hangUp(ManagedChannel channel) {
                channels.remove(channel);
                channel.shutdownNow();
            }
        };
        return new GrpcConnection(
                loop, address, dialler, decompression, status -> countIfOversized(status, address.toString()));
    }

    private NettyChannelBuilder client(
            Endpoint address, Keepalives.Ping ping, Consumer<Optional<Proxies.Proxy>> onRoute) {
        return sockets.client(HostResolver.factory(address, transport, onRoute))
                .directExecutor()
                .disableRetry()
                .disableServiceConfigLookUp()
                .maxInboundMessageSize(MAX_MESSAGE_BYTES)
                .keepAliveTime(ping.interval().toNanos(), TimeUnit.NANOSECONDS)
                .keepAliveTimeout(ping.timeout().toNanos(), TimeUnit.NANOSECONDS);
    }

    @Override
    public void trustClients(List<X509Certificate> roots) {
        Stream.of(general, tls).filter(Objects::nonNull).distinct().forEach(contexts -> contexts.trustClients(roots));
    }

    @Override
    public ByteString serverCertificateHash() {
        return tls == null
                ? ByteString.EMPTY
                : TlsContexts.hash(tls.settings().server().certificates().get(0));
    }

    @Override
    public Optional<X509Certificate> serverCertificate() {
        return Optional.ofNullable(tls)
                .map(on -> on.settings().server().certificates().get(0));
    }

    @Override
    public Optional<X509Certificate> clientCertificate() {
        return Optional.ofNullable(tls)
                .map(on -> on.settings().client().certificates().get(0));
    }

    @Override
    public ByteString clientCertificateHash() {
        return tls == null
                ? ByteString.EMPTY
                : TlsContexts.hash(tls.settings().client().certificates().get(0));
    }

    @Override
    public boolean requiresClientCertificates() {
        return general != null && general.settings().clientAuthRequired();
    }

    void close(Duration wait) {
        ExternalServer usersServer = external;
        if (usersServer != null) {
            usersServer.close();
        }
        servers.forEach(Server::shutdownNow);
        channels.forEach(ManagedChannel::shutdownNow);
        try {
            for (Server server : servers) {
                server.awaitTermination(wait.toNanos(), TimeUnit.NANOSECONDS);
            }
            for (ManagedChannel channel : channels) {
                channel.awaitTermination(wait.toNanos(), TimeUnit.NANOSECONDS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        sockets.close(wait);
    }

    private void countIfOversized(Status status, String from) {
        if (status.getCode() == Status.Code.RESOURCE_EXHAUSTED) {
            loop.execute(
                    () -> refusals.add(Refusal.OVERSIZED, "a message", from, String.valueOf(status.getDescription())));
        }
    }
}
