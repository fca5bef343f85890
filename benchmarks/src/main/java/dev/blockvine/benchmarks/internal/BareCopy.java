package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.MessageDigest;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.FutureTask;

/**
 * Measures the lower bound on the cost of catching up: a file is sent through one TLS socket, hashed, and written with
 * an fsync every 16 MB. The copy runs in its own JVM with the optimising compiler, and is made twice. Only the second,
 * warmed-up copy is timed.
 */
final class BareCopy {
    private static final int BUFFER_BYTES = 256 << 10;
    private static final int SYNC_BYTES = 16 << 20;
    private static final int SOURCE_BYTES = 64 << 20;

    private BareCopy() {}

    static double megabytesPerSecond(long bytes, Path folder) throws IOException, InterruptedException {
        NetworkWriter.write(folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
        return bytes / 1e6 / Double.parseDouble(OwnJvm.run(BareCopy.class, folder, bytes));
    }

    /** Takes a network's folder and a number of bytes, and prints how many seconds the copy took. */
    public static void main(String[] args) throws Exception {
        Path folder = Path.of(args[0]);
        long bytes = Long.parseLong(args[1]);
        TlsSettings tls = requireNonNull(
                NetworkFolder.open(folder).read(BenchmarkNetwork.peer(0)).tls());
        Path source = Files.write(
                folder.resolve("source"),
                Randoms.bytes(SOURCE_BYTES, new SplittableRandom(1)).toByteArray());
        copy(tls, source, folder.resolve("warm"), bytes / 2);
        long startNanos = System.nanoTime();
        copy(tls, source, folder.resolve("copy"), bytes);
        System.out.println((System.nanoTime() - startNanos) / 1e9);
    }

    private static void copy(TlsSettings tls, Path source, Path target, long bytes) throws Exception {
        try (ServerSocket server = JdkTls.forServer(tls.server(), tls.serverRoots())
                .getServerSocketFactory()
                .createServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            FutureTask<Long> sender = new FutureTask<>(() -> send(server, source, bytes));
            new Thread(sender).start();
            MessageDigest digest = MessageDigest.getInstance("SHA-256");
            byte[] buffer = new byte[BUFFER_BYTES];
            try (Socket socket = JdkTls.forClient(tls.client(), tls.serverRoots())
                            .getSocketFactory()
                            .createSocket(server.getInetAddress(), server.getLocalPort());
                    FileChannel file =
                            FileChannel.open(target, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
                for (long done = 0; done < bytes; ) {
                    int read = socket.getInputStream().readNBytes(buffer, 0, buffer.length);
                    if (read == 0) {
                        throw new EOFException("The sender stopped early");
                    }
                    digest.update(buffer, 0, read);
                    file.write(ByteBuffer.wrap(buffer, 0, read));
                    done += read;
                    if (done % SYNC_BYTES == 0 || done >= bytes) {
                        file.force(false);
                    }
                }
            }
            sender.get();
        }
    }

    private static long send(ServerSocket server, Path source, long bytes) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
        try (Socket socket = server.accept();
                FileChannel file = FileChannel.open(source)) {
            for (long sent = 0; sent < bytes; sent += BUFFER_BYTES) {
                socket.getOutputStream().write(buffer.array(), 0, file.read(buffer.clear(), sent % SOURCE_BYTES));
            }
        }
        return bytes;
    }
}
