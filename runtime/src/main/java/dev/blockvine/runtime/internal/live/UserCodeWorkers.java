package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Workers;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Runs user code on as many threads as it needs. No job ever waits for another, because a further thread is being
 * started whenever a job is queued. Only one thread is being started at a time, so a burst of short jobs takes few
 * threads. Thread-safe.
 */
final class UserCodeWorkers implements Workers, Executor {
    private static final long IDLE_SECONDS = 30;

    private final ThreadPoolExecutor pool;
    private final EventLoop loop;
    private final Queue<Runnable> queue = new ArrayDeque<>();
    private boolean threadStarting;
    private boolean stopped;

    UserCodeWorkers(ThreadFactory threads, EventLoop loop) {
        this.loop = loop;
        this.pool = new ThreadPoolExecutor(
                0,
                Integer.MAX_VALUE,
                IDLE_SECONDS,
                TimeUnit.SECONDS,
                new SynchronousQueue<>(),
                threads,
                new ThreadPoolExecutor.DiscardPolicy());
    }

    @Override
    public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        execute(() -> {
            try {
                T result = job.call();
                loop.execute(() -> onDone.accept(result));
            } catch (Exception | Error e) {
                loop.execute(() -> onFailure.accept(Workers.asException(e)));
            }
        });
    }

    /**
     * Runs the task on one of these threads. Once the node is closed it has none, so the task runs on the calling
     * thread. That is how a late subscriber is still completed.
     */
    @Override
    public void execute(Runnable task) {
        if (!enqueue(task)) {
            task.run();
        }
    }

    private synchronized boolean enqueue(Runnable task) {
        if (!stopped) {
            queue.add(task);
            startThreadIfNeeded();
        }
        return !stopped;
    }

    private void startThreadIfNeeded() {
        if (!threadStarting && !queue.isEmpty()) {
            threadStarting = true;
            pool.execute(() -> {
                for (Runnable task = take(true); task != null; task = take(false)) {
                    // Clear the interrupt flag, so that one job's interrupt does not reach the next job.
                    boolean unused = !pool.isShutdown() && Thread.interrupted();
                    task.run();
                }
            });
        }
    }

    private synchronized @Nullable Runnable take(boolean isNewThread) {
        threadStarting &= !isNewThread;
        Runnable task = queue.poll();
        notifyAll();
        startThreadIfNeeded();
        return task;
    }

    /**
     * Gives the queued jobs {@code grace} to start and as long again to finish, and then interrupts those that are
     * still running.
     */
    void stop(Duration grace) {
        awaitTaken(grace);
        pool.shutdown();
        Threads.await(pool, grace);
        pool.shutdownNow();
    }

    private synchronized void awaitTaken(Duration wait) {
        stopped = true;
        long endNanos = System.nanoTime() + wait.toNanos();
        try {
            while (!queue.isEmpty() && System.nanoTime() < endNanos) {
                TimeUnit.NANOSECONDS.timedWait(this, endNanos - System.nanoTime());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
