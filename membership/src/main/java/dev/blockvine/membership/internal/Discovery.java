package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Links;
import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.Roster;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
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
import org.hyperledger.fabric.protos.gossip.Secret;
import org.jspecify.annotations.Nullable;

/**
 * Finds the other nodes and notices when they die. Each node floods a signed alive message every few seconds, and
 * asks a few members for the newest ones that they hold. A member is dead when no newer one comes in time, or when it
 * cannot be dialled; a newer one brings it back.
 */
public final class Discovery {
    private static final Duration TICK = ofMillis(250);

    private final Gossip gossip;
    private final MembershipSettings settings;
    private final RandomGenerator random;
    private final MemberTable table;
    private final OwnAlive own;
    private final EntryPoints entryPoints;

    /** How an alive message came. Only pushed ones are passed on. */
    private enum Way {
        PUSHED,
        LISTED_ALIVE,
        LISTED_DEAD
    }

    public Discovery(Gossip gossip, MembershipSettings settings) {
        this.gossip = gossip;
        this.settings = settings;
        this.random = gossip.runtime().random();
        this.table = new MemberTable(gossip, settings);
        this.own = new OwnAlive(gossip, settings.publishCertPeriod());
        this.entryPoints = new EntryPoints(gossip, table, settings, this::askForMembers);
    }

    public void start() {
        gossip.on(ContentCase.ALIVE_MSG, (from, message) -> onAlive(from, message, Way.PUSHED, () -> {}));
        gossip.on(ContentCase.MEM_REQ, this::onRequest);
        gossip.on(ContentCase.MEM_RES, this::onResponse);
        gossip.classic().addListener(new LinkWatch());
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                table.forget(peer.id(), "its identity is no longer admitted");
            }

            @Override
            public void onConfig(ChannelConfig config) {
                entryPoints.setAnchors(config);
            }
        });
        EventLoop loop = gossip.runtime().loop();
        table.addListener(id -> {
            if (table.alive().size() == 1 && table.alive(id) != null) {
                announce();
            }
        });
        loop.repeat(Chance.upTo(settings.aliveInterval(), random), settings.aliveInterval(), this::announce);
        loop.repeat(
                Chance.upTo(settings.pullInterval(), random),
                settings.pullInterval(),
                () -> Chance.sample(table.alive(), settings.pullFanout(), random)
                        .forEach(member -> askForMembers(member.peer())));
        loop.repeat(TICK, TICK, () -> {
            table.sweep().forEach(dead -> askForMembers(dead.peer()));
            entryPoints.tick();
        });
        entryPoints.refresh();
    }

    public Roster roster() {
        return table;
    }

    /** True while this node has not yet heard what its bootstrap peers know, nor found them unreachable. */
    public boolean isFirstContactPending() {
        return entryPoints.isFirstContactPending();
    }

    private void announce() {
        own.renew(alive -> push(gossip.self(), alive, gossip.self().id()));
    }

    private void push(Member subject, SignedMessage alive, PkiId cameFrom) {
        List<Member> candidates = table.alive().stream()
                .filter(member -> !member.id().equals(cameFrom)
                        && !member.id().equals(subject.id())
                        && Disclosure.allows(gossip.self(), subject, member))
                .toList();
        for (Member to : Chance.sample(candidates, settings.pushFanout(), random)) {
            gossip.classic()
                    .send(
                            to.id(),
                            Disclosure.trim(gossip.self(), alive, to.peer()).bytes(),
                            Lane.CONTROL);
        }
    }

    private void askForMembers(Peer peer) {
        MembershipRequest.Builder request = MembershipRequest.newBuilder()
                .setSelfInformation(
                        Disclosure.trim(gossip.self(), own.current(), peer).envelope());
        send(peer, GossipMessage.newBuilder().setMemReq(request));
    }

    private void send(Peer to, GossipMessage.Builder message) {
        gossip.classic().send(to.id(), SignedMessage.unsigned(Tags.tagged(message)), Lane.CONTROL);
    }

    /** Runs {@code next} once the message is known to be old, or has been verified. */
    private void onAlive(Link from, SignedMessage message, Way way, Runnable next) throws InvalidDataException {
        Tags.check(message.content(), ContentCase.ALIVE_MSG);
        AliveMessage alive = message.content().getAliveMsg();
        if (!alive.hasMembership() || !alive.hasTimestamp()) {
            throw new InvalidDataException("its alive message lacks a member or a timestamp");
        }
        PkiId id = new PkiId(alive.getMembership().getPkiId());
        if (id.equals(gossip.self().id()) || !isWanted(alive, id, way)) {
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
                            if (isWanted(verified.content().getAliveMsg(), subject.id(), way)) {
                                accept(from, subject, verified, way);
                            }
                            next.run();
                        },
                        stranger -> {});
    }

    private boolean isWanted(AliveMessage alive, PkiId id, Way way) {
        return way == Way.LISTED_DEAD ? table.known(id) == null : table.isNews(alive);
    }

    private void accept(Link from, Peer subject, SignedMessage verified, Way way) throws InvalidDataException {
        // Another organisation's internal endpoint is none of our business, even if a careless sender left it on.
        SignedMessage message = Disclosure.trim(gossip.self(), verified, subject);
        Member member = describe(subject, message);
        if (Disclosure.allows(gossip.self(), member, gossip.self())) {
            table.put(member, message, way != Way.LISTED_DEAD);
            if (way == Way.PUSHED) {
                push(member, message, from.peer().id());
            }
        }
    }

    private Member describe(Peer subject, SignedMessage message) throws InvalidDataException {
        var membership = message.content().getAliveMsg().getMembership();
        Member before = table.known(subject.id());
        Endpoint internal = before == null ? null : before.internal();
        if (message.envelope().hasSecretEnvelope()) {
            internal = endpoint(Wire.parse(
                            Secret.parser(),
                            message.envelope().getSecretEnvelope().getPayload(),
                            "its secret")
                    .getInternalEndpoint());
        }
        return new Member(
                subject, internal, endpoint(membership.getEndpoint()), Member.Software.of(membership.getMetadata()));
    }

    private static @Nullable Endpoint endpoint(String text) throws InvalidDataException {
        return text.isEmpty()
                ? null
                : Endpoint.parse(text)
                        .orElseThrow(() -> new InvalidDataException("its endpoint \"" + text + "\" is not host:port"));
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
        onAlive(from, alive, Way.LISTED_ALIVE, () -> respond(from.peer(), nonce));
    }

    private void respond(Peer to, long nonce) {
        Member requester = table.known(to.id());
        if (requester == null) {
            // One of us has no external endpoint, and so must stay unknown to the other.
            gossip.disconnect(to.id());
            return;
        }
        MembershipResponse.Builder response = MembershipResponse.newBuilder()
                .addAlive(Disclosure.trim(gossip.self(), own.current(), to).envelope());
        for (MemberTable.Row row : table.rows()) {
            if (!row.member().id().equals(to.id()) && Disclosure.allows(gossip.self(), row.member(), requester)) {
                Envelope envelope =
                        Disclosure.trim(gossip.self(), row.message(), to).envelope();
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
            onAlive(from, SignedMessage.of(alive), Way.LISTED_ALIVE, () -> {});
        }
        for (Envelope dead : response.getDeadList()) {
            onAlive(from, SignedMessage.of(dead), Way.LISTED_DEAD, () -> {});
        }
    }

    private final class LinkWatch implements Links.Listener {
        /** Dialling again at once tells a dead process from a lost connection, long before its alive message expires. */
        @Override
        public void onReset(PkiId id, boolean broke) {
            Member member = table.alive(id);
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
