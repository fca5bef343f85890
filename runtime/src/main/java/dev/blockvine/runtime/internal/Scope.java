package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/**
 * A runtime for one part of a node, such as a channel, that can end while the node goes on. Once it is closed none of its
 * timers or callbacks runs, and its connections are gone, so protocol code needs no way of its own to stop.
 */
public final class Scope implements NodeRuntime {
    private final NodeRuntime node;
    private final EventLoop loop = new ScopedLoop();
    private final Network network = new ScopedNetwork();
    private final CountedWorkers diskJobs;
    private final Workers cpu;
    private final Workers io;
    private final Workers guests;
    private final Set<Runnable> closers = new LinkedHashSet<>();
    private volatile boolean closed;

    public Scope(NodeRuntime node) {
        this.node = node;
        this.diskJobs = new CountedWorkers(node.io(), node.loop());
        this.cpu = new ScopedWorkers(node.cpu());
        this.io = new ScopedWorkers(diskJobs);
        this.guests = new ScopedWorkers(node.userCode());
    }

    /** Thread-safe. */
    public boolean isClosed() {
        return closed;
    }

    public void onClose(Runnable closer) {
        closers.add(closer);
    }

    /** Adds a listener to those of something that outlives this scope, and takes it out again at the end. */
    public <T> void register(T listener, Collection<T> listeners) {
        listeners.add(listener);
        onClose(() -> listeners.remove(listener));
    }

    /** @param whenIdle runs once no job of this scope is left on the disk's workers */
    public void close(Runnable whenIdle) {
        closed = true;
        List.copyOf(closers).forEach(Runnable::run);
        closers.clear();
        diskJobs.whenIdle(whenIdle);
    }

    @Override
    public EventLoop loop() {
        return loop;
    }

    @Override
    public RandomGenerator random() {
        return node.random();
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
        return guests;
    }

    @Override
    public Network network() {
        return network;
    }

    @Override
    public Disk disk() {
        return node.disk();
    }

    @Override
    public Refusals refusals() {
        return node.refusals();
    }

    private Runnable whileOpen(Runnable task) {
        return () -> {
            if (!closed) {
                task.run();
            }
        };
    }

    private final class ScopedLoop implements EventLoop {
        @Override
        public void execute(Runnable task) {
            node.loop().execute(whileOpen(task));
        }

        @Override
        public Scheduled schedule(Duration delay, Runnable task) {
            return node.loop().schedule(delay, whileOpen(task));
        }

        @Override
        public void checkOnLoop() {
            node.loop().checkOnLoop();
        }

        @Override
        public long nanos() {
            return node.loop().nanos();
        }

        @Override
        public Instant now() {
            return node.loop().now();
        }
    }

    private final class ScopedWorkers implements Workers {
        private final Workers workers;

        ScopedWorkers(Workers workers) {
            this.workers = workers;
        }

        @Override
        public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
            if (!closed) {
                workers.submit(job, result -> finish(onDone, result), failure -> finish(onFailure, failure));
            }
        }

        private <T> void finish(Consumer<T> callback, T outcome) {
            if (!closed) {
                callback.accept(outcome);
            }
        }
    }

    private final class ScopedNetwork implements Network {
        @Override
        public void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods) {
            throw new IllegalStateException("A server lasts as long as its node");
        }

        @Override
        public Connection connect(Endpoint address, List<X509Certificate> roots) {
            Connection connection = node.network().connect(address, roots);
            Runnable closer = connection::close;
            if (closed) {
                node.loop().execute(closer);
            } else {
                closers.add(closer);
            }
            return new Connection() {
                @Override
                public MessageStream open(String method) {
                    return connection.open(method);
                }

                @Override
                public void close() {
                    closers.remove(closer);
                    connection.close();
                }
            };
        }

        @Override
        public void trustClients(List<X509Certificate> roots) {
            node.network().trustClients(roots);
        }

        @Override
        public ByteString serverCertificateHash() {
            return node.network().serverCertificateHash();
        }

        @Override
        public Optional<X509Certificate> serverCertificate() {
            return node.network().serverCertificate();
        }

        @Override
        public Optional<X509Certificate> clientCertificate() {
            return node.network().clientCertificate();
        }

        @Override
        public ByteString clientCertificateHash() {
            return node.network().clientCertificateHash();
        }

        @Override
        public boolean requiresClientCertificates() {
            return node.network().requiresClientCertificates();
        }
    }
}
