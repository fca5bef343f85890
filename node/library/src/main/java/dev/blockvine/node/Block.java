package dev.blockvine.node;

import java.util.List;

/** A block that has been verified. Immutable. Only Blockvine implements this. */
public interface Block {
    /** Returns the block's number. The genesis block has number 0. */
    long number();

    /** Returns the hash of the block's header, in hex. */
    String hash();

    /** Returns true if the block holds the channel's configuration. */
    boolean isConfig();

    /**
     * Returns the block's transactions in order. A config block has none. A transaction that does not parse is left
     * out. Only a faulty orderer puts such a transaction into a block.
     */
    List<Transaction> transactions();

    /** Returns a copy of the encoded {@code common.Block}. */
    byte[] bytes();
}
