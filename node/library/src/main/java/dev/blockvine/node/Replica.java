package dev.blockvine.node;

import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/**
 * This node's copy of an application that runs on a channel. Any thread may call its methods. Only Blockvine implements
 * this.
 *
 * @param <S> the type of the application's state
 */
public interface Replica<S> {
    /** Returns the channel, on which you submit transactions and find the application's status and events. */
    Channel channel();

    /**
     * Runs a function on the state between two blocks, once the application has applied the blocks that were already in
     * the ledger when it started. The function runs on a thread that is kept for your code. The function must not
     * change the state. Nor may it return an object that {@link Application#apply} will later change.
     *
     * <p>The future fails with whatever the function throws. It also fails if the application has failed, its state has
     * differed from a valid checkpoint, a bug in Blockvine has halted the channel, the channel is left, or 16,384
     * queries are waiting.
     */
    <R> CompletableFuture<R> query(Function<? super S, ? extends R> query);

    /**
     * Runs a {@link #query} once the given block has been applied too. With the block of a {@link Receipt}, the query
     * sees that transaction's effect. The query has no timeout, and fails only for the reasons that {@link #query}
     * lists. So if the channel halts before that block for any other reason, the query keeps waiting.
     */
    <R> CompletableFuture<R> queryAfter(long blockNumber, Function<? super S, ? extends R> query);
}
