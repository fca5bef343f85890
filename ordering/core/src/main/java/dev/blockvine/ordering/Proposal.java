package dev.blockvine.ordering;

import com.google.protobuf.ByteString;

/**
 * A proposed block, which has no signatures yet. Only a {@link ConsensusContext} creates proposals. It is unrelated to
 * the proposal that a Fabric client sends to endorsing peers.
 */
public interface Proposal {
    /** Returns the block's number. */
    long number();

    /** Returns the block's hash, which covers its transactions and the whole chain before it. */
    ByteString hash();

    /** Returns the hash of the block before this one. */
    ByteString parentHash();

    /**
     * Returns true for a config block. A config block is the last that an engine orders, so the
     * engine must propose nothing after it.
     */
    boolean isLast();

    /** Returns the encoded proposal, for sending and for the write-ahead log. */
    ByteString bytes();
}
