package dev.blockvine.runtime.internal;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/**
 * A runtime for one part of a node, such as a channel, that can end or fail while the node goes on.
 *
 * <p>Once a scope is closed, none of its timers or callbacks runs and its connections are gone, so protocol code needs
 * no way of its own to stop.
 *
 * <p>An unchecked exception from one of the scope's tasks, jobs, callbacks or dialled streams goes to the scope's
 * owner. Code that all channels share calls into a scope through {@link #run} or {@link #guard}, so that exceptions from those calls go to the owner too.
 */
public final class Scope implements NodeRuntime {
    private final NodeRuntime node;
    private final Consumer<Throwable> onFailure;
    private final EventLoop loop = new ScopedLoop();
    private final Network network;
    private final CountedWorkers diskJobs;
    private final Workers cpu;
    private final Workers io;
    private final Workers userCode;
    private final Set<Runnable> closers = new LinkedHashSet<>();
    private volatile boolean closed;

    /** Creates a scope that belongs to no channel. */
    public Scope(NodeRuntime node) {
        this(node, failure -> node.failures().addOutsideChannels(failure));
    }

    /** @param onFailure is called on the loop with each bug in the scope's code */
    public Scope(NodeRuntime node, Consumer<Throwable> onFailure) {
        this.node = node;
        this.onFailure = onFailure;
        this.network = new ScopedNetwork(node.network(), node.loop(), this);
        this.diskJobs = new CountedWorkers(node.io(), node.loop());
        this.cpu = new ScopedWorkers(node.cpu(), true);
        this.io = new ScopedWorkers(diskJobs, true);
        this.userCode = new ScopedWorkers(node.userCode(), false);
    }

    /** Returns true once {@link #close} has been called. Thread-safe. */
    public boolean isClosed() {
        return closed;
    }

    public void onClose(Runnable closer) {
        loop.checkOnLoop();
        closers.add(closer);
    }

    /**
     * Removes an action that was given to {@link #onClose}, so that it will not run.
     */
    public void cancelOnClose(Runnable closer) {
        loop.checkOnLoop();
        closers.remove(closer);
    }

    /**
     * Adds {@code listener} to {@code listeners}, which belong to something that outlives this scope, and removes it
     * again when the scope closes.
     */
    public <T> void register(T listener, Collection<T> listeners) {
        listeners.add(listener);
        onClose(() -> listeners.remove(listener));
    }

    /**
     * Closes the scope. If this is called more than once, only the last {@code whenIdle} is sure to run.
     *
     * @param whenIdle runs once no job of this scope is left on the disk's workers
     */
    public void close(Runnable whenIdle) {
        loop.checkOnLoop();
        closed = true;
        List<Runnable> due = List.copyOf(closers);
        closers.clear();
        due.forEach(this::reportingFailure);
        diskJobs.whenIdle(whenIdle);
    }

    /**
     * Runs {@code task} now, and reports anything that it throws to this scope's owner. Does
     * nothing if the scope is closed.
     */
    public void run(Runnable task) {
        loop.checkOnLoop();
        if (!closed) {
            reportingFailure(task);
        }
    }

    /**
     * Wraps a callback so that each call goes through {@link #run}. Use it for a callback that is
     * handed to something which outlives the scope.
     */
    public <T> Consumer<T> guard(Consumer<T> callback) {
        return value -> run(() -> callback.accept(value));
    }

    /**
     * Wraps a stream's listener so that each event goes through {@link #run}. Once the scope is
     * closed, the stream's next event aborts the stream.
     */
    public MessageStream.Listener guard(MessageStream stream, MessageStream.Listener listener) {
        return new ScopedStream.ScopedListener(this, stream, listener);
    }

    /**
     * Runs a step of a call that a client has made, as code of this scope. A bug in the step ends the call. The step also runs
     * if the scope is closed, so that the client can be told of that.
     */
    public void serve(MessageStream call, Runnable step) {
        reportingFailure(() -> {
            try {
                step.run();
            } catch (RuntimeException | Error e) {
                call.abort();
                throw e;
            }
        });
    }

    private void reportingFailure(Runnable task) {
        try {
            task.run();
        } catch (ProcessDeath e) {
            throw e;
        } catch (Throwable e) {
            // An engine that is written in another JVM language can throw checked exceptions too.
            onFailure.accept(e);
        }
    }

    @Override
    public Failures failures() {
        return node.failures();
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
        return userCode;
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

    private final class ScopedLoop implements EventLoop {
        @Override
        public void execute(Runnable task) {
            node.loop().execute(() -> run(task));
        }

        @Override
        public Scheduled schedule(Duration delay, Runnable task) {
            return node.loop().schedule(delay, () -> run(task));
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

    /**
     * Wraps an unchecked exception from a job in a checked one. The node's workers would report an
     * unchecked exception as a failure outside all channels. Wrapped, it reaches the loop, where
     * the scope reports it to its owner.
     */
    private static final class JobFailure extends Exception {
        private static final long serialVersionUID = 1L;

        JobFailure(Throwable bug) {
            super(bug);
        }
    }

    private final class ScopedWorkers implements Workers {
        private final Workers workers;

        /**
         * True if the jobs are Blockvine's own code, in which an unchecked exception is a bug.
         * False for user code, which is expected to throw anything.
         */
        private final boolean runsOwnCode;

        ScopedWorkers(Workers workers, boolean runsOwnCode) {
            this.workers = workers;
            this.runsOwnCode = runsOwnCode;
        }

        @Override
        public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onJobFailure) {
            if (!closed) {
                workers.submit(
                        runsOwnCode ? () -> callMarkingBugs(job) : job,
                        guard(onDone),
                        failure -> onFailed(failure, onJobFailure));
            }
        }

        private void onFailed(Exception failure, Consumer<Exception> callback) {
            Throwable cause = failure instanceof JobFailure ? requireNonNull(failure.getCause()) : failure;
            if (failure instanceof JobFailure) {
                onFailure.accept(cause);
            }
            run(() -> callback.accept(Workers.asException(cause)));
        }

        private static <T> T callMarkingBugs(Callable<T> job) throws Exception {
            try {
                return job.call();
            } catch (ProcessDeath e) {
                throw e;
            } catch (RuntimeException | Error e) {
                throw new JobFailure(e);
            }
        }
    }
}
