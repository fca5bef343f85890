package dev.blockvine.runtime.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Calls one piece of user code, one call at a time and in order. It also records failures and stalls for the channel's
 * status.
 */
public final class UserCalls {
    /**
     * A call to user code that has not returned after this time shows as a warning in the channel's
     * status.
     */
    public static final Duration STALL = ofSeconds(30);

    private static final Logger log = LoggerFactory.getLogger(UserCalls.class);
    private static final Duration FAILURE_MEMORY = ofMinutes(1);

    private final NodeRuntime runtime;
    private final String channel;
    private final String codeName;
    private final Queue<Runnable> calls = new ArrayDeque<>();
    private long calledAtNanos;
    private @Nullable String failure;
    private long failedAtNanos;
    private long loggedAtNanos;

    /** @param codeName names the user code in logs and warnings */
    public UserCalls(NodeRuntime runtime, String channel, String codeName) {
        this.runtime = runtime;
        this.channel = channel;
        this.codeName = codeName;
    }

    /** Queues a call. The queue has no limit, so the caller must bound how many calls it has waiting. */
    public <T> void submit(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        calls.add(() -> {
            calledAtNanos = runtime.loop().nanos();
            runtime.userCode().submit(job, result -> finish(onDone, result), thrown -> finish(onFailure, thrown));
        });
        if (calls.size() == 1) {
            calls.element().run();
        }
    }

    /**
     * Ends the current call: runs its callback, and only then starts the next queued call. Whatever
     * the callback changes is thus in place for the next call.
     */
    private <T> void finish(Consumer<T> callback, T outcome) {
        try {
            callback.accept(outcome);
        } finally {
            calls.remove();
            if (!calls.isEmpty()) {
                calls.element().run();
            }
        }
    }

    /**
     * Logs a failure, at most once a minute, and returns its description.
     *
     * @param when a phrase such as " at block 7", or empty text
     */
    public String report(String when, Exception thrown) {
        EventLoop loop = runtime.loop();
        String description = Text.safe(codeName + " failed" + when + ": " + Workers.asThrown(thrown));
        if (failure == null || loop.hasPassed(FAILURE_MEMORY, loggedAtNanos)) {
            loggedAtNanos = loop.nanos();
            log.error("Channel {}: {}. It is tried again; nothing else is affected.", channel, description, thrown);
        }
        failure = description;
        failedAtNanos = loop.nanos();
        return description;
    }

    /** Returns a warning if the current call has stalled, or if a call has failed within the last minute. */
    public Optional<String> warning() {
        EventLoop loop = runtime.loop();
        return !calls.isEmpty() && loop.hasPassed(STALL, calledAtNanos)
                ? Optional.of(stalled(codeName, loop.since(calledAtNanos)))
                : Optional.ofNullable(failure).filter(recent -> !loop.hasPassed(FAILURE_MEMORY, failedAtNanos));
    }

    public static String stalled(String codeName, Duration since) {
        return codeName + " has not returned from a call for " + since.toSeconds() + "s";
    }
}
