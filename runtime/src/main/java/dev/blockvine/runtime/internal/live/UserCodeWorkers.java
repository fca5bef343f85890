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
 * Runs user code on as many threads as it needs, so no job waits for another job to finish.
 * Whenever jobs are queued, one new thread is starting. Threads start one after another, and a
 * thread that finishes a job takes the next, so a burst of short jobs uses few threads.
 * Thread-safe.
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
     * Runs the task on a thread for user code. Once the node is closed there are no such threads,
     * and the task runs on the calling thread. A user who subscribes to a closed node is thus still
     * told that the subscription has ended.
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
     * Waits up to {@code grace} for the queued jobs to start, and up to {@code grace} again for all
     * jobs to finish. It then interrupts the jobs that are still running.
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
