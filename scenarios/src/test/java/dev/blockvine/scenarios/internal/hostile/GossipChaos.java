package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.scenarios.internal.spread.ModelFabricPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Runs peers of which up to a third in each organisation are hostile from the first block to the end. The seed chooses
 * the network, the speed of its links, the size of its blocks and each hostile peer's attacks. One honest peer joins
 * late. {@link GossipJudge} checks the invariants.
 */
final class GossipChaos {
    private static final long CHAIN_BYTES = 3 << 20;

    /**
     * The largest fraction of a link's rate at which blocks are ordered. It is low because a relay parent sends a copy
     * to each child, and normally has up to eight children.
     */
    private static final double MOST_LOAD = 1 / 16.0;

    private final long seed;
    private final RealPeers net;
    private final Simulation sim;
    private final RandomGenerator random;
    private final TestChannel channel;
    private final List<TestOrg> orgs = new ArrayList<>();
    private final List<TestPeer> hostile = new ArrayList<>();
    private final List<TestPeer> classic = new ArrayList<>();
    private final List<SigningIdentity> revoked = new ArrayList<>();
    private final Map<TestPeer, MapItemSource> itemSources = new LinkedHashMap<>();
    private final Set<String> used = new TreeSet<>();
    private final TestPeer late;
    private final TestPeer fabric;
    private final long bitsPerSecond;
    private final int largestBytes;
    private final GossipJudge judge;

    /** The attacks of hostile peers. Each has a chance, in percent, of being used by a given hostile peer. */
    private enum Attack {
        HIDE_CONFIGS(40),
        OFFER_FALSE_STATE(40),
        RECUT(40),
        MANGLE(35),
        WITHHOLD_BLOCKS(10),
        DRIP(40),
        TRICKLE(30),
        CLAIM_AHEAD(35),
        CLAIM_BEHIND(8),
        CLAIM_JUST_AHEAD(10),
        ANSWER_WITH_JUNK(15),
        KEEP_NEWS(15),
        TAMPER_WITH_SECRETS(10),
        CLAIM_FALSE_STATES(15),
        LIST_MADE_UP(10),
        SEND_UNKNOWN_STATE_INFO(8),
        PAD_OWN_MESSAGES(8),
        TAKE_STRIPES(15),
        ONLY_PROPOSE(10),
        ALWAYS_DECLARE(15),
        WITHHOLD_ITEMS(50);

        final int percent;

        Attack(int percent) {
            this.percent = percent;
        }
    }

    GossipChaos(long seed) {
        this.seed = seed;
        net = new RealPeers(new SimNet(seed), 1);
        sim = net.sim();
        random = sim.random();
        orgs.add(net.addOrg("org1", random.nextInt(12) == 0 ? random.nextInt(9, 13) : random.nextInt(4, 8)));
        if (random.nextInt(4) == 0) {
            orgs.add(net.addOrg("org2", random.nextInt(1, 5)));
        }
        List<TestPeer> first = orgs.get(0).peers();
        late = first.get(first.size() - 1);
        orgs.forEach(this::chooseAttackers);
        fabric = random.nextInt(6) == 0 ? orgs.get(0).addPeer() : null;
        channel = net.addChannel("main", orgs.toArray(TestOrg[]::new));
        bitsPerSecond = (long) between(1e6, 1e9);
        largestBytes = (int) between(1e3, 1.2e6);
        sim.links().setLatency(ofNanos((long) between(2e5, 1.5e8)));
        judge = new GossipJudge(net, channel, hostile.size(), transferOf(largestBytes));
    }

    /**
     * Chooses an organisation's hostile peers. In half of the runs they have the lowest IDs, and so are the leader and
     * the peers next in line to lead.
     */
    private void chooseAttackers(TestOrg org) {
        List<TestPeer> others = Replicas.without(org.peers(), late);
        List<TestPeer> line = random.nextBoolean()
                ? others.stream().sorted(Comparator.comparing(TestPeer::id)).toList()
                : Randoms.sample(others, others.size(), random);
        hostile.addAll(line.subList(0, org.peers().size() / 3));
    }

    /** Runs the whole scenario, and returns its trace, which is a hash of every event. */
    long runToEnd() {
        try {
            start();
            hostile.forEach(this::turn);
            run();
            return sim.trace();
        } catch (AssertionError e) {
            throw new AssertionError(e.getMessage() + " [seed " + seed + ": " + this + "]", e);
        }
    }

    GossipJudge judge() {
        return judge;
    }

    private void start() {
        boolean isMixed = random.nextInt(8) == 0;
        if (random.nextInt(3) == 0) {
            channel.chain()
                    .signAsQuorum(IntStream.range(0, 4)
                            .mapToObj(i -> net.ordering().enrol("consenter" + i, Organisation.ORDERER))
                            .toList());
        }
        net.orderers().forEach(ScriptedOrderer::start);
        if (random.nextInt(4) == 0) {
            net.ordererHosts().get(0).setBandwidth(bitsPerSecond);
        }
        for (TestPeer peer : net.peers()) {
            peer.host().setBandwidth(bitsPerSecond * (random.nextBoolean() ? 1 : random.nextInt(1, 5)));
            if (isMixed && !peer.equals(late) && !hostile.contains(peer) && random.nextInt(3) == 0) {
                peer.setRelay(false);
                classic.add(peer);
            }
            if (peer.equals(fabric)) {
                judge.watch(new ModelFabricPeer(peer, channel, new ArrayList<>()));
            } else if (!peer.equals(late)) {
                enter(peer, Duration.ZERO);
            }
        }
        sim.run(ofSeconds(6));
        Stream.concat(
                        hostile.stream(),
                        itemSources.keySet().stream()
                                .filter(peer -> !hostile.contains(peer))
                                .limit(1))
                .forEach(peer -> IntStream.range(0, 3)
                        .forEach(i -> itemSources.get(peer).add(ByteString.copyFromUtf8("item " + i))));
        revoked.add(orgs.get(0).enrol("thief", Organisation.PEER));
    }

    private void enter(TestPeer peer, Duration joinTimeout) {
        ChainDigest application = classic.contains(peer) ? null : new ChainDigest();
        peer.startEmbedded(null);
        peer.enter(channel, application == null ? null : application.plan(hostile.size() + 1, joinTimeout), joined -> {
            if (!hostile.contains(peer)) {
                judge.watch(peer, application);
            }
            if (application != null) {
                itemSources.put(peer, MapItemSource.on(peer, channel));
            }
        });
    }

    private void turn(TestPeer peer) {
        HostilePeer attacker = new HostilePeer(peer, channel, sim);
        for (Attack attack : Attack.values()) {
            if (random.nextInt(100) < attack.percent) {
                used.add(peer + ":" + attack);
                use(attack, attacker);
            }
        }
    }

    private void use(Attack attack, HostilePeer attacker) {
        // A hostile peer's own messages may take a tenth of a link's rate. More would be a flood, against which nothing
        // is promised.
        int junkBytes = (int) Math.min(200_000, bitsPerSecond / 8 / 10);
        switch (attack) {
            case HIDE_CONFIGS -> attacker.hideConfigs(random.nextInt(1, 3));
            case OFFER_FALSE_STATE ->
                attacker.offerFalseState(Stream.concat(hostile.stream().map(TestPeer::signer), revoked.stream())
                        .toList());
            case RECUT -> attacker.host().meddle(HostileWire.recut(random));
            case MANGLE -> attacker.host().meddle(HostileWire.mangle(between(0.01, 0.5), random));
            case WITHHOLD_BLOCKS -> attacker.withholdBlocks();
            case DRIP -> attacker.host().pace(Drip.every(sim, ofMillis((long) between(200, 30_000))));
            case TRICKLE -> attacker.host().pace(HostileWire.trickle((long) between(500, (double) bitsPerSecond)));
            case CLAIM_AHEAD -> attacker.claimAhead((long) between(1, 10_000));
            case CLAIM_BEHIND -> attacker.claimAhead(-random.nextInt(1, 100));
            case CLAIM_JUST_AHEAD -> attacker.claimJustAheadOf(late);
            case ANSWER_WITH_JUNK -> attacker.answerWithJunk((long) between(1000, bitsPerSecond / 10.0));
            case KEEP_NEWS -> attacker.suppress(random.nextBoolean() ? RelayMessage::hasTold : RelayMessage::hasDigest);
            case TAMPER_WITH_SECRETS -> attacker.tamperWithSecrets(random.nextBoolean());
            case CLAIM_FALSE_STATES -> attacker.claimFalseStates();
            case LIST_MADE_UP -> attacker.listMadeUp((int) between(10, 2_000), ofSeconds(random.nextInt(4, 15)));
            case SEND_UNKNOWN_STATE_INFO -> attacker.sendUnknownStateInfo(junkBytes, ofSeconds(3));
            case PAD_OWN_MESSAGES -> {
                attacker.padOwnStateInfo(junkBytes / 16, ofSeconds(2));
                attacker.sendAppMessages(
                        Letter.newBuilder().setUnknownFields(HostilePeer.padding(junkBytes / 16)), ofSeconds(2), late);
            }
            case TAKE_STRIPES -> attacker.subscribeToEveryStripe();
            case ONLY_PROPOSE -> {
                attacker.neverDeclare();
                attacker.vote(false);
            }
            case ALWAYS_DECLARE -> attacker.vote(true);
            case WITHHOLD_ITEMS -> attacker.withholdItems();
        }
    }

    /**
     * Orders blocks for much longer than a peer is allowed to lag. A peer that gets blocks at even half the rate of
     * ordering then exceeds the allowed lag, and is caught.
     */
    private void run() {
        long endNanos = sim.nanos()
                + judge.boundBehindOrdering()
                        .plus(judge.boundBehindMembers().dividedBy(2))
                        .toNanos();
        Duration usual = ofMillis((long) between(400, 3000));
        long bytes = 0;
        boolean hasRevoked = false;
        boolean hasJoined = false;
        while (sim.nanos() < endNanos || !hasJoined) {
            if (!hasRevoked && channel.height() >= 5) {
                hasRevoked = true;
                channel.reconfigure(plan -> orgs.get(0).revoke(revoked.get(0), plan));
            } else if (random.nextInt(100) == 0) {
                channel.reconfigure(plan -> plan.setAcl("any" + channel.height(), "Readers"));
            }
            int size = bytes < CHAIN_BYTES && random.nextInt(4) == 0
                    ? largestBytes
                    : (int) between(100, Math.min(5000, largestBytes));
            bytes += size;
            channel.order(1, size);
            judge.onOrdered();
            Duration pause = ofNanos((long)
                    (transferOf(channel.chain().block(channel.height() - 1).size())
                                    .toNanos()
                            / MOST_LOAD));
            sim.run(usual.compareTo(pause) > 0 ? usual : pause);
            if (!hasJoined && channel.height() > 15) {
                hasJoined = true;
                enter(late, random.nextInt(4) == 0 ? Duration.ZERO : ofSeconds(20));
                judge.awaitJoin(late, transferOf(bytes));
            }
        }
        sim.runUntil("every honest node at the end of the chain", ofMinutes(5), judge::isSettled);
        sim.runUntil(
                "every honest node with the items that any of them has",
                ofMinutes(3),
                () -> itemSources.keySet().stream()
                                .filter(peer -> !hostile.contains(peer) && knowsAnHonestMember(peer))
                                .map(peer -> itemSources.get(peer).items.size())
                                .distinct()
                                .count()
                        <= 1);
        judge.checkAtEnd();
    }

    /**
     * Returns true if the peer has a way to learn of an honest peer. A joining peer whose bootstrap peers are all
     * hostile may never hear of an honest one.
     */
    private boolean knowsAnHonestMember(TestPeer peer) {
        return !hostile.containsAll(peer.org()
                        .peers()
                        .subList(0, Math.min(2, peer.org().peers().size())))
                || Replicas.without(net.peers(), hostile.toArray(TestPeer[]::new)).stream()
                        .anyMatch(peer::seesAlive);
    }

    private Duration transferOf(long bytes) {
        return ofNanos(bytes * 8_000_000_000L / bitsPerSecond);
    }

    /** Draws a random value in the range, with each order of magnitude equally likely. */
    private double between(double least, double most) {
        return least * Math.pow(most / least, random.nextDouble());
    }

    @Override
    public String toString() {
        return net.peers().size() + " peers, " + bitsPerSecond / 1000 + " kbit/s, blocks of up to " + largestBytes
                + " bytes, classic " + classic + ", " + used;
    }
}
