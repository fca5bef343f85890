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

    /**
     * Returns the channel's other peers, each with the ledger height that it last announced. The heights are the peers'
     * own claims.
     */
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
     * Returns why the channel cannot add blocks to its ledger, or empty if it can. Despite the method's name, the
     * reason need not be a halt. It may be a full disk, from which the channel recovers by itself. After a halt, the
     * channel has to be joined again.
     */
    Optional<String> halted();

    /** Returns what an operator should look at, such as a subscriber or application that has failed or stalled. */
    List<String> warnings();
}
