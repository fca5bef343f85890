package dev.blockvine.runtime.internal.live;

import java.time.Duration;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** How this runtime makes and ends its threads. */
final class Threads {
    private Threads() {}

    static ThreadFactory named(String name) {
        return task -> {
            Thread thread = new Thread(task, name);
            thread.setDaemon(true);
            return thread;
        };
    }

    /** Drops queued tasks and waits for running ones. It does not interrupt, which would close a file in mid-write. */
    static void stop(ThreadPoolExecutor pool, Duration wait) {
        pool.shutdown();
        pool.getQueue().clear();
        // With the queue empty, a second call lets idle threads go.
        pool.shutdown();
        try {
            pool.awaitTermination(wait.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
