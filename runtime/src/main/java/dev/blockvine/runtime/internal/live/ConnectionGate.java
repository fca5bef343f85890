package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.UnauthenticatedPool;
import io.grpc.Attributes;
import io.grpc.Grpc;
import io.grpc.netty.shaded.io.netty.channel.Channel;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandler;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandlerContext;
import io.grpc.netty.shaded.io.netty.channel.ChannelInboundHandlerAdapter;
import java.net.SocketAddress;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;

/** Limits incoming connections before their TLS handshake costs anything. Thread-safe. */
@ChannelHandler.Sharable
final class ConnectionGate extends ChannelInboundHandlerAdapter {
    static final int MAX_CONNECTIONS = 8192;

    /**
     * The limit on unauthenticated connections, which are those on which no call has proved its
     * identity yet.
     */
    static final int MAX_UNAUTHENTICATED = 1024;

    static final int HANDSHAKES_PER_SECOND = 200;

    private final EventLoop loop;
    private final Refusals refusals;
    private final UnauthenticatedPool<Channel> unauthenticated =
            new UnauthenticatedPool<>(MAX_UNAUTHENTICATED, HANDSHAKES_PER_SECOND);
    private final Map<List<SocketAddress>, Channel> open = new HashMap<>();

    ConnectionGate(EventLoop loop, Refusals refusals) {
        this.loop = loop;
        this.refusals = refusals;
    }

    @Override
    public synchronized void channelRead(ChannelHandlerContext context, Object accepted) {
        Channel connection = (Channel) accepted;
        String host = Addresses.host(connection.remoteAddress());
        if (open.size() >= MAX_CONNECTIONS || !unauthenticated.mayEnter(host, loop.nanos())) {
            count(
                    host,
                    open.size() >= MAX_CONNECTIONS
                            ? "this node has " + MAX_CONNECTIONS + " connections"
                            : "its address makes more than " + HANDSHAKES_PER_SECOND
                                    + " connections a second that prove no identity");
            connection.unsafe().closeForcibly();
            return;
        }
        List<SocketAddress> ends = List.of(connection.remoteAddress(), connection.localAddress());
        open.put(ends, connection);
        context.fireChannelRead(connection);
        unauthenticated.enter(host, connection).ifPresent(oldest -> {
            count(
                    Addresses.host(oldest.remoteAddress()),
                    MAX_UNAUTHENTICATED + " connections have yet to prove an identity, and it is the oldest");
            Future<?> unused = oldest.close();
        });
        Future<?> unused = connection.closeFuture().addListener(closed -> forget(host, ends, connection));
    }

    /**
     * Stops counting a connection as unauthenticated.
     *
     * @param call the attributes of a call on that connection which has been admitted
     */
    synchronized void admit(Attributes call) {
        Channel connection = open.get(
                Arrays.asList(call.get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR), call.get(Grpc.TRANSPORT_ATTR_LOCAL_ADDR)));
        if (connection != null) {
            unauthenticated.admit(Addresses.host(connection.remoteAddress()), connection);
        }
    }

    private synchronized void forget(String host, List<SocketAddress> ends, Channel connection) {
        open.remove(ends, connection);
        unauthenticated.leave(host, connection);
    }

    private void count(String host, String why) {
        loop.execute(() -> refusals.add(Refusal.OVERFLOW, "a connection", host, why));
    }
}
