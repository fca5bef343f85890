package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.MemberStatus;
import java.util.Locale;
import java.util.stream.Stream;

/** Formats the parts of a status that both the page and the {@code status} command show. */
public final class StatusText {
    private StatusText() {}

    /**
     * Returns how many bytes of blocks the node has received for each byte that it has added to its ledger, since its
     * start. A value of 1 means that no block arrived twice. Returns a dash until a block has been added.
     */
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

    /** Returns the channel's warnings, except the one that says why the node is behind. */
    public static Stream<String> otherWarnings(ChannelStatus channel) {
        return channel.getWarningsList().stream().filter(warning -> !warning.equals(channel.getBehind()));
    }
}
