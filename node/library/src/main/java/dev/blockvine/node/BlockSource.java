package dev.blockvine.node;

import java.io.IOException;

/** Supplies ordered blocks from somewhere other than Deliver. It need not be trusted: each block is verified like any other. */
@FunctionalInterface
public interface BlockSource {
    /**
     * Returns an encoded {@code common.Block}, and blocks until that exists. It is called for one block of a channel at a time, and is
     * interrupted when that is no longer needed.
     *
     * @throws IOException to be asked again soon. A node whose source keeps failing lets a colleague lead
     */
    byte[] block(String channel, long number) throws IOException, InterruptedException;
}
