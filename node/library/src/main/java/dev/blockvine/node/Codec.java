package dev.blockvine.node;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/**
 * Turns an application's state into a snapshot of up to 256 GiB, and back. The node makes one call at a time to the
 * codec and its {@link Application}. The streams are buffered, and need not be closed.
 *
 * @param <S> the type of the state
 */
public interface Codec<S> {
    /**
     * Writes a state without changing it. No block is applied meanwhile. If this method throws, that snapshot is
     * skipped.
     *
     * <p>Equal states must give equal bytes on every node, because checkpoints compare the hash of the bytes. So sort
     * any unordered collection, such as a hash map, before writing it.
     */
    void write(S state, OutputStream out) throws IOException;

    /**
     * Returns a state that is made from the snapshot's bytes alone, and that replaces any earlier state. The bytes have
     * been checked against their hash.
     */
    S read(InputStream in) throws IOException;
}
