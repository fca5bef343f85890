package dev.blockvine.pull.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.DigestGossip;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Links;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerIdentity;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.jspecify.annotations.Nullable;

/**
 * Spreads the nodes' identities, each in a message signed by its owner. Nodes that speak
 * Blockvine's relay dialect get them through {@link DigestGossip}. Other nodes get them in the
 * regular rounds of a {@link PullEngine}.
 *
 * <p>This node also pulls from a peer without waiting for a round, in two cases. One is that it
 * lacks the peer's signed identity message, which it needs in order to forward that identity. The
 * other is that the peer has forwarded a message from a node that is unknown here.
 */
public final class IdentityPull implements InMemoryItems, DigestGossip.Items {
    private static final Duration EXTRA_PULL_DELAY = ofMillis(50);
    private static final Duration DECLINE_TIME = ofMinutes(1);

    private final Gossip gossip;
    private final AliveMembers aliveMembers;
    private final PullSettings settings;
    private final PullEngine engine;
    private final Map<PkiId, SignedIdentity> held = new LinkedHashMap<>();
    /**
     * The identities that this node was sent but does not admit, by {@link PkiId#key}. For example,
     * a peer of this organisation may know them from channels that this node is not on. They are
     * not asked for again for a while.
     */
    private final ExpiringKeys<Long> declined;

    private final DigestGossip digestGossip;

    private final ExpiringKeys<PkiId> recentlyAsked;

    /**
     * An identity, with its owner's signature on the message that carries it.
     * @param payload the signed bytes, or null if they can be rebuilt from {@code owner}. That is
     * the usual case, and saves storing the certificate twice
     */
    private record SignedIdentity(Peer owner, @Nullable ByteString payload, ByteString signature) {
        ByteString envelope() {
            return Envelope.newBuilder()
                    .setPayload(payload != null ? payload : usualPayload(owner))
                    .setSignature(signature)
                    .build()
                    .toByteString();
        }
    }

    public IdentityPull(Gossip gossip, AliveMembers aliveMembers, PullSettings settings) {
        this.gossip = gossip;
        this.aliveMembers = aliveMembers;
        this.settings = settings;
        this.engine = new PullEngine(gossip.runtime(), settings, PullMsgType.IDENTITY_MSG, this);
        this.digestGossip = new DigestGossip(gossip.overlay(), Topic.TOPIC_IDENTITY, this);
        this.declined = new ExpiringKeys<>(gossip.runtime().loop(), DECLINE_TIME, Identities.MAX_IDENTITIES);
        this.recentlyAsked =
                new ExpiringKeys<>(gossip.runtime().loop(), settings.digestWait(), Identities.MAX_IDENTITIES);
    }

    public void start() {
        digestGossip.start();
        Peer self = gossip.self().peer();
        gossip.sign(identityMessage(self), signed -> store(self, signed));
        aliveMembers.addListener(id -> digestGossip.announce(id, true));
        engine.start(gossip::on);
        gossip.authenticator().addUnknownSubjectListener(this::pullSoon);
        gossip.classic().addListener(new Links.Listener() {
            @Override
            public void onLinked(Peer peer) {
                if (!held.containsKey(peer.id())) {
                    pullSoon(peer);
                }
            }
        });
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                if (!peer.equals(self)) {
                    held.remove(peer.id());
                }
            }

            @Override
            public void onConfig(ChannelConfig config) {
                declined.clear();
            }
        });
    }

    private static GossipMessage.Builder identityMessage(Peer owner) {
        return GossipMessage.newBuilder()
                .setPeerIdentity(PeerIdentity.newBuilder()
                        .setPkiId(owner.id().bytes())
                        .setCert(owner.identity().bytes()));
    }

    private static ByteString usualPayload(Peer owner) {
        return Tags.tagged(identityMessage(owner)).build().toByteString();
    }

    private void pullSoon(Peer peer) {
        if (recentlyAsked.add(peer.id())) {
            gossip.runtime().loop().schedule(Durations.min(EXTRA_PULL_DELAY, settings.interval()), () -> {
                NetworkMember member = aliveMembers.alive(peer.id());
                if (member == null || !gossip.sharesRelayWith(member) || !held.containsKey(peer.id())) {
                    engine.pullFrom(peer);
                }
            });
        }
    }

    private void store(Peer owner, SignedMessage message) {
        ByteString payload = message.envelope().getPayload();
        held.put(
                owner.id(),
                new SignedIdentity(
                        owner,
                        payload.equals(usualPayload(owner)) ? null : payload,
                        Wire.detach(message.envelope().getSignature())));
        digestGossip.announce(owner.id(), true);
    }

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        return held.containsKey(subject) ? PeerTime.getDefaultInstance() : null;
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        // A peer of this organisation may see the identity of any alive node, so the rules for
        // other organisations need not be checked.
        if (gossip.isOrgPeer(to)) {
            return held.containsKey(subject)
                    && (aliveMembers.alive(subject) != null
                            || subject.equals(gossip.self().id()));
        }
        return item(subject.bytes(), to) != null;
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        return requireNonNull(held.get(subject)).envelope();
    }

    @Override
    public boolean wantsUnknown(long key) {
        return !declined.contains(key);
    }

    @Override
    public List<Peer> partners() {
        return aliveMembers.classic().stream().map(NetworkMember::peer).toList();
    }

    @Override
    public List<ByteString> offeredTo(Peer peer) {
        NetworkMember asker = aliveMembers.alive(peer.id());
        if (asker != null && gossip.sharesRelayWith(asker)) {
            return maySee(peer, gossip.self().peer())
                    ? List.of(gossip.self().id().bytes())
                    : List.of();
        }
        return held.values().stream()
                .map(SignedIdentity::owner)
                .filter(owner -> maySee(peer, owner))
                .map(owner -> owner.id().bytes())
                .toList();
    }

    @Override
    public @Nullable ByteString item(ByteString digest, Peer peer) {
        SignedIdentity item = held.get(new PkiId(digest));
        return item != null && maySee(peer, item.owner) ? item.envelope() : null;
    }

    /**
     * Returns true if {@code peer} may have the identity of {@code owner}. Only alive members' identities are
     * forwarded, since otherwise a node that had dropped a dead member's identity would get it back from the others.
     */
    private boolean maySee(Peer peer, Peer owner) {
        NetworkMember member = owner.equals(gossip.self().peer()) ? gossip.self() : aliveMembers.alive(owner.id());
        return member != null
                && (gossip.isOrgPeer(peer)
                        || (member.external() != null
                                && (gossip.isOrgPeer(owner) || owner.org().equals(peer.org()))));
    }

    @Override
    public boolean wants(ByteString digest) {
        PkiId id = new PkiId(digest);
        return !held.containsKey(id) && !declined.contains(id.key());
    }

    @Override
    public void receive(Link from, SignedMessage item) throws InvalidDataException {
        Tags.check(item.content(), GossipMessage.ContentCase.PEER_IDENTITY);
        PeerIdentity identity = item.content().getPeerIdentity();
        if (identity.getCert().isEmpty()) {
            throw new InvalidDataException("an identity has no certificate");
        }
        PkiId id = new PkiId(identity.getPkiId());
        if (wants(id.bytes())) {
            gossip.authenticator()
                    .verify(
                            from,
                            item.withoutSecret(),
                            id,
                            identity.getCert(),
                            (owner, verified) -> {
                                // A Fabric peer discards a whole update if one item holds the wrong certificate, so
                                // such an item must not be stored.
                                if (!verified.content()
                                        .getPeerIdentity()
                                        .getCert()
                                        .equals(owner.identity().bytes())) {
                                    throw new InvalidDataException("it holds another's certificate");
                                }
                                store(owner, verified);
                            },
                            notAdmitted -> declined.add(notAdmitted.key()));
        }
    }

    @Override
    public long bulkBytesFrom(Peer peer) {
        return gossip.classic().bulkBytesFrom(peer.id());
    }

    @Override
    public GossipMessage.Builder message() {
        return GossipMessage.newBuilder();
    }

    @Override
    public void send(Peer to, ByteString envelope, Lane lane) {
        gossip.classic().send(to.id(), envelope, lane);
    }
}
