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
     * Returns the block's transactions in order. A config block has none. An envelope that does not parse, which only a
     * faulty orderer lets in, is left out.
     */
    List<Transaction> transactions();

    /** Returns a copy of the encoded {@code common.Block}. */
    byte[] bytes();
}
