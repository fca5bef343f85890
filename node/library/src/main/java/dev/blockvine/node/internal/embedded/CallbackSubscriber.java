package dev.blockvine.node.internal.embedded;

import dev.blockvine.node.Block;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.concurrent.Future;
import java.util.function.Predicate;

/**
 * The subscriber behind {@code forEachBlock}. It hands each block to a function, until the function returns false or
 * the future is cancelled.
 */
final class CallbackSubscriber implements Flow.Subscriber<Block> {
    private final Predicate<? super Block> action;
    private final CompletableFuture<Void> done = new CompletableFuture<>();

    CallbackSubscriber(Predicate<? super Block> action) {
        this.action = action;
    }

    CompletableFuture<Void> done() {
        return done;
    }

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
        Future<?> unused = done.whenComplete((nothing, failure) -> subscription.cancel());
        // Unlimited demand is safe, as more blocks are read only when the queued ones have been taken.
        subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Block block) {
        if (!done.isDone() && !action.test(block)) {
            done.complete(null);
        }
    }

    @Override
    public void onError(Throwable failure) {
        done.completeExceptionally(failure);
    }

    @Override
    public void onComplete() {
        done.complete(null);
    }
}
