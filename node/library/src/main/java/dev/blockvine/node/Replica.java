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
     * Runs a function on the state between two blocks, once the blocks that the ledger had at the start have been
     * applied. The function runs on a thread that is kept for your code. It must not change the state, or return a part
     * of it that {@link Application#apply} changes.
     *
     * <p>The future fails with whatever the function throws. It also fails if the application has failed, its state has
     * differed from a valid checkpoint, a bug in Blockvine has halted the channel, the channel is left, or 16,384
     * queries are waiting.
     */
    <R> CompletableFuture<R> query(Function<? super S, ? extends R> query);

    /**
     * Runs a {@link #query} once the given block has been applied too. With the block of a {@link Receipt}, the query
     * sees that transaction's effect. There is no time limit, even if the channel has halted below that block, unless
     * the future fails for one of the reasons that {@link #query} lists.
     */
    <R> CompletableFuture<R> queryAfter(long blockNumber, Function<? super S, ? extends R> query);
}
