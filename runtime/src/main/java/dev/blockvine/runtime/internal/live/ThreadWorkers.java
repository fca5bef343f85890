package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Workers;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Runs jobs on a fixed pool of threads. */
final class ThreadWorkers implements Workers {
    private final Failures failures;

    private final ThreadPoolExecutor pool;
    private final EventLoop loop;

    ThreadWorkers(ThreadFactory factory, int threads, EventLoop loop, Failures failures) {
        this.failures = failures;
        this.loop = loop;
        this.pool = new ThreadPoolExecutor(
                threads,
                threads,
                0,
                TimeUnit.SECONDS,
                new LinkedBlockingQueue<>(),
                factory,
                new ThreadPoolExecutor.DiscardPolicy());
    }

    @Override
    public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        pool.execute(() -> {
            try {
                T result = job.call();
                loop.execute(() -> onDone.accept(result));
            } catch (Exception | Error e) {
                if (e instanceof RuntimeException || e instanceof Error) {
                    failures.addOutsideChannels(e);
                }
                loop.execute(() -> onFailure.accept(Workers.asException(e)));
            }
        });
    }

    void stop(Duration wait) {
        Threads.stop(pool, wait);
    }
}
