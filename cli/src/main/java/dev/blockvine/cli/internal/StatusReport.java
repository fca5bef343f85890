package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.node.server.internal.operations.Readiness;
import dev.blockvine.node.server.internal.operations.StatusText;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.MemberStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.LongStream;

/** Shows the statuses of some nodes, which are keyed by name, as a table or as JSON. */
record StatusReport(Map<String, NodeStatus> nodes) {
    private static final int SHORT_HASH_BYTES = 8;

    static String shortHash(ByteString hash) {
        return Hashes.hex(hash.substring(0, Math.min(SHORT_HASH_BYTES, hash.size())));
    }

    void print(PrintWriter out) {
        Table table = new Table("NODE", "CHANNEL", "HEIGHT", "LAG", "LAST HASH", "ROLE", "LEADER", "SOURCE", "COPIES");
        List<String> notes = new ArrayList<>();
        nodes.forEach((name, node) -> {
            for (ChannelStatus channel : node.getChannelsList()) {
                table.add(
                        name,
                        channel.getName(),
                        channel.getHeight(),
                        lag(channel),
                        shortHash(channel.getLastHash()),
                        channel.getRole(),
                        channel.getLeading() ? "itself" : orDash(channel.getLeader()),
                        orDash(channel.getSource()),
                        StatusText.copies(channel));
                if (!channel.getBehind().isEmpty() && channel.getHalted().isEmpty()) {
                    notes.add(name + " is behind on " + channel.getName() + ", as " + channel.getBehind());
                }
                StatusText.otherWarnings(channel)
                        .forEach(warning -> notes.add(name + " on " + channel.getName() + ": " + warning));
                if (!channel.getHalted().isEmpty()) {
                    notes.add(name + " commits nothing on " + channel.getName() + ": " + channel.getHalted());
                }
            }
            node.getWarningsList().forEach(warning -> notes.add(name + ": " + warning));
            if (node.getChannelsCount() == 0) {
                notes.add(name + " has joined no channel");
            }
            new TreeMap<>(node.getRefusedMap()).forEach((kind, count) -> {
                if (count > 0) {
                    notes.add(name + " has dropped input as " + kind + ": " + count
                            + node.getRecentRefusalsList().stream()
                                    .filter(refusal -> refusal.getKind().equals(kind))
                                    .findFirst()
                                    .map(refusal -> ", such as " + refusal.getReason())
                                    .orElse(""));
                }
            });
        });
        table.print(out, "");
        if (nodes.size() == 1) {
            nodes.values().forEach(node -> printMembers(out, node));
        }
        if (!notes.isEmpty()) {
            out.println();
        }
        notes.forEach(note -> out.println(Text.safe(note)));
    }

    private static void printMembers(PrintWriter out, NodeStatus node) {
        if (node.getChannelsList().stream().allMatch(channel -> channel.getMembersCount() == 0)) {
            return;
        }
        Table table = new Table("MEMBER", "MSP", "CHANNEL", "ANNOUNCED HEIGHT", "DIALECT");
        for (ChannelStatus channel : node.getChannelsList()) {
            channel.getMembersList().stream()
                    .sorted(Comparator.comparing(MemberStatus::getMspId).thenComparing(MemberStatus::getEndpoint))
                    .forEach(member -> table.add(
                            member.getEndpoint(),
                            member.getMspId(),
                            channel.getName(),
                            member.getHeight(),
                            StatusText.dialect(member)));
        }
        out.println();
        table.print(out, "");
    }

    List<Map<String, Object>> toJson() {
        return nodes.entrySet().stream()
                .map(entry -> Json.object(
                        "name",
                        entry.getKey(),
                        "mspId",
                        entry.getValue().getMspId(),
                        "channels",
                        entry.getValue().getChannelsList().stream()
                                .map(this::toJson)
                                .toList(),
                        "warnings",
                        entry.getValue().getWarningsList(),
                        "refused",
                        new TreeMap<>(entry.getValue().getRefusedMap())))
                .toList();
    }

    private Map<String, Object> toJson(ChannelStatus channel) {
        return Json.object(
                "name",
                channel.getName(),
                "height",
                channel.getHeight(),
                "firstBlock",
                channel.getFirstBlock(),
                "lag",
                lag(channel),
                "lastHash",
                Hashes.hex(channel.getLastHash()),
                "halted",
                channel.getHalted(),
                "behind",
                Readiness.whyNot(channel).orElse(""),
                "role",
                channel.getRole(),
                "warnings",
                channel.getWarningsList(),
                "leading",
                channel.getLeading(),
                "leader",
                channel.getLeader(),
                "source",
                channel.getSource(),
                "blockBytesReceived",
                channel.getBlockBytesReceived(),
                "blockBytesCommitted",
                channel.getBlockBytesCommitted(),
                "members",
                channel.getMembersList().stream()
                        .map(member -> Json.object(
                                "endpoint",
                                member.getEndpoint(),
                                "mspId",
                                member.getMspId(),
                                "pkiId",
                                Hashes.hex(member.getPkiId()),
                                "height",
                                member.getHeight(),
                                "relay",
                                member.getRelay(),
                                "fabric",
                                member.getFabric()))
                        .toList());
    }

    /**
     * Returns how many blocks a node is behind on a channel. The node's height is compared with the greatest height of
     * any node in this report, and of any peer that the node sees on the channel.
     */
    private long lag(ChannelStatus channel) {
        LongStream asked = nodes.values().stream()
                .flatMap(node -> node.getChannelsList().stream())
                .filter(other -> other.getName().equals(channel.getName()))
                .mapToLong(ChannelStatus::getHeight);
        return LongStream.concat(asked, channel.getMembersList().stream().mapToLong(MemberStatus::getHeight))
                        .max()
                        .orElse(0)
                - channel.getHeight();
    }

    private static String orDash(String text) {
        return text.isEmpty() ? "-" : text;
    }
}
