package dev.blockvine.runtime.internal;

import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Runs jobs off the loop, in parallel, so they may finish in any order. Callers bound how many they have under way. */
public interface Workers {
    /**
     * Runs {@code job} on a worker, and then one of the callbacks on the loop. The job may touch
     * only immutable or thread-safe state. Any exception from the job goes to {@code onFailure}. An
     * unchecked exception is also reported as a bug, except by the workers for {@linkplain
     * NodeRuntime#userCode user code}.
     */
    <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure);

    /** Runs a job that has no expected way to fail. */
    default <T> void submit(Supplier<T> job, Consumer<T> onDone) {
        submit(job::get, onDone, alreadyReported -> {});
    }

    /** Returns an exception as it is, and wraps an {@code Error}, so that a failure callback can take either. */
    static Exception asException(Throwable thrown) {
        return thrown instanceof Exception exception ? exception : new ExecutionException(thrown);
    }

    /** Undoes {@link #asException}. */
    static Throwable asThrown(Exception failure) {
        return failure instanceof ExecutionException && failure.getCause() instanceof Error error ? error : failure;
    }
}
