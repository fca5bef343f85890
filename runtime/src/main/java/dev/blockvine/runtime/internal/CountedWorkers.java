package dev.blockvine.runtime.internal;

import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Wraps workers and counts the unfinished jobs, so that the owner can wait for the last job before
 * it closes the files that the jobs use.
 */
public final class CountedWorkers implements Workers {
    private final Workers workers;
    private final EventLoop loop;
    private int jobs;
    private @Nullable Runnable onIdle;

    public CountedWorkers(Workers workers, EventLoop loop) {
        this.workers = workers;
        this.loop = loop;
    }

    @Override
    public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        count(1);
        workers.submit(job, result -> finish(onDone, result), failure -> finish(onFailure, failure));
    }

    /** Runs {@code task} once, in a later task of the loop, as soon as no job is left. */
    public void whenIdle(Runnable task) {
        onIdle = task;
        count(0);
    }

    private <T> void finish(Consumer<T> callback, T outcome) {
        count(-1);
        callback.accept(outcome);
    }

    private void count(int change) {
        loop.checkOnLoop();
        Invariants.check(jobs + change >= 0, "no job finishes twice");
        jobs += change;
        if (jobs == 0 && onIdle != null) {
            loop.execute(onIdle);
            onIdle = null;
        }
    }
}
