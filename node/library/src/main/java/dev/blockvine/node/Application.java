package dev.blockvine.node;

import java.io.IOException;

/**
 * A deterministic state machine that every node runs on the same transactions. The node makes one call at a time to the
 * application, its {@link Codec} and its queries. The calls come on threads that are kept for your code, not always on
 * the same one, and they may block.
 *
 * <p>Each block takes effect exactly once, even across crashes, because the state is always the last snapshot plus the
 * blocks after it. So {@link #apply} is called again for blocks whose effect a crash has wiped out, and must change
 * nothing but the state.
 *
 * @param <S> the type of the state, which may be changed in place and need not fit into memory
 */
public interface Application<S> {
    /**
     * Returns the state before block 1, which must not be null. If the state lives on disk, ignore or delete any files
     * that an earlier state has left there.
     */
    S initialState() throws IOException;

    /**
     * Returns the state after a transaction, which must not be null. The result may depend only on the two arguments,
     * and not on a clock, randomness, hash order or the network. Any writer can submit anything, so return the state
     * unchanged for a transaction that makes no sense.
     *
     * <p>If this method throws, the node drops the state, waits for up to 30 seconds, and builds the state again. The
     * node keeps trying until no call throws. Meanwhile queries fail, and the channel goes on committing blocks.
     */
    S apply(S state, Transaction transaction) throws IOException;
}
