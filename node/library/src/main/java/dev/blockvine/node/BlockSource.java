package dev.blockvine.node;

import java.io.IOException;

/**
 * Supplies ordered blocks from somewhere other than the orderers' Deliver service. The source need not be trusted, as
 * each of its blocks is verified like any other.
 */
@FunctionalInterface
public interface BlockSource {
    /**
     * Returns an encoded {@code common.Block}, and waits until that block exists. The node asks for one block of a
     * channel at a time, on a thread that is kept for your code. The node interrupts the call when the block is no
     * longer needed.
     *
     * @throws IOException if the block cannot be had now. The node asks again soon. If the source keeps failing, the
     *     node lets another peer of its organisation lead
     */
    byte[] block(String channel, long number) throws IOException, InterruptedException;
}
