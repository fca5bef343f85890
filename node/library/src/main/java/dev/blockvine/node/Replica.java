package dev.blockvine.node;

import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/**
 * An application that runs on a channel. Only Blockvine implements this.
 *
 * @param <S> its state
 */
public interface Replica<S> {
    /** The channel, for submitting transactions and for the application's status and events. */
    Channel channel();

    /**
     * Runs a function between two blocks, once those that the ledger had at the start have been applied. It must not change the state, or
     * let a part of it out that {@link Application#apply} changes. The future fails with what the function throws; or if the application
     * has failed, its state has differed from a valid checkpoint, the channel is left, or 16,384 queries are waiting.
     */
    <R> CompletableFuture<R> query(Function<? super S, ? extends R> query);

    /**
     * As {@link #query}, once that block has been applied too. With a {@link Receipt}'s block, it sees that transaction. There is no time
     * limit, even if the channel has halted below that block.
     */
    <R> CompletableFuture<R> queryAfter(long blockNumber, Function<? super S, ? extends R> query);
}
