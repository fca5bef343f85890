package dev.blockvine.runtime.internal.live;

import static dev.blockvine.runtime.internal.live.TlsContexts.Engine.FASTEST;
import static dev.blockvine.runtime.internal.live.TlsContexts.Engine.JDK;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Text;
import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Tests which TLS engine a connection chooses. The gRPC channels here have no TLS, and each only pretends to begin a
 * handshake.
 */
class GrpcConnectionTest {
    private final LiveRuntime runtime = new LiveRuntime("test", null);
    private final List<TlsContexts.Engine> engines = new CopyOnWriteArrayList<>();
    private final List<ManagedChannel> channels = new CopyOnWriteArrayList<>();
    private Server server;
    private GrpcConnection connection;

    @BeforeEach
    void connect() throws IOException {
        InetAddress loopback = InetAddress.getLoopbackAddress();
        server = NettyServerBuilder.forAddress(new InetSocketAddress(loopback, 0))
                .build()
                .start();
        InetSocketAddress socket = new InetSocketAddress(loopback, server.getPort());
        GrpcConnection.Dialler dialler = new GrpcConnection.Dialler() {
            @Override
            public ManagedChannel dial(String firstMethod, TlsContexts.Engine engine, Runnable onHandshake) {
                onHandshake.run();
                engines.add(engine);
                ManagedChannel channel = NettyChannelBuilder.forAddress(socket)
                        .usePlaintext()
                        .disableRetry()
                        .build();
                channels.add(channel);
                return channel;
            }

            @Override
            public String explain(Throwable failure) {
                return Text.rootCause(failure);
            }

            @Override
            public void hangUp(ManagedChannel channel) {
                channel.shutdownNow();
            }
        };
        connection = new GrpcConnection(
                runtime.loop(),
                new Endpoint("server", socket.getPort()),
                dialler,
                new DecompressionBudget(runtime.cpu()),
                status -> {});
    }

    @AfterEach
    void close() {
        server.shutdownNow();
        channels.forEach(ManagedChannel::shutdownNow);
        runtime.close();
    }

    /** Makes a call, and returns why it has ended. */
    private String call() {
        CompletableFuture<String> end = new CompletableFuture<>();
        runtime.loop()
                .execute(() -> connection.open("test.None/Call").start(new MessageStream.Listener() {
                    @Override
                    public void onMessage(ByteString message) {}

                    @Override
                    public void onClosed(String cause) {
                        end.complete(cause);
                    }
                }));
        return end.orTimeout(30, TimeUnit.SECONDS).join();
    }

    @Test
    void aServerThatGoesAwayDoesNotChangeTheEngine() throws InterruptedException {
        assertThat(call()).startsWith(MessageStream.UNKNOWN_METHOD);
        CompletableFuture<Boolean> lost = new CompletableFuture<>();
        channels.get(0).notifyWhenStateChanged(ConnectivityState.READY, () -> lost.complete(true));
        server.shutdownNow().awaitTermination();
        lost.orTimeout(30, TimeUnit.SECONDS).join();
        assertThat(call()).contains("refused");
        assertThat(engines).containsExactly(FASTEST);
    }

    @Test
    void theJdkIsNotKeptIfItFaresNoBetter() throws InterruptedException {
        server.shutdownNow().awaitTermination();
        assertThat(List.of(call(), call())).allMatch(cause -> cause.contains("refused"));
        assertThat(engines).containsExactly(FASTEST, JDK, FASTEST, JDK);
    }
}
