package dev.blockvine.runtime.internal.live;

import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Makes the threads of one runtime, and waits for them to end when it closes. Thread-safe. */
final class Threads {
    private final Set<Thread> made = ConcurrentHashMap.newKeySet();

    ThreadFactory named(String name) {
        return tracking(task -> {
            Thread thread = new Thread(task, name);
            thread.setDaemon(true);
            return thread;
        });
    }

    ThreadFactory tracking(ThreadFactory factory) {
        return task -> {
            made.removeIf(thread -> thread.getState() == Thread.State.TERMINATED);
            Thread thread = factory.newThread(task);
            made.add(thread);
            return thread;
        };
    }

    /**
     * Waits for the threads to end, and returns the names of those that have not. Waiting for the pools is not enough,
     * since a pool counts as terminated a moment before its threads do.
     */
    List<String> join(Duration wait) {
        long endNanos = System.nanoTime() + wait.toNanos();
        made.remove(Thread.currentThread());
        try {
            for (Thread thread : made) {
                TimeUnit.NANOSECONDS.timedJoin(thread, endNanos - System.nanoTime());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        return made.stream().filter(Thread::isAlive).map(Thread::getName).toList();
    }

    /** Drops queued tasks and waits for running ones. It does not interrupt, which would close a file in mid-write. */
    static void stop(ThreadPoolExecutor pool, Duration wait) {
        pool.shutdown();
        pool.getQueue().clear();
        // Now that the queue is empty, calling shutdown() again makes the idle threads exit.
        pool.shutdown();
        await(pool, wait);
    }

    static void await(ThreadPoolExecutor pool, Duration wait) {
        try {
            pool.awaitTermination(wait.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
