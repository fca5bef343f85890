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
 * Threads for users' code. No job ever waits for another, as a further thread is on its way whenever one is queued; but
 * only one is, so a burst of short jobs takes few threads. Thread-safe.
 */
final class UserCodeWorkers implements Workers, Executor {
    private static final long IDLE_SECONDS = 30;

    private final ThreadPoolExecutor pool;
    private final EventLoop loop;
    private final Queue<Runnable> queue = new ArrayDeque<>();
    private boolean helperComing;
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

    /** Once the node is closed it has no threads, so a late subscriber is told so on its own. */
    @Override
    public void execute(Runnable task) {
        if (!enqueue(task)) {
            task.run();
        }
    }

    private synchronized boolean enqueue(Runnable task) {
        if (!stopped) {
            queue.add(task);
            callHelper();
        }
        return !stopped;
    }

    private void callHelper() {
        if (!helperComing && !queue.isEmpty()) {
            helperComing = true;
            pool.execute(() -> {
                for (Runnable task = take(true); task != null; task = take(false)) {
                    // One user's interrupt is not to reach the next.
                    boolean unused = !pool.isShutdown() && Thread.interrupted();
                    task.run();
                }
            });
        }
    }

    private synchronized @Nullable Runnable take(boolean isNewHelper) {
        helperComing &= !isNewHelper;
        Runnable task = queue.poll();
        notifyAll();
        callHelper();
        return task;
    }

    /** Lets what is queued run for that long, and then interrupts what has not finished. */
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
