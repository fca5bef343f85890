package dev.blockvine.node;

import java.io.IOException;

/**
 * A state machine that every node runs on the same transactions. The node makes one call at a time to it, its {@link Codec} and its
 * queries, not always on the same thread. Calls may block.
 *
 * <p>Each block takes effect exactly once, across crashes, because the state is only ever the last snapshot plus the blocks after it. So
 * {@link #apply} is called again for blocks whose effect a crash has wiped out, and must change nothing but the state.
 *
 * @param <S> the state, which may be changed in place. It need not fit into memory
 */
public interface Application<S> {
    /** The state before block 1. Whatever an earlier state has left on disk must not show in it. */
    S initialState() throws IOException;

    /**
     * Returns the state after a transaction. That may depend on nothing else: no clock, chance, hash order or network. Any writer can
     * submit anything, so leave the state as it is for a transaction that makes no sense.
     *
     * <p>If this throws, the state is dropped and built again, after a wait of up to 30 seconds, until it succeeds. Meanwhile queries fail,
     * and the channel goes on.
     */
    S apply(S state, Transaction transaction) throws IOException;
}
