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
 * Sends and checks leadership messages. They go straight to every colleague without the relay, and to the council: the few
 * relay colleagues that are next in line. The others hear of them by digest, later and less often, so that a leader needs
 * only a few links however large its organisation is.
 */
final class LeadershipMessages implements DigestGossip.Items {
    /** Between the declarations that go to everyone. */
    static final Duration RUMOUR_INTERVAL = ofSeconds(4);

    private static final int COUNCIL = 8;
    private static final Duration RUMOUR_LIFETIME = ofSeconds(3);

    private final ChannelLinks links;
    private final ChannelView view;
    private final Listener listener;
    private final EventLoop loop;
    private final Timestamps timestamps;
    private final Map<PkiId, PeerTime> newest = new HashMap<>();
    private final Map<PkiId, Rumour> rumoured = new LinkedHashMap<>();
    private final DigestGossip rumours;
    private @Nullable List<ChannelView.Entry> firstInLine;
    private long rumouredAtNanos;

    /** Gets each genuine, new message. */
    interface Listener {
        /** @param isDirect false if it came by way of other nodes */
        void onBallot(Peer from, boolean isDeclaration, boolean isDirect);
    }

    private record Rumour(PeerTime version, ByteString envelope, long atNanos) {}

    LeadershipMessages(ChannelLinks links, ChannelView view, Listener listener) {
        this.links = links;
        this.view = view;
        this.listener = listener;
        this.loop = links.runtime().loop();
        this.timestamps = links.gossip().timestamps();
        this.rumours = links.overlay().add(Topic.TOPIC_BALLOT, this);
    }

    void start() {
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                newest.remove(peer.id());
                rumoured.remove(peer.id());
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

    /** The relay colleagues that are next in line, in order. */
    List<Peer> council() {
        return firstInLine().stream()
                .limit(COUNCIL)
                .map(ChannelView.Entry::peer)
                .toList();
    }

    /** Whether that leader, seeing what this node sees, has this node in its council. */
    boolean isInCouncil(Peer leader, boolean standsBack) {
        PkiId self = links.gossip().self().id();
        return firstInLine().stream()
                        .filter(entry -> !entry.peer().equals(leader)
                                && (entry.standsBack() == standsBack
                                        ? entry.peer().id().compareTo(self) < 0
                                        : standsBack))
                        .count()
                < COUNCIL;
    }

    private List<ChannelView.Entry> firstInLine() {
        if (firstInLine == null) {
            firstInLine = view.orgPeers().stream()
                    .filter(entry -> links.gossip().sharesRelayWith(entry.member()))
                    .sorted(Comparator.comparing(ChannelView.Entry::standsBack)
                            .thenComparing(entry -> entry.peer().id()))
                    .limit(COUNCIL + 1)
                    .toList();
        }
        return firstInLine;
    }

    /**
     * @param isNews false for a declaration that only repeats the last
     * @param also others who are to have it at once
     */
    void send(boolean isDeclaration, boolean isNews, Collection<Peer> also) {
        PeerTime time = timestamps.next();
        LeadershipMessage.Builder ballot = LeadershipMessage.newBuilder()
                .setPkiId(links.gossip().self().id().bytes())
                .setTimestamp(time)
                .setIsDeclaration(isDeclaration);
        Set<Peer> recipients = new LinkedHashSet<>(also);
        recipients.addAll(council());
        boolean toAll = firstInLine().size() > COUNCIL && (isNews || loop.hasPassed(RUMOUR_INTERVAL, rumouredAtNanos));
        rumouredAtNanos = toAll ? loop.nanos() : rumouredAtNanos;
        view.classicOrgPeers().forEach(colleague -> recipients.add(colleague.peer()));
        links.gossip().sign(links.message().setLeadershipMsg(ballot), signed -> {
            ByteString bytes = signed.bytes();
            recipients.forEach(recipient -> links.send(recipient, bytes, Lane.CONTROL));
            if (toAll) {
                spread(links.gossip().self().id(), time, bytes);
            }
        });
    }

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        Rumour rumour = rumoured.get(subject);
        return rumour == null ? null : rumour.version;
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        Rumour rumour = rumoured.get(subject);
        return rumour != null && links.gossip().isOrgPeer(to) && !loop.hasPassed(RUMOUR_LIFETIME, rumour.atNanos);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        return requireNonNull(rumoured.get(subject)).envelope;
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
        LeadershipMessage ballot = message.content().getLeadershipMsg();
        if (!ballot.hasTimestamp()) {
            throw new InvalidDataException("its leadership message lacks a timestamp");
        }
        links.gossip()
                .authenticator()
                .verify(from, message.withoutSecret(), new PkiId(ballot.getPkiId()), (subject, verified) -> {
                    if (!links.gossip().isOrgPeer(subject)
                            || !links.admits(subject)
                            || subject.equals(links.gossip().self().peer())) {
                        return;
                    }
                    PeerTime time = verified.content().getLeadershipMsg().getTimestamp();
                    if (!isDirect
                            && Timestamps.isNewer(
                                    time,
                                    Objects.requireNonNullElse(version(subject.id()), PeerTime.getDefaultInstance()))
                            && rumours.charge(from, subject, verified)) {
                        spread(subject.id(), time, verified.bytes());
                    }
                    if (Timestamps.isNewer(time, newest.getOrDefault(subject.id(), PeerTime.getDefaultInstance()))) {
                        newest.put(subject.id(), time);
                        listener.onBallot(subject, ballot.getIsDeclaration(), isDirect);
                    }
                });
    }

    private void spread(PkiId subject, PeerTime time, ByteString envelope) {
        rumoured.put(subject, new Rumour(time, envelope, loop.nanos()));
        rumours.announce(subject, true);
    }
}
