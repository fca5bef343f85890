package dev.blockvine.testkit.internal;

import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** Stands between real processes on loopback, to count their bytes and to cut them off. Thread-safe. */
public final class TcpProxy implements AutoCloseable {
    private final ServerSocket server = new ServerSocket(0, 0, InetAddress.getLoopbackAddress());
    private final int targetPort;
    private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();
    private final AtomicLong bytesBack = new AtomicLong();
    private volatile boolean cut;

    public TcpProxy(int targetPort) throws IOException {
        this.targetPort = targetPort;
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
            spawn(() -> copy(target, client, bytesBack));
            copy(client, target, new AtomicLong());
        } catch (IOException refused) {
            drop(client);
        }
    }

    private void copy(Socket from, Socket to, AtomicLong count) {
        byte[] buffer = new byte[64 << 10];
        try {
            to.setTcpNoDelay(true);
            for (int read = from.getInputStream().read(buffer);
                    read >= 0;
                    read = from.getInputStream().read(buffer)) {
                count.addAndGet(read);
                to.getOutputStream().write(buffer, 0, read);
            }
        } catch (IOException ended) {
            // Either end may go away, and the other then has to.
        }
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
