package dev.blockvine.node;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/** One of a node's channels at one moment. Immutable. Only Blockvine implements this. */
public interface ChannelStatus {
    /** The channel's name. */
    String name();

    /** The number of the first block that is not durable here; 0 while the channel is being joined. */
    long height();

    /** The oldest block that is kept here. */
    long firstBlock();

    /** True if this node pulls from ordering for its organisation. */
    boolean isLeading();

    /** The other members, each with the height that it last claimed. */
    Map<Member, Long> members();

    /** Where blocks come from now, or how far a join from a checkpoint is. For people to read. */
    String source();

    /** The number of the first block that the application has not applied; 0 while it has no state. */
    long appliedHeight();

    /** The block of the newest valid checkpoint that the application's state has matched. */
    OptionalLong checkpoint();

    /** Why nothing is being committed: a full disk, which passes, or a halt, which does not. */
    Optional<String> halted();

    /** What an operator should look at, such as a subscriber or application that has failed or stalled. */
    List<String> warnings();
}
