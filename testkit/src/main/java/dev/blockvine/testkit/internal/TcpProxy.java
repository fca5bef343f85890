package dev.blockvine.testkit.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/**
 * A TCP proxy between real processes on loopback, which counts their bytes and can slow or cut their connections.
 * Thread-safe.
 */
public final class TcpProxy implements AutoCloseable {
    private static final int MAX_REQUEST_BYTES = 4096;

    private final ServerSocket server = new ServerSocket(0, 0, InetAddress.getLoopbackAddress());
    private final Set<Integer> targetPorts;
    private final boolean tunnels;
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final AtomicLong bytesBack = new AtomicLong();
    private final Shaper shaper;
    private volatile boolean cut;

    /** Gives each direction of a connection its speed and delay. */
    public interface Shaper {
        /**
         * Returns the shaping for one direction of a new connection.
         *
         * @param clientPort the connection's source port
         */
        Way open(int clientPort, int targetPort, boolean towardsTarget) throws IOException;
    }

    /** One direction of a connection. */
    public interface Way {
        /** Waits until the link can take these bytes, and returns how long the bytes then take to arrive. */
        Duration carry(int bytes) throws InterruptedException;
    }

    public TcpProxy(int targetPort) throws IOException {
        this(targetPort, (clientPort, target, towardsTarget) -> bytes -> Duration.ZERO);
    }

    public TcpProxy(int targetPort, Shaper shaper) throws IOException {
        this(Set.of(targetPort), false, shaper);
    }

    private TcpProxy(Set<Integer> targetPorts, boolean tunnels, Shaper shaper) throws IOException {
        this.targetPorts = targetPorts;
        this.tunnels = tunnels;
        this.shaper = shaper;
        spawn(this::acceptAll);
    }

    /** Returns an HTTP CONNECT proxy, whose clients may reach any of the given ports on loopback. */
    public static TcpProxy tunnelling(Set<Integer> targetPorts, Shaper shaper) throws IOException {
        return new TcpProxy(targetPorts, true, shaper);
    }

    /** Closes the open connections to one target. */
    public void reset(int targetPort) {
        sockets.stream().filter(socket -> socket.getPort() == targetPort).forEach(this::drop);
    }

    public Endpoint address() {
        return new Endpoint("127.0.0.1", server.getLocalPort());
    }

    /** Returns how many bytes the targets have sent to their clients. */
    public long bytesBack() {
        return bytesBack.get();
    }

    /** Cuts or restores the proxy. A cut closes all open connections, and closes new ones as soon as they are made. */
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
                // If the server socket was closed, the loop ends. After any other failure it accepts again.
            }
        }
    }

    private void serve(Socket client) {
        sockets.add(client);
        try {
            if (cut) {
                throw new IOException("cut");
            }
            int targetPort = tunnels
                    ? readConnect(client, targetPorts)
                    : targetPorts.iterator().next();
            Socket target = new Socket(InetAddress.getLoopbackAddress(), targetPort);
            sockets.add(target);
            if (tunnels) {
                client.getOutputStream().write("HTTP/1.1 200 OK\r\n\r\n".getBytes(UTF_8));
            }
            Way back = shaper.open(client.getPort(), targetPort, false);
            spawn(() -> copy(target, client, back, bytesBack));
            copy(client, target, shaper.open(client.getPort(), targetPort, true), new AtomicLong());
        } catch (IOException refused) {
            drop(client);
        }
    }

    /** Reads the request with which an HTTP client asks for a tunnel, and returns the port in it. */
    private static int readConnect(Socket client, Set<Integer> allowed) throws IOException {
        StringBuilder request = new StringBuilder();
        while (request.indexOf("\r\n\r\n") < 0) {
            int next = client.getInputStream().read();
            if (next < 0 || request.length() > MAX_REQUEST_BYTES) {
                throw new IOException("no request");
            }
            request.append((char) next);
        }
        return allowed.stream()
                .filter(port -> request.indexOf("CONNECT 127.0.0.1:" + port + " ") == 0)
                .findAny()
                .orElseThrow(() -> new IOException("not one of the targets"));
    }

    private void copy(Socket from, Socket to, Way way, AtomicLong count) {
        byte[] buffer = new byte[16 << 10];
        ExecutorService later = Executors.newSingleThreadExecutor(TcpProxy::daemon);
        Future<?> delayed = CompletableFuture.completedFuture(buffer);
        try {
            to.setTcpNoDelay(true);
            for (int read = from.getInputStream().read(buffer);
                    read >= 0;
                    read = from.getInputStream().read(buffer)) {
                count.addAndGet(read);
                byte[] segment = Arrays.copyOf(buffer, read);
                Duration delay = way.carry(read);
                if (delay.isZero() && delayed.isDone()) {
                    to.getOutputStream().write(segment);
                } else {
                    long dueNanos = System.nanoTime() + delay.toNanos();
                    delayed = later.submit(() -> {
                        TimeUnit.NANOSECONDS.sleep(dueNanos - System.nanoTime());
                        to.getOutputStream().write(segment);
                        return segment;
                    });
                }
            }
        } catch (IOException | InterruptedException ended) {
            // Either end may close the connection, and the other end is then closed too.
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
        daemon(task).start();
    }

    private static Thread daemon(Runnable task) {
        Thread thread = new Thread(task, "proxy");
        thread.setDaemon(true);
        return thread;
    }

    @Override
    public void close() throws IOException {
        server.close();
        setCut(true);
    }
}
