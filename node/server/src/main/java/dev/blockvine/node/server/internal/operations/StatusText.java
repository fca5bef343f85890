package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.MemberStatus;
import java.util.Locale;
import java.util.stream.Stream;

/** Parts of a status, as the page and the command show them. */
public final class StatusText {
    private StatusText() {}

    /** Block bytes received per byte committed, since the node's start. */
    public static String copies(ChannelStatus channel) {
        return channel.getBlockBytesCommitted() == 0
                ? "-"
                : String.format(
                        Locale.ROOT,
                        "%.2f",
                        (double) channel.getBlockBytesReceived() / (double) channel.getBlockBytesCommitted());
    }

    public static String dialect(MemberStatus member) {
        return member.getRelay() ? "relay" : member.getFabric() ? "classic (Fabric)" : "classic";
    }

    /** Without the one that says why the node is behind. */
    public static Stream<String> otherWarnings(ChannelStatus channel) {
        return channel.getWarningsList().stream().filter(warning -> !warning.equals(channel.getBehind()));
    }
}
