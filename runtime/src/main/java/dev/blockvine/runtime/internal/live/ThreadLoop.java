package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Invariants;
import java.time.Duration;
import java.time.Instant;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Implements the event loop on one thread. What a task throws is recorded in {@link Failures}, and the loop goes on.
 * The exceptions of a channel's tasks never get this far, because their scope catches them first.
 */
final class ThreadLoop implements EventLoop {

    /** The most queued tasks that run before the timers that are due get their turn. */
    private static final int TASKS_PER_DRAIN = 64;

    private final ScheduledThreadPoolExecutor thread;
    private final Failures failures;
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final Set<Runnable> callFailers = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean drainScheduled = new AtomicBoolean();
    private final long startNanos = System.nanoTime();

    private volatile @Nullable Thread loopThread;

    ThreadLoop(ThreadFactory threads, Failures failures) {
        this.failures = failures;
        thread = new ScheduledThreadPoolExecutor(
                1,
                task -> {
                    Thread made = threads.newThread(task);
                    loopThread = made;
                    return made;
                },
                new ThreadPoolExecutor.DiscardPolicy());
        thread.setRemoveOnCancelPolicy(true);
    }

    @Override
    public void execute(Runnable task) {
        if (!thread.isShutdown()) {
            tasks.add(task);
            scheduleDrain();
        }
    }

    /**
     * Schedules one run through the queue, so that a burst of tasks takes the executor's lock and enters its timer heap
     * only once.
     */
    private void scheduleDrain() {
        if (!tasks.isEmpty() && drainScheduled.compareAndSet(false, true)) {
            thread.execute(this::drain);
        }
    }

    private void drain() {
        for (int i = 0; i < TASKS_PER_DRAIN && !tasks.isEmpty() && !thread.isShutdown(); i++) {
            guarded(tasks.remove());
        }
        drainScheduled.set(false);
        scheduleDrain();
    }

    @Override
    public Scheduled schedule(Duration delay, Runnable task) {
        Future<?> future = thread.schedule(() -> guarded(task), delay.toNanos(), TimeUnit.NANOSECONDS);
        return () -> future.cancel(false);
    }

    @Override
    public void checkOnLoop() {
        Invariants.check(Thread.currentThread() == loopThread, "protocol code runs on the event loop");
    }

    @Override
    public long nanos() {
        return System.nanoTime() - startNanos;
    }

    @Override
    public Instant now() {
        return Instant.now();
    }

    <T> T call(Supplier<T> task) {
        CompletableFuture<T> answer = CompletableFuture.supplyAsync(task, this::execute);
        Runnable fail = () -> answer.completeExceptionally(new LiveRuntime.ClosedException());
        callFailers.add(fail);
        try {
            if (thread.isShutdown()) {
                fail.run();
            }
            return answer.join();
        } catch (CompletionException e) {
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        } finally {
            callFailers.remove(fail);
        }
    }

    void stop(Duration wait) {
        Threads.stop(thread, wait);
        callFailers.forEach(Runnable::run);
    }

    private void guarded(Runnable task) {
        try {
            task.run();
        } catch (Throwable e) {
            // Otherwise the executor would keep the exception in a future that nobody reads.
            failures.addOutsideChannels(e);
        }
    }
}
