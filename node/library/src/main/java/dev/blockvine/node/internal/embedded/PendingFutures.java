package dev.blockvine.node.internal.embedded;

import dev.blockvine.node.BlockvineException;
import dev.blockvine.runtime.internal.Text;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the futures of a node or a channel that have not completed yet. Each is completed on a thread for user code,
 * since completing a future runs the callbacks that the user has attached to it. Thread-safe.
 */
final class PendingFutures {
    private final Executor loop;
    private final Executor userCode;
    private final IdentityHashMap<CompletableFuture<?>, Boolean> open = new IdentityHashMap<>();
    private @Nullable String ended;

    PendingFutures(Executor loop, Executor userCode) {
        this.loop = loop;
        this.userCode = userCode;
    }

    /**
     * Returns a new future, and runs {@code task} with it on the loop. The task must see to it that {@link #complete}
     * or {@link #fail} is called.
     */
    <T> CompletableFuture<T> onLoop(Consumer<CompletableFuture<T>> task) {
        CompletableFuture<T> future = new CompletableFuture<>();
        synchronized (this) {
            if (ended != null) {
                return CompletableFuture.failedFuture(new BlockvineException(ended));
            }
            open.put(future, true);
        }
        loop.execute(() -> {
            if (isOpen(future)) {
                task.accept(future);
            }
        });
        return future;
    }

    @SuppressWarnings("NullAway") // A future takes null, whatever its type.
    <T> void complete(CompletableFuture<T> future, @Nullable T value) {
        if (take(future)) {
            userCode.execute(() -> future.complete(value));
        }
    }

    void fail(CompletableFuture<?> future, String why) {
        fail(future, new BlockvineException(Text.safe(why)));
    }

    void fail(CompletableFuture<?> future, Throwable failure) {
        if (take(future)) {
            userCode.execute(() -> future.completeExceptionally(failure));
        }
    }

    /** Fails every open future, and every future that is asked for later. */
    synchronized void end(String why) {
        ended = why;
        List.copyOf(open.keySet()).forEach(future -> fail(future, why));
    }

    private synchronized boolean isOpen(CompletableFuture<?> future) {
        return open.containsKey(future);
    }

    private synchronized boolean take(CompletableFuture<?> future) {
        return open.remove(future) != null;
    }
}
