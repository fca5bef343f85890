package dev.blockvine.runtime.internal.live;

import static java.time.Duration.ofSeconds;

import com.codahale.metrics.MetricRegistry;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Workers;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** A node's own threads and sockets. It shares nothing with other nodes in the JVM but gRPC's timer and name lookups. */
public final class LiveRuntime implements NodeRuntime, AutoCloseable {
    private static final int IO_THREADS = 4;
    private static final Duration CLOSE_WAIT = ofSeconds(5);

    private final ThreadLoop loop;
    private final ThreadWorkers cpu;
    private final ThreadWorkers io;
    private final GrpcNetwork network;
    private final Refusals refusals;
    private final RandomGenerator random = new SecureRandom();
    private final Disk disk = new FileDisk();

    /**
     * Creates a runtime whose threads are named after {@code name}.
     *
     * @param tls null for plain text
     */
    public LiveRuntime(String name, @Nullable TlsSettings tls) {
        loop = new ThreadLoop(name);
        cpu = new ThreadWorkers(name + "-cpu", Runtime.getRuntime().availableProcessors(), loop);
        io = new ThreadWorkers(name + "-io", IO_THREADS, loop);
        refusals = new Refusals(loop, new MetricRegistry());
        network = new GrpcNetwork(name, loop, tls == null ? null : new TlsContexts(tls), refusals);
    }

    /** Runs {@code task} on the loop and waits for it. For threads other than the loop's. */
    public <T> T call(Supplier<T> task) {
        return loop.call(task);
    }

    @Override
    public EventLoop loop() {
        return loop;
    }

    @Override
    public RandomGenerator random() {
        return random;
    }

    @Override
    public Workers cpu() {
        return cpu;
    }

    @Override
    public Workers io() {
        return io;
    }

    @Override
    public Network network() {
        return network;
    }

    @Override
    public Disk disk() {
        return disk;
    }

    @Override
    public Refusals refusals() {
        return refusals;
    }

    /** Stops the loop, drops every connection, and lets disk writes under way finish. May be repeated. */
    @Override
    public void close() {
        loop.stop(CLOSE_WAIT);
        network.close(CLOSE_WAIT);
        cpu.stop(CLOSE_WAIT);
        io.stop(CLOSE_WAIT);
    }
}
