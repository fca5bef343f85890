package dev.blockvine.node;

import java.util.List;
import java.util.Map;

/** The status of a node at one moment. Immutable. Only Blockvine implements this. */
public interface NodeStatus {
    /** Returns this node as other members see it. */
    Member self();

    /** Returns the status of each channel that the node is on or is joining. */
    List<ChannelStatus> channels();

    /**
     * Returns how many incoming messages and other inputs the node has rejected since its start, by the reason, such as
     * {@code forged}.
     */
    Map<String, Long> refused();

    /** Returns what an operator should look at, apart from the warnings of the channels. */
    List<String> warnings();
}
