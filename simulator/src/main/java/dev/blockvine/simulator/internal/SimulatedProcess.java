package dev.blockvine.simulator.internal;

import static java.time.Duration.ofNanos;
import static java.util.Objects.requireNonNull;

import com.codahale.metrics.Counter;
import com.codahale.metrics.MetricRegistry;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Workers;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** One run of a node on a host, from boot to crash. */
final class SimulatedProcess implements NodeRuntime, EventLoop {
    private static final Duration CPU_DELAY = ofNanos(300_000);

    private final Simulation simulation;
    private final Host host;
    private final RandomGenerator random;
    private final Refusals refusals;
    private final Failures failures;
    private final SimulatedNetwork network;
    private final Workers cpu;
    private final Workers io;
    private final Workers userCode;
    private boolean alive = true;
    private boolean isInJob;

    SimulatedProcess(Simulation simulation, Host host) {
        this.simulation = simulation;
        this.host = host;
        this.random = simulation.splitRandom();
        this.refusals = new Refusals(this, new MetricRegistry());
        this.failures = new Failures(new Counter(), this::failScenario);
        this.network = new SimulatedNetwork(simulation, host, this, refusals);
        this.cpu = new DelayedWorkers(() -> CPU_DELAY);
        this.io = new DelayedWorkers(host::diskDelay);
        this.userCode = new Workers() {
            @Override
            public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
                io.submit(
                        () -> asUserCode(job),
                        onDone,
                        failure -> onFailure.accept(Workers.asException(requireNonNull(failure.getCause()))));
            }
        };
    }

    private static <T> T asUserCode(Callable<T> job) throws ExecutionException {
        try {
            return job.call();
        } catch (SimulatedDisk.PowerCut e) {
            throw e;
        } catch (Exception | Error e) {
            throw new ExecutionException(e);
        }
    }

    private <T> T runJob(Callable<T> job) throws Exception {
        isInJob = true;
        try {
            return job.call();
        } finally {
            isInJob = false;
        }
    }

    /** Rethrows a bug in a node so that it fails the scenario, unless the scenario has planted that bug. */
    private void failScenario(Throwable failure) {
        if (host.expects(failure)) {
            return;
        }
        if (failure instanceof Error error) {
            throw error;
        }
        throw failure instanceof RuntimeException unchecked ? unchecked : new IllegalStateException(failure);
    }

    void kill() {
        alive = false;
        network.resetAll();
    }

    @Override
    public EventLoop loop() {
        return this;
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
    public SimulatedNetwork network() {
        return network;
    }

    @Override
    public Disk disk() {
        return host.disk();
    }

    @Override
    public Failures failures() {
        return failures;
    }

    @Override
    public Refusals refusals() {
        return refusals;
    }

    @Override
    public void execute(Runnable task) {
        schedule(Duration.ZERO, task);
    }

    @Override
    public Scheduled schedule(Duration delay, Runnable task) {
        Task scheduled = new Task(task, nanos() + delay.toNanos());
        scheduled.arm();
        return scheduled;
    }

    private final class Task implements Scheduled, Runnable {
        private @Nullable Runnable work;
        private final long dueNanos;
        private @Nullable Scheduled event;

        Task(Runnable work, long dueNanos) {
            this.dueNanos = dueNanos;
            this.work = work;
        }

        void arm() {
            event = simulation.at(host.clock().whenItShows(dueNanos), this);
        }

        @Override
        public void run() {
            if (!alive || work == null) {
                return;
            }
            if (host.isPaused()) {
                host.whenResumed(this);
            } else if (nanos() < dueNanos) {
                // The host's clock has been slowed since the task was scheduled.
                arm();
            } else {
                host.labelLogs();
                work.run();
            }
        }

        @Override
        public void cancel() {
            work = null;
            requireNonNull(event).cancel();
        }
    }

    /**
     * Fails only if called from a worker's job. A scenario may call a node from outside any task,
     * and that counts as being on the loop.
     */
    @Override
    public void checkOnLoop() {
        Invariants.check(!isInJob, "protocol code runs on the event loop");
    }

    @Override
    public long nanos() {
        return host.clock().nanos();
    }

    @Override
    public Instant now() {
        return host.clock().now();
    }

    /** Gives each job a random duration, so jobs overtake each other as they do on threads. */
    private final class DelayedWorkers implements Workers {
        private final Supplier<Duration> longest;

        DelayedWorkers(Supplier<Duration> longest) {
            this.longest = longest;
        }

        @Override
        public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
            schedule(Randoms.upTo(longest.get(), random), () -> {
                T result;
                try {
                    result = runJob(job);
                } catch (SimulatedDisk.PowerCut e) {
                    host.crash();
                    return;
                } catch (RuntimeException e) {
                    throw e;
                } catch (Exception e) {
                    onFailure.accept(e);
                    return;
                }
                onDone.accept(result);
            });
        }
    }
}
