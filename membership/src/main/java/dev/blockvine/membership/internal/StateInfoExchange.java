package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.DigestGossip;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.hyperledger.fabric.protos.gossip.StateInfoPullRequest;
import org.hyperledger.fabric.protos.gossip.StateInfoSnapshot;
import org.jspecify.annotations.Nullable;

/**
 * Spreads the StateInfo messages of one channel. A <i>StateInfo</i> is a node's signed announcement that it is on the
 * channel, with its height.
 *
 * <p>Nodes that speak Blockvine's relay dialect get these messages through {@link DigestGossip}. Classic nodes, which speak only Fabric's gossip, get them by flooding. This node also asks a few classic nodes
 * for a snapshot of all the StateInfo that they hold. It does so in regular rounds, and soon after it meets a node
 * whose StateInfo it lacks. A node that has just joined also uses such requests to find its first few relay nodes on the channel.
 */
final class StateInfoExchange implements DigestGossip.Items {
    /**
     * While the channel's view has fewer members than this, a newly alive relay node may be asked
     * directly for its StateInfo. From this size on, DigestGossip is left to bring it.
     */
    private static final int FIRST_MEMBERS = 8;

    /**
     * Once in this many pull rounds, a relay node directly asks one member from which no StateInfo
     * has lately arrived. The node's neighbours could all be withholding that member's height.
     */
    private static final int ROUNDS_PER_PROBE = 8;

    private static final Duration INTRODUCTION_DELAY = ofMillis(100);

    private final ChannelLinks links;
    private final Gossip gossip;
    private final AliveMembers aliveMembers;
    private final MembershipSettings settings;

    private final RandomGenerator random;
    private final StateInfoTable table;
    private final Timestamps timestamps;
    private final ByteString ownMac;
    private final Set<PkiId> newlyAlive = new LinkedHashSet<>();
    private final ResettableTimer introductionTimer;
    private final DigestGossip digestGossip;
    private long publishedAtNanos;
    private long searchedAtNanos;
    private long rounds;

    /**
     * {@code publications} counts the StateInfo messages that this node has handed to workers for
     * signing. {@code newestSigned} is the highest of those numbers whose signature has come back.
     */
    private long publications;

    private long newestSigned;

    private @Nullable Supplier<StateInfoProperties> ownProperties;
    private @Nullable StoredMessage own;
    private @Nullable StateInfoProperties published;

    StateInfoExchange(ChannelLinks links, AliveMembers aliveMembers, MembershipSettings settings) {
        this.links = links;
        this.gossip = links.gossip();
        this.aliveMembers = aliveMembers;
        this.settings = settings;

        this.random = links.runtime().random();
        this.digestGossip = new DigestGossip(links.overlay(), Topic.TOPIC_STATE_INFO, this);
        this.table = new StateInfoTable(links, aliveMembers, digestGossip::announce);
        this.timestamps = links.gossip().timestamps();
        this.ownMac = gossip.self().id().channelMac(links.channel());
        this.introductionTimer = new ResettableTimer(links.runtime().loop(), this::introduceToNewlyAlive);
    }

    void start(Supplier<StateInfoProperties> properties) {
        ownProperties = properties;
        digestGossip.start();
        links.on(ContentCase.STATE_SNAPSHOT, this::onSnapshot);
        Consumer<PkiId> watch = links.runtime().guard(this::onMember);
        aliveMembers.addListener(watch);
        links.runtime().onClose(() -> aliveMembers.removeListener(watch));
        links.overlay()
                .start(() ->
                        table.members().stream().map(ChannelView.Entry::member).toList());
        table.addMemberListener(() -> links.overlay().onMembersChanged(table.size()));
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                table.remove(peer.id());
            }

            @Override
            public void onConfig(ChannelConfig config) {
                if (config.channel().equals(channel())) {
                    table.updateAll();
                }
            }
        });
        EventLoop loop = links.runtime().loop();
        loop.repeat(Duration.ZERO, settings.publishStateInfoInterval(), this::publish);
        loop.repeat(
                Randoms.upTo(settings.requestStateInfoInterval(), random),
                settings.requestStateInfoInterval(),
                this::pullRound);
        aliveMembers.alive().forEach(member -> onMember(member.id()));
    }

    ChannelLinks links() {
        return links;
    }

    String channel() {
        return links.channel();
    }

    ChannelView view() {
        return table;
    }

    private void onMember(PkiId id) {
        table.update(id);
        NetworkMember member = aliveMembers.alive(id);
        if (member == null) {
            return;
        }
        links.overlay().compareWith(member.peer());
        if (!gossip.sharesRelayWith(member) || table.size() < FIRST_MEMBERS) {
            newlyAlive.add(id);
            introductionTimer.setIfClear(INTRODUCTION_DELAY);
        }
    }

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        StoredMessage message = messageOf(subject);
        return message == null ? null : message.version();
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        ChannelView.Entry entry = table.get(subject);
        return entry == null
                ? messageOf(subject) != null && table.mayTell(to, subject)
                : DisclosurePolicy.allows(gossip.self(), entry.member(), aliveMembers, to);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        return requireNonNull(messageOf(subject)).bytes();
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        onStateInfo(from, message, true);
    }

    private @Nullable StoredMessage messageOf(PkiId subject) {
        return subject.equals(gossip.self().id()) ? own : table.message(subject);
    }

    private void introduceToNewlyAlive() {
        List<NetworkMember> unknown = readers()
                .filter(member -> newlyAlive.contains(member.id()) && table.get(member.id()) == null)
                .toList();
        newlyAlive.clear();
        for (NetworkMember member : Randoms.sample(unknown, settings.pullFanout(), random)) {
            if (own != null) {
                links.send(member.peer(), own.bytes(), Lane.CONTROL);
            }
            pullFrom(member);
        }
    }

    void publish() {
        EventLoop loop = links.runtime().loop();
        loop.checkOnLoop();
        StateInfoProperties now = requireNonNull(ownProperties).get();
        // Publish nothing if nothing has changed. If only the height or the oldest block has
        // changed, a node that does not lead waits for a longer interval, which grows with the
        // network. Its neighbours hear its height with every block anyway.
        if (now.equals(published)
                || (published != null
                        && now.hasRoleOf(published)
                        && !now.more().getLeading()
                        && !loop.hasPassed(slowed(settings.publishStateInfoInterval()), publishedAtNanos))) {
            return;
        }
        published = now;
        publishedAtNanos = loop.nanos();
        long number = ++publications;
        StateInfo.Builder info = StateInfo.newBuilder()
                .setPkiId(gossip.self().id().bytes())
                .setChannelMAC(ownMac)
                .setTimestamp(timestamps.next())
                .setProperties(now.properties());
        links.sign(GossipMessage.newBuilder().setStateInfo(info), signed -> {
            // Workers finish in any order, and an older StateInfo must not replace a newer one.
            if (number < newestSigned) {
                return;
            }
            newestSigned = number;
            own = StoredMessage.of(signed, info.getTimestamp());
            digestGossip.announce(gossip.self().id(), true);
            push(gossip.self(), signed, gossip.self().id());
        });
    }

    /**
     * Returns {@code round} stretched by {@link AliveMembers#pace}, less half a round. Callers
     * check the result only once a round, so taking off the half makes them act in the round that
     * is nearest to the stretched time.
     */
    private Duration slowed(Duration round) {
        return ofNanos((long) (round.toNanos() * (aliveMembers.pace() - 0.5)));
    }

    /**
     * Pushes a StateInfo to a few nodes that this node reaches only by Fabric's gossip. Nodes that are known to be on the channel are preferred, because a node that has not joined
     * the channel will not forward the message.
     */
    private void push(NetworkMember subject, SignedMessage message, PkiId cameFrom) {
        if (aliveMembers.classic().isEmpty()) {
            return;
        }
        List<NetworkMember> candidates = readers()
                .filter(member -> !member.id().equals(cameFrom)
                        && !member.id().equals(subject.id())
                        && DisclosurePolicy.isVisible(member.peer(), subject))
                .toList();
        List<NetworkMember> joined = candidates.stream()
                .filter(member -> table.get(member.id()) != null)
                .toList();
        ByteString bytes = message.bytes();
        Randoms.sample(joined.isEmpty() ? candidates : joined, settings.pushFanout(), random).stream()
                .filter(member -> !gossip.sharesRelayWith(member))
                .forEach(member -> links.send(member.peer(), bytes, Lane.CONTROL));
    }

    /**
     * Asks a few nodes for their StateInfo. If any alive node may read the channel but is not known
     * to be on it, at least one such node is asked. Groups of members that know nothing of each
     * other thus find each other.
     */
    private void pullRound() {
        if (!links.runtime().loop().hasPassed(slowed(settings.requestStateInfoInterval()), searchedAtNanos)
                && table.size() > 0) {
            return;
        }
        searchedAtNanos = links.runtime().loop().nanos();
        Map<Boolean, List<NetworkMember>> byJoined =
                readers().collect(Collectors.partitioningBy(member -> table.get(member.id()) != null));
        List<NetworkMember> joined = requireNonNull(byJoined.get(true));
        List<NetworkMember> outside = Randoms.sample(
                requireNonNull(byJoined.get(false)), Math.max(1, settings.pullFanout() - joined.size()), random);
        outside.forEach(this::pullFrom);
        Randoms.sample(joined, Math.max(1, settings.pullFanout() - outside.size()), random).stream()
                .filter(member -> !gossip.sharesRelayWith(member))
                .forEach(this::pullFrom);
        if (++rounds % ROUNDS_PER_PROBE == ROUNDS_PER_PROBE - 2) {
            table.forgetWhoWasHeard();
        } else if (rounds % ROUNDS_PER_PROBE == 0) {
            Randoms.sample(table.unheard(), 1, random).stream()
                    .filter(gossip::sharesRelayWith)
                    .forEach(this::pullFrom);
        }
    }

    private void pullFrom(NetworkMember member) {
        links.send(
                member.peer(),
                GossipMessage.newBuilder()
                        .setStateInfoPullReq(StateInfoPullRequest.newBuilder().setChannelMAC(ownMac)));
    }

    private Stream<NetworkMember> readers() {
        return aliveMembers.alive().stream().filter(member -> links.admits(member.peer()));
    }

    void onPullRequest(Link from) {
        if (!links.admits(from.peer())) {
            from.refuse(
                    Refusal.FORBIDDEN,
                    "a request for the members of channel " + channel(),
                    "its sender may not read that channel");
            return;
        }
        // This node's own StateInfo goes first, because a Fabric peer stops reading at the first
        // StateInfo of a node that it does not know.
        StateInfoSnapshot.Builder snapshot = StateInfoSnapshot.newBuilder();
        if (own != null && DisclosurePolicy.isVisible(from.peer(), gossip.self())) {
            snapshot.addElements(own.open().envelope());
        }
        NetworkMember requester = aliveMembers.alive(from.peer().id());
        for (ChannelView.Entry entry : requester != null && gossip.sharesRelayWith(requester)
                ? List.<ChannelView.Entry>of()
                : table.members()) {
            if (isOnOffer(entry.peer().id(), from.peer())) {
                snapshot.addElements(requireNonNull(table.message(entry.member().id()))
                        .open()
                        .envelope());
            }
        }
        links.send(from.peer(), links.message().setStateSnapshot(snapshot));
    }

    void onPushed(Link from, SignedMessage message) throws InvalidDataException {
        if (links.admits(from.peer())) {
            onStateInfo(from, message, true);
        }
    }

    private void onSnapshot(Link from, SignedMessage message) throws InvalidDataException {
        List<Envelope> elements = message.content().getStateSnapshot().getElementsList();
        if (elements.size() > Identities.MAX_IDENTITIES) {
            throw new InvalidDataException("it lists more than " + Identities.MAX_IDENTITIES + " members");
        }
        for (Envelope element : elements) {
            onStateInfo(from, SignedMessage.of(element), false);
        }
    }

    private void onStateInfo(Link from, SignedMessage message, boolean pushed) throws InvalidDataException {
        Tags.check(message.content(), ContentCase.STATE_INFO);
        StateInfo info = message.content().getStateInfo();
        PkiId id = new PkiId(info.getPkiId());
        if (!info.hasTimestamp()) {
            throw new InvalidDataException("its StateInfo has no timestamp");
        }
        if (id.equals(gossip.self().id()) || !table.isNews(info)) {
            return;
        }
        if (!info.getChannelMAC().equals(id.channelMac(channel()))) {
            throw new InvalidDataException("it holds a StateInfo of another channel");
        }
        links.verify(from, message.withoutSecret(), id, (subject, verified) -> {
            if (links.admits(subject)
                    && table.isNews(verified.content().getStateInfo())
                    && digestGossip.charge(from, subject, verified)) {
                table.put(subject.id(), verified);
                if (table.get(subject.id()) == null) {
                    digestGossip.announce(subject.id(), false);
                }
                NetworkMember member = aliveMembers.alive(subject.id());
                if (pushed && member != null) {
                    push(member, verified, from.peer().id());
                }
            }
        });
    }
}
