package dev.blockvine.election.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.DigestGossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.jspecify.annotations.Nullable;

/**
 * Sends and verifies leadership messages, which are proposals and declarations. They go directly to every peer of the organisation that this node reaches only by Fabric's gossip, and to the sender's <i>successors</i>: the few relay peers that are next in line to lead. The
 * other relay peers get them through {@link DigestGossip}, later and less often. So a leader needs only a few links, however large its
 * organisation is.
 */
final class LeadershipMessages implements DigestGossip.Items {
    /**
     * How often a leader's repeated declaration is also spread through {@link DigestGossip}, so
     * that it reaches the relay peers that get no direct copy.
     */
    static final Duration DIGEST_INTERVAL = ofSeconds(4);

    private static final int SUCCESSORS = 8;
    private static final Duration OFFER_LIFETIME = ofSeconds(3);

    private final ChannelLinks links;
    private final ChannelView view;
    private final Listener listener;
    private final EventLoop loop;
    private final Timestamps timestamps;
    private final Map<PkiId, PeerTime> newest = new HashMap<>();
    private final Map<PkiId, OfferedMessage> offered = new LinkedHashMap<>();
    private final DigestGossip digestGossip;
    private @Nullable List<ChannelView.Entry> firstInLine;
    private boolean muted;
    private long offeredAtNanos;

    /** Receives each leadership message that is genuine and newer than its author's last. */
    interface Listener {
        /**
         * @param isDirect false if the message came through {@link DigestGossip}, and so possibly through other nodes
         */
        void onLeadershipMessage(Peer from, boolean isDeclaration, boolean isDirect);
    }

    private record OfferedMessage(PeerTime version, ByteString envelope, long atNanos) {}

    LeadershipMessages(ChannelLinks links, ChannelView view, Listener listener) {
        this.links = links;
        this.view = view;
        this.listener = listener;
        this.loop = links.runtime().loop();
        this.timestamps = links.gossip().timestamps();
        this.digestGossip = new DigestGossip(links.overlay(), Topic.TOPIC_BALLOT, this);
    }

    void start() {
        digestGossip.start();
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                newest.remove(peer.id());
                offered.remove(peer.id());
            }
        });
        view.addMemberListener(() -> firstInLine = null);
        links.on(ContentCase.LEADERSHIP_MSG, (from, message) -> {
            if (!message.content()
                    .getLeadershipMsg()
                    .getPkiId()
                    .equals(from.peer().id().bytes())) {
                throw new InvalidDataException("its leadership message is not the sender's own");
            }
            check(from, message, true);
        });
    }

    /**
     * Returns this node's successors, which are the few relay peers of its organisation that are
     * next in line to lead. They are in the order in which they would stand for election.
     */
    List<Peer> successors() {
        return firstInLine().stream()
                .limit(SUCCESSORS)
                .map(ChannelView.Entry::peer)
                .toList();
    }

    /**
     * Returns true if this node is one of the few peers next in line after {@code leader}, to which
     * that leader sends its declarations directly. The answer assumes that the leader sees the same
     * members as this node.
     * @param standsBack true if this node never stands for election or has lately yielded, which
     * puts it in line behind all other nodes
     */
    boolean isSuccessorOf(Peer leader, boolean standsBack) {
        PkiId self = links.gossip().self().id();
        return firstInLine().stream()
                        .filter(entry -> !entry.peer().equals(leader)
                                && (entry.standsBack() == standsBack
                                        ? entry.peer().id().compareTo(self) < 0
                                        : standsBack))
                        .count()
                < SUCCESSORS;
    }

    private List<ChannelView.Entry> firstInLine() {
        if (firstInLine == null) {
            firstInLine = view.orgPeers().stream()
                    .filter(entry -> links.gossip().sharesRelayWith(entry.member()))
                    .sorted(Comparator.comparing(ChannelView.Entry::standsBack)
                            .thenComparing(entry -> entry.peer().id()))
                    .limit(SUCCESSORS + 1)
                    .toList();
        }
        return firstInLine;
    }

    /**
     * Signs and sends a proposal or a declaration.
     *
     * @param isNews false for a declaration that only repeats the last one
     * @param also peers that get the message directly, in addition to the usual recipients
     */
    void send(boolean isDeclaration, boolean isNews, Collection<Peer> also) {
        PeerTime time = timestamps.next();
        LeadershipMessage.Builder leadership = LeadershipMessage.newBuilder()
                .setPkiId(links.gossip().self().id().bytes())
                .setTimestamp(time)
                .setIsDeclaration(isDeclaration);
        Set<Peer> recipients = new LinkedHashSet<>(also);
        recipients.addAll(successors());
        boolean toAll =
                firstInLine().size() > SUCCESSORS && (isNews || loop.hasPassed(DIGEST_INTERVAL, offeredAtNanos));
        offeredAtNanos = toAll ? loop.nanos() : offeredAtNanos;
        view.classicOrgPeers().forEach(orgPeer -> recipients.add(orgPeer.peer()));
        links.sign(links.message().setLeadershipMsg(leadership), signed -> {
            ByteString bytes = signed.bytes();
            if (muted) {
                return;
            }
            recipients.forEach(recipient -> links.send(recipient, bytes, Lane.CONTROL));
            if (toAll) {
                spread(links.gossip().self().id(), time, bytes);
            }
        });
    }

    /** Sends none of this node's own messages from now on, not even one that is being signed. */
    void mute() {
        muted = true;
    }

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        OfferedMessage message = offered.get(subject);
        return message == null ? null : message.version;
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        OfferedMessage message = offered.get(subject);
        return message != null && links.gossip().isOrgPeer(to) && !loop.hasPassed(OFFER_LIFETIME, message.atNanos);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        return requireNonNull(offered.get(subject)).envelope;
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        Tags.check(message.content(), ContentCase.LEADERSHIP_MSG);
        if (!message.content().getChannel().toStringUtf8().equals(links.channel())) {
            throw new InvalidDataException("it holds a leadership message of another channel");
        }
        check(from, message, false);
    }

    private void check(Link from, SignedMessage message, boolean isDirect) throws InvalidDataException {
        LeadershipMessage leadership = message.content().getLeadershipMsg();
        if (!leadership.hasTimestamp()) {
            throw new InvalidDataException("its leadership message lacks a timestamp");
        }
        links.verify(from, message.withoutSecret(), new PkiId(leadership.getPkiId()), (subject, verified) -> {
            if (!links.gossip().isOrgPeer(subject)
                    || !links.admits(subject)
                    || subject.equals(links.gossip().self().peer())) {
                return;
            }
            PeerTime time = verified.content().getLeadershipMsg().getTimestamp();
            if (!isDirect
                    && Timestamps.isNewer(
                            time, Objects.requireNonNullElse(version(subject.id()), PeerTime.getDefaultInstance()))
                    && digestGossip.charge(from, subject, verified)) {
                spread(subject.id(), time, verified.bytes());
            }
            if (Timestamps.isNewer(time, newest.getOrDefault(subject.id(), PeerTime.getDefaultInstance()))) {
                newest.put(subject.id(), time);
                listener.onLeadershipMessage(subject, leadership.getIsDeclaration(), isDirect);
            }
        });
    }

    private void spread(PkiId subject, PeerTime time, ByteString envelope) {
        offered.put(subject, new OfferedMessage(time, envelope, loop.nanos()));
        digestGossip.announce(subject, true);
    }
}
