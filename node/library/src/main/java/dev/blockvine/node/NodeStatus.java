package dev.blockvine.node;

import java.util.List;
import java.util.Map;

/** A node at one moment. Immutable. Only Blockvine implements this. */
public interface NodeStatus {
    /** The node as others see it. */
    Member self();

    /** Those that it is on or is joining. */
    List<ChannelStatus> channels();

    /** How much input it has dropped since its start, by kind, such as {@code forged}. */
    Map<String, Long> refused();

    /** What an operator should look at, and belongs to no channel. */
    List<String> warnings();
}
