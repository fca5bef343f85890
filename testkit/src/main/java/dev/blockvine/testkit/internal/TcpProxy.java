package dev.blockvine.testkit.internal;

import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** Stands between real processes on loopback, to count their bytes and to cut them off. Thread-safe. */
public final class TcpProxy implements AutoCloseable {
    private final ServerSocket server = new ServerSocket(0, 0, InetAddress.getLoopbackAddress());
    private final int targetPort;
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final AtomicLong bytesBack = new AtomicLong();
    private final Shaper shaper;
    private volatile boolean cut;

    /** Gives each direction of a connection its speed and delay. */
    public interface Shaper {
        /** @param clientPort the port that the connection comes from */
        Way open(int clientPort, boolean towardsTarget) throws IOException;
    }

    /** One direction of a connection. */
    public interface Way {
        /** Waits until the next bytes may be read, and returns how long after that these arrive. */
        Duration carry(int bytes);
    }

    public TcpProxy(int targetPort) throws IOException {
        this(targetPort, (clientPort, towardsTarget) -> bytes -> Duration.ZERO);
    }

    public TcpProxy(int targetPort, Shaper shaper) throws IOException {
        this.targetPort = targetPort;
        this.shaper = shaper;
        spawn(this::acceptAll);
    }

    public Endpoint address() {
        return new Endpoint("127.0.0.1", server.getLocalPort());
    }

    /** What the target has sent to its clients. */
    public long bytesBack() {
        return bytesBack.get();
    }

    /** While cut, connections are closed as soon as they are made. */
    public void setCut(boolean cut) {
        this.cut = cut;
        if (cut) {
            sockets.forEach(this::drop);
        }
    }

    private void acceptAll() {
        while (!server.isClosed()) {
            try {
                Socket client = server.accept();
                spawn(() -> serve(client));
            } catch (IOException closed) {
                // The loop's condition tells whether that was the end.
            }
        }
    }

    private void serve(Socket client) {
        sockets.add(client);
        try {
            if (cut) {
                throw new IOException("cut");
            }
            Socket target = new Socket(InetAddress.getLoopbackAddress(), targetPort);
            sockets.add(target);
            Way back = shaper.open(client.getPort(), false);
            spawn(() -> copy(target, client, back, bytesBack));
            copy(client, target, shaper.open(client.getPort(), true), new AtomicLong());
        } catch (IOException refused) {
            drop(client);
        }
    }

    private void copy(Socket from, Socket to, Way way, AtomicLong count) {
        byte[] buffer = new byte[16 << 10];
        ScheduledExecutorService later = Executors.newSingleThreadScheduledExecutor();
        try {
            to.setTcpNoDelay(true);
            for (int read = from.getInputStream().read(buffer);
                    read >= 0;
                    read = from.getInputStream().read(buffer)) {
                count.addAndGet(read);
                byte[] segment = Arrays.copyOf(buffer, read);
                Duration delay = way.carry(read);
                if (delay.isZero()) {
                    to.getOutputStream().write(segment);
                } else {
                    Future<?> unused = later.schedule(
                            () -> {
                                to.getOutputStream().write(segment);
                                return segment;
                            },
                            delay.toNanos(),
                            TimeUnit.NANOSECONDS);
                }
            }
        } catch (IOException ended) {
            // Either end may go away, and the other then has to.
        }
        later.shutdownNow();
        drop(from);
        drop(to);
    }

    private void drop(Socket socket) {
        sockets.remove(socket);
        try {
            socket.close();
        } catch (IOException alreadyBroken) {
            // There is nothing left to release.
        }
    }

    private static void spawn(Runnable task) {
        Thread thread = new Thread(task, "proxy");
        thread.setDaemon(true);
        thread.start();
    }

    @Override
    public void close() throws IOException {
        server.close();
        setCut(true);
    }
}
