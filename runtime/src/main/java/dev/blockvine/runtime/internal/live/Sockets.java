package dev.blockvine.runtime.internal.live;

import io.grpc.NameResolver;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.shaded.io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.grpc.netty.shaded.io.netty.channel.Channel;
import io.grpc.netty.shaded.io.netty.channel.ChannelHandler;
import io.grpc.netty.shaded.io.netty.channel.ChannelOption;
import io.grpc.netty.shaded.io.netty.channel.EventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.MultiThreadIoEventLoopGroup;
import io.grpc.netty.shaded.io.netty.channel.RecvByteBufAllocator;
import io.grpc.netty.shaded.io.netty.channel.ServerChannel;
import io.grpc.netty.shaded.io.netty.channel.WriteBufferWaterMark;
import io.grpc.netty.shaded.io.netty.channel.epoll.Epoll;
import io.grpc.netty.shaded.io.netty.channel.epoll.EpollIoHandler;
import io.grpc.netty.shaded.io.netty.channel.epoll.EpollServerSocketChannel;
import io.grpc.netty.shaded.io.netty.channel.epoll.EpollSocketChannel;
import io.grpc.netty.shaded.io.netty.channel.nio.NioIoHandler;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioServerSocketChannel;
import io.grpc.netty.shaded.io.netty.channel.socket.nio.NioSocketChannel;
import io.grpc.netty.shaded.io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;

/** Owns a node's socket threads, which use epoll where that is available, and sets up its server and client sockets. */
final class Sockets {
    private static final int MAX_THREADS = 8;

    /**
     * The most bytes that are read or written at a time. By default Netty would move 64 KiB at a time, and wake the
     * other side for each piece.
     */
    private static final int BURST_BYTES = 256 << 10;

    private static final WriteBufferWaterMark WRITE_BURST = new WriteBufferWaterMark(BURST_BYTES / 2, BURST_BYTES);

    private final EventLoopGroup threads;
    private final Executor lookups;

    /** @param lookups the threads that resolve host names, which blocks */
    Sockets(String name, Threads all, Executor lookups) {
        this.lookups = lookups;
        threads = new MultiThreadIoEventLoopGroup(
                Math.min(MAX_THREADS, Runtime.getRuntime().availableProcessors()),
                all.tracking(new DefaultThreadFactory(name + "-net", true)),
                Epoll.isAvailable() ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
    }

    /** @param gate sees each connection before anything is read from it */
    NettyServerBuilder server(InetSocketAddress address, ChannelHandler gate) {
        return NettyServerBuilder.forAddress(address)
                .bossEventLoopGroup(threads)
                .workerEventLoopGroup(threads)
                .channelFactory(() -> {
                    ServerChannel channel =
                            Epoll.isAvailable() ? new EpollServerSocketChannel() : new NioServerSocketChannel();
                    channel.pipeline().addLast(gate);
                    return channel;
                })
                .withChildOption(ChannelOption.WRITE_BUFFER_WATER_MARK, WRITE_BURST)
                .withChildOption(ChannelOption.RECVBUF_ALLOCATOR, readBursts());
    }

    @SuppressWarnings(
            "deprecation") // The other way to give Netty's builder a resolver is a registry for the whole JVM.
    NettyChannelBuilder client(NameResolver.Factory resolver) {
        Class<? extends Channel> type = Epoll.isAvailable() ? EpollSocketChannel.class : NioSocketChannel.class;
        return NettyChannelBuilder.forTarget(HostResolver.TARGET)
                .nameResolverFactory(resolver)
                .eventLoopGroup(threads)
                .offloadExecutor(lookups)
                .channelType(type)
                .withOption(ChannelOption.WRITE_BUFFER_WATER_MARK, WRITE_BURST)
                .withOption(ChannelOption.RECVBUF_ALLOCATOR, readBursts());
    }

    void close(Duration wait) {
        threads.shutdownGracefully(0, wait.toNanos(), TimeUnit.NANOSECONDS).awaitUninterruptibly(wait.toMillis());
    }

    private static RecvByteBufAllocator readBursts() {
        return new AdaptiveRecvByteBufAllocator(512, 2048, BURST_BYTES);
    }
}
