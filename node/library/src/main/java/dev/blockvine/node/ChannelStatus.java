package dev.blockvine.node;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/** The status of one of a node's channels at one moment. Immutable. Only Blockvine implements this. */
public interface ChannelStatus {
    /** Returns the channel's name. */
    String name();

    /**
     * Returns the number of the first block that is not durable on this node yet, or 0 while the channel is being
     * joined.
     */
    long height();

    /** Returns the number of the oldest block that this node keeps. */
    long firstBlock();

    /** Returns true if this node is its organisation's leader, which takes blocks from the orderers. */
    boolean isLeading();

    /** Returns the other members, each with the height that it last claimed. */
    Map<Member, Long> members();

    /**
     * Returns a text for people, which says where blocks come from now, or how far a join from a checkpoint has got.
     */
    String source();

    /**
     * Returns the number of the first block that the application has not applied, or 0 while the application has no
     * state.
     */
    long appliedHeight();

    /**
     * Returns the block number of the newest valid checkpoint that the application's state has matched, if there is
     * one.
     */
    OptionalLong checkpoint();

    /**
     * Returns why no block is being committed, or empty if all is well. Despite the name, the reason may be a full
     * disk, from which the channel recovers by itself, as well as a halt, from which it does not.
     */
    Optional<String> halted();

    /** Returns what an operator should look at, such as a subscriber or application that has failed or stalled. */
    List<String> warnings();
}
