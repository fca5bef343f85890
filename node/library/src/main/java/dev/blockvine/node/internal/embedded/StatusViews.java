package dev.blockvine.node.internal.embedded;

import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.node.ChannelStatus;
import dev.blockvine.node.Member;
import dev.blockvine.node.NodeStatus;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.stream.Stream;

/** Turns the internal status into the public {@link NodeStatus} and {@link ChannelStatus}. It is used on the loop. */
final class StatusViews {
    private StatusViews() {}

    record OfNode(Member self, List<ChannelStatus> channels, Map<String, Long> refused, List<String> warnings)
            implements NodeStatus {}

    private record OfChannel(
            String name,
            long height,
            long firstBlock,
            boolean isLeading,
            Map<Member, Long> members,
            String source,
            long appliedHeight,
            OptionalLong checkpoint,
            Optional<String> halted,
            List<String> warnings)
            implements ChannelStatus {}

    static ChannelStatus of(
            dev.blockvine.proto.internal.wire.ChannelStatus status,
            List<ChannelView.Entry> view,
            List<String> moreWarnings) {
        Map<Member, Long> members = new LinkedHashMap<>();
        view.forEach(entry -> members.put(new MemberView(entry.peer()), entry.height()));
        long checkpoint = status.getApplication().getCheckpoint();
        return new OfChannel(
                status.getName(),
                status.getHeight(),
                status.getFirstBlock(),
                status.getLeading(),
                Collections.unmodifiableMap(members),
                status.getSource(),
                status.getApplication().getHeight(),
                checkpoint == 0 ? OptionalLong.empty() : OptionalLong.of(checkpoint),
                Optional.of(status.getHalted()).filter(why -> !why.isEmpty()),
                Stream.concat(status.getWarningsList().stream(), moreWarnings.stream())
                        .toList());
    }
}
