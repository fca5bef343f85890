package dev.blockvine.node.internal.embedded;

import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.node.ChannelEvent;
import dev.blockvine.node.Member;
import dev.blockvine.node.Message;
import dev.blockvine.node.peer.internal.ApplicationServices;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Workers;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Turns what happens on a channel into events and messages for its subscribers. Confined to the loop. */
final class EventHub implements ApplicationServices.Listener {
    private static final int MAX_EVENTS_BEHIND = 1 << 15;
    private static final int MAX_MESSAGE_BYTES_BEHIND = 8 << 20;
    private static final int BYTES_PER_MESSAGE = 1 << 10;

    private final PeerChannel channel;
    private final Set<BufferedSubscription<ChannelEvent>> events = new LinkedHashSet<>();
    private final Map<BufferedSubscription<Message>, String> topics = new LinkedHashMap<>();
    private Set<Peer> members = Set.of();
    private ChannelEvent.LeaderChanged leader = new ChannelEvent.LeaderChanged(Optional.empty(), false);
    private ChannelEvent.@Nullable Halted halted;

    private record Received(Member from, Letter message) implements Message {
        @Override
        public String topic() {
            return message.getTopic();
        }

        @Override
        public byte[] data() {
            return message.getData().toByteArray();
        }

        @Override
        public boolean isDirect() {
            return !message.getRecipient().isEmpty();
        }

        @Override
        public String toString() {
            return "a message on " + topic() + " from " + from;
        }
    }

    EventHub(PeerChannel channel) {
        this.channel = channel;
    }

    void start() {
        channel.applications().setListener(this);
        channel.owner().lifecycle().addHaltListener(this::onHalted);
        // Protocols that have stopped neither lead nor follow.
        channel.owner().protocolScope().onClose(this::onElection);
        channel.view().addMemberListener(this::onMembers);
        channel.applications()
                .messaging()
                .addReader((author, message) -> topics.forEach((subscription, topic) -> {
                    if (topic.equals(message.getTopic())) {
                        subscription.push(
                                new Received(new MemberView(author), message),
                                (long) BYTES_PER_MESSAGE + message.getSerializedSize(),
                                MAX_MESSAGE_BYTES_BEHIND);
                    }
                }));
    }

    Subscriptions.Producer attachEvents(BufferedSubscription<ChannelEvent> subscription) {
        members.forEach(peer -> tell(subscription, new ChannelEvent.MemberJoined(new MemberView(peer))));
        if (leader.leader().isPresent()) {
            tell(subscription, leader);
        }
        if (halted != null) {
            tell(subscription, halted);
        }
        events.add(subscription);
        return () -> events.remove(subscription);
    }

    Subscriptions.Producer attachMessages(String topic, BufferedSubscription<Message> subscription) {
        topics.put(subscription, topic);
        return () -> topics.remove(subscription);
    }

    private void onMembers() {
        Set<Peer> before = members;
        members = channel.view().members().stream()
                .map(ChannelView.Entry::peer)
                .collect(Collectors.toCollection(LinkedHashSet::new));
        before.stream()
                .filter(peer -> !members.contains(peer))
                .forEach(peer -> tellAll(new ChannelEvent.MemberLeft(new MemberView(peer))));
        members.stream()
                .filter(peer -> !before.contains(peer))
                .forEach(peer -> tellAll(new ChannelEvent.MemberJoined(new MemberView(peer))));
    }

    @Override
    public void onElection() {
        ChannelEvent.LeaderChanged now =
                new ChannelEvent.LeaderChanged(channel.leader().map(MemberView::new), channel.isLeading());
        if (!now.equals(leader)) {
            leader = now;
            tellAll(now);
        }
    }

    private void onHalted(String why) {
        halted = new ChannelEvent.Halted(why);
        tellAll(halted);
    }

    @Override
    public void onCheckpoint(StateClaim claim) {
        tellAll(new ChannelEvent.CheckpointReached(
                claim.getNumber(), Hashes.hex(claim.getBlockHash()), Hashes.hex(claim.getStateHash())));
    }

    @Override
    public void onApplicationFailed(String why, Exception cause) {
        tellAll(new ChannelEvent.ApplicationFailed(why, Workers.asThrown(cause)));
    }

    private void tellAll(ChannelEvent event) {
        events.forEach(subscription -> tell(subscription, event));
    }

    private static void tell(BufferedSubscription<ChannelEvent> subscription, ChannelEvent event) {
        subscription.push(event, 1, MAX_EVENTS_BEHIND);
    }
}
