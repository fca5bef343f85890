package dev.blockvine.node;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/**
 * Turns an application's state into a snapshot of up to 256 GiB, and back. The streams are buffered, and need not be closed.
 *
 * @param <S> the state
 */
public interface Codec<S> {
    /**
     * Writes a state without changing it. Equal states must give equal bytes on every node, as checkpoints compare their hash: sort what has
     * no order. No block is applied meanwhile. If this throws, that snapshot is left out.
     */
    void write(S state, OutputStream out) throws IOException;

    /** Makes a state from those bytes alone, in the place of any earlier one. They have been checked against their hash. */
    S read(InputStream in) throws IOException;
}
