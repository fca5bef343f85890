package dev.blockvine.runtime.internal.live;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.codahale.metrics.MetricRegistry;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.Workers;
import io.grpc.ServerBuilder;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The runtime of a real node, with threads and sockets that it shares with no other node in the JVM. */
public final class LiveRuntime implements NodeRuntime, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(LiveRuntime.class);
    private static final Duration USER_CODE_GRACE = ofMillis(500);
    private static final int IO_THREADS = 4;
    private static final Duration CLOSE_WAIT = ofSeconds(5);

    private final Threads threads = new Threads();
    private final MetricRegistry metrics = new MetricRegistry();
    private final Failures failures = new Failures(metrics.counter(Failures.METRIC), failure -> {});
    private final ThreadLoop loop;
    private final UserCodeWorkers userCode;
    private final ThreadWorkers cpu;
    private final ThreadWorkers io;
    private final GrpcNetwork network;
    private final Refusals refusals;
    private final RandomGenerator random = new SecureRandom();
    private final Disk disk = new FileDisk();

    /**
     * Creates a runtime whose threads are named after {@code name}.
     *
     * @param tls the node's TLS settings, or null for plain text
     */
    public LiveRuntime(String name, @Nullable TlsSettings tls) {
        this(name, tls, Transport.DEFAULT);
    }

    public LiveRuntime(String name, @Nullable TlsSettings tls, Transport transport) {
        loop = new ThreadLoop(threads.named(name), failures);
        userCode = new UserCodeWorkers(threads.named(name + "-user"), loop);
        cpu = new ThreadWorkers(
                threads.named(name + "-cpu"), Runtime.getRuntime().availableProcessors(), loop, failures);
        io = new ThreadWorkers(threads.named(name + "-io"), IO_THREADS, loop, failures);
        refusals = new Refusals(loop, metrics);
        network = new GrpcNetwork(
                new Sockets(name, threads, userCode), loop, tls, transport, new DecompressionBudget(cpu), refusals);
    }

    /** Makes the first call of {@code listen} add its methods to the user's server, instead of binding the address. */
    public void serveOn(ServerBuilder<?> server) {
        network.serveOn(new ExternalServer(server));
    }

    public MetricRegistry metrics() {
        return metrics;
    }

    /** Returns the threads of {@link #userCode()} as an executor, which any thread may use. */
    public Executor userCodeThreads() {
        return userCode;
    }

    /** Runs {@code task} on the loop, and waits for its result. It must not be called on the loop. */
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
    public Workers userCode() {
        return userCode;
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
    public Failures failures() {
        return failures;
    }

    @Override
    public Refusals refusals() {
        return refusals;
    }

    /**
     * Stops the loop, drops every connection, and lets disk writes under way finish. It may be called more than once.
     */
    @Override
    public void close() {
        close(() -> {}, () -> {});
    }

    /**
     * Closes the runtime, and runs the two given actions at fixed points of the shutdown.
     * @param afterLoop runs when the loop has stopped. It should wake any worker that is blocked,
     * so that the workers can stop
     * @param afterWorkers runs when the workers have stopped too, and may still use {@link
     * #userCodeThreads}
     */
    public void close(Runnable afterLoop, Runnable afterWorkers) {
        // Clear any interrupt for now, as it would cut every wait short.
        boolean interrupted = Thread.interrupted();
        loop.stop(CLOSE_WAIT);
        afterLoop.run();
        network.close(CLOSE_WAIT);
        cpu.stop(CLOSE_WAIT);
        io.stop(CLOSE_WAIT);
        afterWorkers.run();
        userCode.stop(USER_CODE_GRACE);
        // If user code is closing the node, the line above has interrupted this very thread. Clear
        // that interrupt, so that the wait below is not cut short.
        Thread.interrupted();
        List<String> left = threads.join(USER_CODE_GRACE);
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
        if (!left.isEmpty()) {
            log.warn(
                    "These threads have not ended, as the code on them has not returned: {}",
                    Text.safe(left.toString()));
        }
    }

    /** Thrown by {@link #call} once the loop has stopped. */
    public static final class ClosedException extends IllegalStateException {
        private static final long serialVersionUID = 1L;

        ClosedException() {
            super("The node is closed");
        }
    }
}
