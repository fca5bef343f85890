package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Decides whether a node is ready for traffic. */
public final class Readiness {
    private Readiness() {}

    /** Returns why the channel is not ready, or empty if the node has caught up with it. */
    public static Optional<String> whyNot(ChannelStatus channel) {
        return Stream.of(channel.getHalted(), channel.getBehind())
                .filter(why -> !why.isEmpty())
                .findFirst();
    }

    /** Returns why the node is not ready, by channel. The map is empty if the node is ready. */
    static Map<String, String> whyNot(NodeStatus node) {
        Map<String, String> reasons = new TreeMap<>();
        node.getChannelsList()
                .forEach(channel -> whyNot(channel).ifPresent(why -> reasons.put(channel.getName(), why)));
        return node.getChannelsCount() == 0 ? Map.of("channels", "it has joined no channel") : reasons;
    }

    /**
     * Returns by how many blocks the median height of the channel's other nodes is ahead of this node's height, or 0 if
     * it is not ahead.
     */
    public static long lag(ChannelStatus channel) {
        return Math.max(0, channel.getKnownHeight() - channel.getHeight());
    }
}
