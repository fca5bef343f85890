package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Whether a node is fit for traffic. */
public final class Readiness {
    private Readiness() {}

    /** Empty if the node has caught up with that channel. */
    public static Optional<String> whyNot(ChannelStatus channel) {
        return Stream.of(channel.getHalted(), channel.getBehind())
                .filter(why -> !why.isEmpty())
                .findFirst();
    }

    /** By channel; empty if the node is ready. */
    static Map<String, String> whyNot(NodeStatus node) {
        Map<String, String> reasons = new TreeMap<>();
        node.getChannelsList()
                .forEach(channel -> whyNot(channel).ifPresent(why -> reasons.put(channel.getName(), why)));
        return node.getChannelsCount() == 0 ? Map.of("channels", "it has joined no channel") : reasons;
    }

    /** How many blocks the middle one of its members is ahead. */
    public static long lag(ChannelStatus channel) {
        return Math.max(0, channel.getKnownHeight() - channel.getHeight());
    }
}
