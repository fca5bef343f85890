package dev.blockvine.ordering;

import com.google.protobuf.ByteString;

/** A block without signatures. Only a {@link ConsensusContext} makes these. */
public interface Proposal {
    long number();

    /** Covers the transactions and the whole chain before them. */
    ByteString hash();

    ByteString parentHash();

    /** True for a config block, which ends the engine's work: nothing may be proposed after it. */
    boolean isLast();

    /** For sending and logging. */
    ByteString bytes();
}
