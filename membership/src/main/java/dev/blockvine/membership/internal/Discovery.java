package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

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
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.MembershipRequest;
import org.hyperledger.fabric.protos.gossip.MembershipResponse;
import org.jspecify.annotations.Nullable;

/**
 * Finds the other nodes, and notices when they die. Each node signs an alive message every few seconds. Nodes that speak Blockvine's relay dialect get the message through {@link DigestGossip}. Classic nodes, which speak only Fabric's gossip, get it by flooding. This node also regularly asks a few classic nodes for the newest alive messages that they hold.
 *
 * <p>A member counts as dead when no newer alive message comes in time, or when it cannot be dialled. A newer alive
 * message makes the member count as alive again.
 */
public final class Discovery {
    private static final Duration IDLE_SWEEP = ofSeconds(5);
    private static final Duration TICK = ofMillis(250);

    private final Gossip gossip;
    private final MembershipSettings settings;
    private final RandomGenerator random;
    private final MemberTable table;
    private final OwnAliveMessages own;
    private final BootstrapDialler dialler;
    private final DigestGossip digestGossip;
    private long nextAliveAtNanos;

    /**
     * Says how an alive message arrived: by itself, or listed in a membership request or response. Only a message that
     * arrived by itself is pushed to further nodes.
     */
    private enum Arrival {
        PUSHED,
        LISTED_ALIVE,
        LISTED_DEAD
    }

    public Discovery(Gossip gossip, MembershipSettings settings) {
        this.gossip = gossip;
        this.settings = settings;
        this.random = gossip.runtime().random();
        this.table = new MemberTable(gossip, settings);
        this.own = new OwnAliveMessages(gossip, settings.publishCertPeriod());
        this.dialler = new BootstrapDialler(gossip, table, settings, this::askForMembers);
        this.digestGossip = new DigestGossip(
                gossip.overlay(),
                Topic.TOPIC_ALIVE,
                new AliveItems(
                        gossip, table, own, (from, message) -> onAlive(from, message, Arrival.PUSHED, () -> {})));
    }

    public void start() {
        digestGossip.start();
        gossip.on(ContentCase.ALIVE_MSG, (from, message) -> onAlive(from, message, Arrival.PUSHED, () -> {}));
        gossip.on(ContentCase.MEM_REQ, this::onRequest);
        gossip.on(ContentCase.MEM_RES, this::onResponse);
        gossip.classic().addListener(new LinkWatch());
        gossip.relay().addListener(new LinkWatch());
        gossip.overlay().start(table::alive);
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                table.forget(peer.id(), "its identity is no longer admitted");
            }

            @Override
            public void onConfig(ChannelConfig config) {
                dialler.setAnchors(config);
            }

            @Override
            public void onLeft(String channel) {
                dialler.dropAnchors(channel);
            }
        });
        EventLoop loop = gossip.runtime().loop();
        table.addListener(id -> {
            NetworkMember member = table.alive(id);
            gossip.overlay().onMembersChanged(table.alive().size());
            if (member != null) {
                gossip.overlay().compareWith(member.peer());
                if (table.alive().size() == 1) {
                    announce();
                }
            }
        });
        loop.repeat(Randoms.upTo(settings.aliveInterval(), random), settings.aliveInterval(), () -> {
            if (table.pace() == 1 || loop.nanos() >= nextAliveAtNanos) {
                announce();
            }
        });
        loop.repeat(IDLE_SWEEP, IDLE_SWEEP, () -> {
            gossip.relay().closeIdle(id -> true);
            gossip.classic()
                    .closeIdle(
                            id -> table.alive(id) == null || gossip.sharesRelayWith(requireNonNull(table.alive(id))));
        });
        loop.repeat(
                Randoms.upTo(settings.pullInterval(), random),
                settings.pullInterval(),
                () -> table.sampleClassic(settings.pullFanout(), random, member -> true)
                        .forEach(member -> askForMembers(member.peer())));
        loop.repeat(TICK, TICK, dialler::tick);
        sweep();
        dialler.refresh();
    }

    private void sweep() {
        gossip.runtime().loop().schedule(ofNanos((long) (TICK.toNanos() * table.pace())), this::sweep);
        table.sweep().forEach(silent -> askForMembers(silent.peer()));
    }

    public AliveMembers aliveMembers() {
        return table;
    }

    /**
     * Returns true while any bootstrap or anchor peer of this organisation is neither known to be
     * alive nor has failed to answer.
     */
    public boolean isFirstContactPending() {
        return dialler.isFirstContactPending();
    }

    private void announce() {
        long rounds = Math.round(table.pace());
        Duration interval = settings.aliveInterval().multipliedBy(rounds);
        nextAliveAtNanos = gossip.runtime().loop().nanos()
                + interval.minus(settings.aliveInterval().dividedBy(2)).toNanos();
        own.renew(rounds == 1 ? Duration.ZERO : interval, alive -> {
            digestGossip.announce(gossip.self().id(), false);
            push(gossip.self(), alive, gossip.self().id());
        });
    }

    private void push(NetworkMember subject, SignedMessage alive, PkiId cameFrom) {
        for (NetworkMember to : table.sampleClassic(
                settings.pushFanout(),
                random,
                member -> !member.id().equals(cameFrom)
                        && !member.id().equals(subject.id())
                        && DisclosurePolicy.allows(gossip.self(), subject, member))) {
            gossip.classic()
                    .send(
                            to.id(),
                            DisclosurePolicy.trim(gossip.self(), alive, to.peer())
                                    .bytes(),
                            Lane.CONTROL);
        }
    }

    private void askForMembers(Peer peer) {
        MembershipRequest.Builder request = MembershipRequest.newBuilder()
                .setSelfInformation(DisclosurePolicy.trim(gossip.self(), own.current(), peer)
                        .envelope());
        send(peer, GossipMessage.newBuilder().setMemReq(request));
    }

    private void send(Peer to, GossipMessage.Builder message) {
        gossip.classic().send(to.id(), SignedMessage.unsigned(Tags.tagged(message)), Lane.CONTROL);
    }

    /**
     * Handles an alive message. {@code next} runs once the message has been verified, or at once if
     * it brings nothing new. It does not run if the message is forged, or its subject is not
     * admitted.
     */
    private void onAlive(Link from, SignedMessage message, Arrival arrival, Runnable next) throws InvalidDataException {
        Tags.check(message.content(), ContentCase.ALIVE_MSG);
        AliveMessage alive = message.content().getAliveMsg();
        if (!alive.hasMembership() || !alive.hasTimestamp()) {
            throw new InvalidDataException("its alive message lacks a member or a timestamp");
        }
        PkiId id = new PkiId(alive.getMembership().getPkiId());
        if (id.equals(gossip.self().id()) || !isWanted(from, message, id, arrival)) {
            next.run();
            return;
        }
        gossip.authenticator()
                .verify(
                        from,
                        message,
                        id,
                        alive.getIdentity(),
                        (subject, verified) -> {
                            if (isWanted(from, verified, subject.id(), arrival)) {
                                accept(from, subject, verified, arrival);
                            }
                            next.run();
                        },
                        notAdmitted -> {});
    }

    /**
     * Returns true if an alive message brings something new, which normally means that it is newer
     * than the stored one. A message that the sender lists as dead is wanted only if none is
     * stored.
     *
     * <p>A copy of the stored version is wanted in two cases. If the member was taken for dead and
     * sends the copy itself, that shows it is alive before its next message is due. If the member
     * is alive, the copy may bring an internal endpoint that was missing.
     */
    private boolean isWanted(Link from, SignedMessage message, PkiId id, Arrival arrival) {
        AliveMessage alive = message.content().getAliveMsg();
        StoredMessage held = table.message(id);
        if (arrival == Arrival.LISTED_DEAD || held == null) {
            return held == null;
        }
        return Timestamps.isNewer(alive.getTimestamp(), held.version())
                || (alive.getTimestamp().equals(held.version())
                        && (table.alive(id) == null ? from.peer().id().equals(id) : bringsAddress(message, id)));
    }

    private boolean bringsAddress(SignedMessage message, PkiId id) {
        NetworkMember known = requireNonNull(table.alive(id));
        return known.internal() == null
                && gossip.isOrgPeer(known.peer())
                && message.envelope().hasSecretEnvelope();
    }

    private void accept(Link from, Peer subject, SignedMessage verified, Arrival arrival) throws InvalidDataException {
        // This node must not keep another organisation's internal endpoint, even if a careless
        // sender has left it in the message.
        StoredMessage held = table.message(subject.id());
        SignedMessage message =
                gossip.isOrgPeer(subject) ? SecretEnvelopes.complete(verified, held) : verified.withoutSecret();
        NetworkMember member = describe(subject, message);
        // A message from a peer of this organisation may have come through another organisation. It
        // then lacks the separately signed part with the peer's internal endpoint. Such a partial
        // message is used only to introduce a peer that is not yet known, and that has an external
        // endpoint to dial.
        boolean isPartial = gossip.isOrgPeer(subject) && SecretEnvelopes.isMissingFrom(message);
        if (isPartial && (held != null || member.external() == null)) {
            return;
        }
        if (DisclosurePolicy.allows(gossip.self(), member, gossip.self())
                && digestGossip.charge(from, subject, message)) {
            boolean isNewlyAlive = table.alive(member.id()) == null;
            table.put(member, message, arrival != Arrival.LISTED_DEAD);
            digestGossip.announce(member.id(), isNewlyAlive);
            if (isPartial) {
                askForMembers(subject);
            }
            if (arrival == Arrival.PUSHED) {
                push(member, message, from.peer().id());
            }
        }
    }

    private NetworkMember describe(Peer subject, SignedMessage message) throws InvalidDataException {
        var membership = message.content().getAliveMsg().getMembership();
        NetworkMember before = table.known(subject.id());
        Endpoint internal = before == null ? null : before.internal();
        if (message.envelope().hasSecretEnvelope()) {
            internal = endpoint(SecretEnvelopes.endpointIn(message.envelope().getSecretEnvelope()));
        }
        NetworkMember now = new NetworkMember(
                subject,
                internal,
                endpoint(membership.getEndpoint()),
                NetworkMember.Software.of(membership.getMetadata()));
        // If nothing has changed, return the earlier object. The channels' views already hold it,
        // so no second copy stays in memory.
        return before != null && before.equals(now) ? before : now;
    }

    /**
     * Parses an endpoint, or returns null if it cannot be dialled. Like Fabric, this node keeps a member with such an
     * endpoint, because that member can still dial others.
     */
    private static @Nullable Endpoint endpoint(String text) {
        return Endpoint.parse(text).orElse(null);
    }

    private void onRequest(Link from, SignedMessage request) throws InvalidDataException {
        SignedMessage alive = SignedMessage.of(request.content().getMemReq().getSelfInformation());
        if (!alive.content()
                .getAliveMsg()
                .getMembership()
                .getPkiId()
                .equals(from.peer().id().bytes())) {
            throw new InvalidDataException("its membership request does not hold the sender's own alive message");
        }
        long nonce = request.content().getNonce();
        onAlive(from, alive, Arrival.LISTED_ALIVE, () -> respond(from.peer(), nonce));
    }

    private void respond(Peer to, long nonce) {
        NetworkMember requester = table.known(to.id());
        if (requester == null) {
            // The requester's alive message was not stored. Normally that is because it is of
            // another organisation, and it or this node has no external endpoint. The two must then
            // stay unknown to each other.
            gossip.disconnect(to.id());
            return;
        }
        MembershipResponse.Builder response = MembershipResponse.newBuilder()
                .addAlive(
                        DisclosurePolicy.trim(gossip.self(), own.current(), to).envelope());
        // A requester that shares the relay dialect with this node is sent no other members, since
        // it gets their alive messages through DigestGossip.
        for (MemberTable.Row row : gossip.sharesRelayWith(requester) ? List.<MemberTable.Row>of() : table.rows()) {
            if (!row.member().id().equals(to.id()) && DisclosurePolicy.allows(gossip.self(), row.member(), requester)) {
                Envelope envelope = DisclosurePolicy.trim(
                                gossip.self(), row.message().open(), to)
                        .envelope();
                if (table.alive(row.member().id()) != null) {
                    response.addAlive(envelope);
                } else {
                    response.addDead(envelope);
                }
            }
        }
        send(to, GossipMessage.newBuilder().setNonce(nonce).setMemRes(response));
    }

    private void onResponse(Link from, SignedMessage message) throws InvalidDataException {
        MembershipResponse response = message.content().getMemRes();
        if (response.getAliveCount() + response.getDeadCount() > Identities.MAX_IDENTITIES) {
            throw new InvalidDataException("it lists more than " + Identities.MAX_IDENTITIES + " members");
        }
        for (Envelope alive : response.getAliveList()) {
            onAlive(from, SignedMessage.of(alive), Arrival.LISTED_ALIVE, () -> {});
        }
        for (Envelope dead : response.getDeadList()) {
            onAlive(from, SignedMessage.of(dead), Arrival.LISTED_DEAD, () -> {});
        }
    }

    private final class LinkWatch implements Links.Listener {
        /**
         * Redials a member whose link broke. If the member's process has died, the dial fails, and
         * this node knows long before the member's alive message would expire.
         */
        @Override
        public void onReset(PkiId id, boolean broke) {
            NetworkMember member = table.alive(id);
            if (broke && member != null) {
                askForMembers(member.peer());
            }
        }

        @Override
        public void onUnreachable(PkiId id, String cause) {
            table.markDead(id, cause);
        }

        @Override
        public void onReplaced(PkiId id, Peer found) {
            table.forget(id, found + " answers at its address");
        }
    }
}
