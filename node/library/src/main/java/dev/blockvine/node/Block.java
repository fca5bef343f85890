package dev.blockvine.node;

import java.util.List;

/** A block that has been verified. Immutable. Only Blockvine implements this. */
public interface Block {
    /** From 0 for the genesis block. */
    long number();

    /** The hash of its header, in hex. */
    String hash();

    /** True if it holds the channel's configuration. */
    boolean isConfig();

    /** In order; none in a config block. An envelope that does not parse, which only a faulty orderer lets in, is left out. */
    List<Transaction> transactions();

    /** A copy of the encoded {@code common.Block}. */
    byte[] bytes();
}
