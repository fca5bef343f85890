package dev.blockvine.election.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Runs real elections between gossip nodes. The test controls which members each node sees, each
 * node's height, and whether it can reach ordering.
 */
class LeaderElectionTest {
    private SimNet net;

    /** The nodes, lowest PKI-ID first. */
    private List<Voter> voters;

    private static final class FakeDuty implements LeaderDuty {
        boolean pulling;
        boolean hasPulled;
        Duration failingFor = Duration.ZERO;
        long height = 1;

        @Override
        public void setLeading(boolean leading) {
            pulling = leading;
            hasPulled |= leading;
        }

        @Override
        public Duration failingFor() {
            return pulling ? failingFor : Duration.ZERO;
        }

        @Override
        public long height() {
            return height;
        }
    }

    private static final class Voter {
        final GossipNode node;
        final FakeDuty duty = new FakeDuty();
        Election election;
        FabricVoter fabricPeers = FabricVoter.EQUAL;

        Voter(GossipNode node) {
            this.node = node;
        }

        void start() {
            start(ElectionSettings.Mode.ELECTED);
        }

        void start(ElectionSettings.Mode mode) {
            election = new Election(
                    node.links(),
                    node.view(),
                    new ElectionSettings(mode, ElectionSettings.Timers.CLASSIC),
                    duty,
                    () -> false,
                    peer -> fabricPeers);
            election.start();
        }

        @Override
        public String toString() {
            return node.toString();
        }
    }

    private void boot(long seed, int count) {
        boot(seed, count, NetworkMember.Software.BLOCKVINE_RELAY);
    }

    /** Boots nodes that all see each other. The last node runs {@code lastSoftware}, and the others speak the relay. */
    private void boot(long seed, int count, NetworkMember.Software lastSoftware) {
        net = new SimNet(seed);
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", count);
        SimChannel channel = net.addChannel("main", org);
        List<SimMember> members = org.members().stream()
                .sorted(Comparator.comparing(member -> PkiId.of(member.signer().identity())))
                .toList();
        List<GossipNode> nodes = members.stream()
                .map(member -> GossipNode.boot(
                                net,
                                member,
                                member.equals(members.get(count - 1))
                                        ? lastSoftware
                                        : NetworkMember.Software.BLOCKVINE_RELAY)
                        .join(channel))
                .toList();
        GossipNode.introduce(nodes);
        nodes.forEach(GossipNode::startOverlays);
        voters = nodes.stream().map(Voter::new).toList();
    }

    private void electLowest(long seed, int count) {
        boot(seed, count);
        voters.forEach(Voter::start);
        awaitLeader(voter(0), voters, ofSeconds(5));
    }

    private Voter voter(int rank) {
        return voters.get(rank);
    }

    private List<Voter> from(int rank) {
        return voters.subList(rank, voters.size());
    }

    /** Runs until {@code leader} alone leads and pulls from ordering, and the rest of {@code among} follow it. */
    private Duration awaitLeader(Voter leader, List<Voter> among, Duration limit) {
        return net.sim().runUntil(leader + " leads " + among, limit, () -> leadsAlone(leader, among));
    }

    private static boolean leadsAlone(Voter leader, List<Voter> among) {
        return among.stream()
                .allMatch(voter -> voter.duty.pulling == (voter == leader)
                        && voter.election.isLeading() == (voter == leader)
                        && (voter == leader || voter.election.leader().equals(Optional.of(leader.node.peer()))));
    }

    private void assertLeaderStays(Voter leader, List<Voter> among) {
        assertThat(net.sim()
                        .advance(
                                ofSeconds(40),
                                () -> among.stream().anyMatch(voter -> voter.duty.pulling != (voter == leader))))
                .as("who pulls has changed")
                .isFalse();
    }

    @Seeded
    void theLowestIdWinsAndNobodyElseEverPulls(long seed) {
        electLowest(seed, 5);
        assertLeaderStays(voter(0), voters);
        assertThat(from(1)).noneMatch(voter -> voter.duty.hasPulled);
        assertThat(from(1)).filteredOn(voter -> voter.election.isDeputy()).containsExactly(voter(1), voter(2));
    }

    @Seeded
    void aWorkingLeaderIsKeptWhenALowerIdStarts(long seed) {
        boot(seed, 3);
        from(1).forEach(Voter::start);
        awaitLeader(voter(1), from(1), ofSeconds(5));
        voter(0).start();
        awaitLeader(voter(1), voters, ofSeconds(5));
        assertLeaderStays(voter(1), voters);
    }

    @Seeded
    void aSilentLeaderIsReplacedOnlyAfterItsTimeout(long seed) {
        electLowest(seed, 4);
        voter(0).node.crash();
        assertThat(awaitLeader(voter(1), from(1), ofSeconds(5))).isGreaterThan(ofSeconds(2));
    }

    @Seeded
    void aLeaderThatLeavesTheViewIsReplacedAtOnceAndItsSuccessorPullsDuringTheVote(long seed) {
        electLowest(seed, 4);
        voter(0).node.crash();
        from(1).forEach(voter -> voter.node.forget(voter(0).node));
        net.sim().run(ofMillis(100));
        assertThat(voter(1).duty.pulling).isTrue();
        assertThat(voter(1).election.isLeading()).isFalse();
        awaitLeader(voter(1), from(1), ofSeconds(1));
    }

    @Seeded
    void eachSideOfAPartitionHasALeaderAndTheLowerIdStaysAfterIt(long seed) {
        electLowest(seed, 4);
        net.sim().links().partition(List.of(voter(0).node.host(), voter(1).node.host()));
        awaitLeader(voter(2), from(2), ofSeconds(10));
        awaitLeader(voter(0), voters.subList(0, 2), ofSeconds(1));
        net.sim().links().heal();
        awaitLeader(voter(0), voters, ofSeconds(20));
    }

    @Seeded
    void ofTwoLeadersTheOneThatIsFarBehindGivesWay(long seed) {
        electLowest(seed, 2);
        net.sim().links().partition(List.of(voter(0).node.host()));
        voter(1).duty.height = 100;
        net.sim().run(ofSeconds(30));
        assertThat(voters).allMatch(voter -> voter.election.isLeading());
        voter(0).node.view().setHeight(voter(1).node, 100);
        net.sim().links().heal();
        awaitLeader(voter(1), voters, ofSeconds(20));
        assertLeaderStays(voter(1), voters);
    }

    @Seeded
    void aNodeThatStartsBehindStandsLater(long seed) {
        boot(seed, 3);
        for (Voter ahead : from(1)) {
            ahead.duty.height = 5;
            voter(0).node.view().setHeight(ahead.node, 5);
        }
        voters.forEach(Voter::start);
        awaitLeader(voter(1), voters, ofSeconds(5));
    }

    @Seeded
    void aLeaderThatCannotReachOrderingKeepsTryingUntilAnotherTakesOver(long seed) {
        electLowest(seed, 3);
        voter(0).duty.failingFor = ofSeconds(5);
        net.sim().always(() -> assertThat(voters).anyMatch(voter -> voter.duty.pulling));
        awaitLeader(voter(1), voters, ofSeconds(10));
        assertThat(voter(0).election.standsBack()).isTrue();
    }

    @Seeded
    void aLoneLeaderNeverYields(long seed) {
        electLowest(seed, 1);
        voter(0).duty.failingFor = ofMinutes(5);
        assertLeaderStays(voter(0), voters);
        assertThat(voter(0).election.standsBack()).isFalse();
    }

    @Seeded
    void aDeposedLeaderIsNotFollowedAlthoughItKeepsDeclaring(long seed) {
        electLowest(seed, 3);
        from(1).forEach(voter -> voter.election.depose(voter(0).node.peer(), "the test says so"));
        awaitLeader(voter(1), from(1), ofSeconds(2));
        assertLeaderStays(voter(1), from(1));
        assertThat(voter(0).election.isLeading()).isTrue();
    }

    @Seeded
    void aFollowerTakesOverOnlyFromALeaderThatHasLongWithheldABlock(long seed) {
        electLowest(seed, 3);
        Election follower = voter(2).election;
        assertThat(follower.deposeIfHeard(follower.allowedDelay().minusMillis(1), "too early"))
                .isFalse();
        assertThat(follower.deposeIfHeard(follower.allowedDelay(), "it withholds blocks"))
                .isTrue();
        follower.takeOver();
        awaitLeader(voter(2), from(1), ofSeconds(1));
        assertLeaderStays(voter(2), from(1));
    }

    @Test
    void takingOverWithoutDeposingIsAnIllegalTransition() {
        electLowest(1, 2);
        assertThatThrownBy(voter(1).election::takeOver).hasMessageContaining("no transition from FOLLOWER to LEADER");
    }

    @Seeded
    void aNodeThatIsSetToFollowNeverLeads(long seed) {
        boot(seed, 2);
        voter(0).start(ElectionSettings.Mode.FOLLOWER);
        voter(1).start();
        awaitLeader(voter(1), voters, ofSeconds(5));
        voter(1).node.crash();
        net.sim().run(ofSeconds(30));
        voter(0).election.takeOver();
        assertThat(voter(0).election.leader()).isEmpty();
        assertThat(voter(0).duty.hasPulled).isFalse();
    }

    @Seeded
    void aStaticLeaderPullsAtOnceAndTakesNoPartInTheElection(long seed) {
        boot(seed, 2);
        voter(0).start(ElectionSettings.Mode.STATIC_LEADER);
        assertThat(voter(0).duty.pulling).isTrue();
        voter(1).start();
        net.sim().run(ofSeconds(10));
        assertThat(voters)
                .allMatch(voter -> voter.duty.pulling && voter.election.leader().isEmpty());
    }

    @Seeded
    void oneClassicNodeMakesTheVoteRunAtFabricsPace(long seed) {
        boot(seed, 3, NetworkMember.Software.BLOCKVINE_CLASSIC);
        voters.forEach(Voter::start);
        assertThat(awaitLeader(voter(0), voters, ofSeconds(15)))
                .isGreaterThan(ElectionSettings.Timers.CLASSIC.voting());
        assertLeaderStays(voter(0), voters);
    }

    @Seeded
    void nodesBeyondTheSuccessorsFollowByDigest(long seed) {
        electLowest(seed, 12);
        assertLeaderStays(voter(0), voters);
        assertThat(voter(11).election.leader()).contains(voter(0).node.peer());
        assertThat(voter(11).election.allowedDelay())
                .isGreaterThan(voter(1).election.allowedDelay());
    }

    private static GossipMessage.Builder leadership(Voter author, boolean isDeclaration) {
        return author.node
                .links()
                .message()
                .setLeadershipMsg(LeadershipMessage.newBuilder()
                        .setPkiId(author.node.id().bytes())
                        .setTimestamp(author.node.gossip().timestamps().next())
                        .setIsDeclaration(isDeclaration));
    }

    @Seeded
    void aNodeThatProposesAndNeverDeclaresCannotBlockTheElection(long seed) {
        boot(seed, 2);
        ScriptedPeer hostile = new ScriptedPeer(voter(0).node);
        voter(0).node
                .runtime()
                .loop()
                .repeat(
                        Duration.ZERO,
                        ofMillis(200),
                        () -> hostile.sendSigned(voter(1).node.id(), leadership(voter(0), false)));
        voter(1).start();
        assertThat(awaitLeader(voter(1), from(1), ofSeconds(15))).isGreaterThan(ofSeconds(3));
    }

    @Seeded
    void aReplayedDeclarationKeepsNoLeaderAlive(long seed) {
        boot(seed, 2);
        ScriptedPeer replayer = new ScriptedPeer(voter(0).node);
        GossipMessage.Builder declaration = leadership(voter(0), true);
        voter(0).node
                .runtime()
                .loop()
                .repeat(
                        Duration.ZERO,
                        ofSeconds(1),
                        () -> replayer.sendSigned(voter(1).node.id(), declaration));
        voter(1).start();
        net.sim().run(ofSeconds(1));
        assertThat(voter(1).election.leader()).contains(voter(0).node.peer());
        awaitLeader(voter(1), from(1), ofSeconds(5));
    }

    @Test
    void unsignedDeclarationsAndThoseInAnothersNameAreRefused() {
        boot(1, 3);
        voter(2).start(ElectionSettings.Mode.FOLLOWER);
        ScriptedPeer hostile = new ScriptedPeer(voter(1).node);
        hostile.send(voter(2).node.id(), leadership(voter(1), true));
        hostile.sendSigned(voter(2).node.id(), leadership(voter(0), true));
        net.sim().run(ofSeconds(1));
        assertThat(voter(2).election.leader()).isEmpty();
        assertThat(voter(2).node.refused(Refusal.FORGED)).isEqualTo(1);
        assertThat(voter(2).node.refused(Refusal.MALFORMED)).isEqualTo(1);
    }

    @ParameterizedTest
    @EnumSource(FabricVoter.class)
    void aLeaderGivesWayToAHigherFabricIdOnlyIfThatPeerCannotHearIt(FabricVoter kind) {
        boot(1, 2, NetworkMember.Software.FABRIC);
        voter(0).fabricPeers = kind;
        voter(0).start();
        awaitLeader(voter(0), List.of(voter(0)), ofSeconds(15));
        new ScriptedPeer(voter(1).node).sendSigned(voter(0).node.id(), leadership(voter(1), true));
        net.sim().run(ofSeconds(1));
        assertThat(voter(0).duty.pulling).isEqualTo(kind != FabricVoter.DEAF);
    }

    @Seeded
    void noSequenceOfFaultsBreaksAnInvariantOrPreventsAgreementAfterwards(long seed) {
        electLowest(seed, 4);
        RandomGenerator random = new SplittableRandom(seed);
        for (int step = 0; step < 150; step++) {
            int rank = random.nextInt(4);
            Voter voter = voter(rank);
            Voter other = voter((rank + 1 + random.nextInt(3)) % 4);
            switch (random.nextInt(8)) {
                case 0 -> net.sim().links().partition(List.of(voter.node.host()));
                case 1 -> net.sim().links().heal();
                case 2 -> voter.duty.failingFor = ofSeconds(random.nextInt(10));
                case 3 -> voter.node.forget(other.node);
                case 4 -> voter.node.see(other.node);
                case 5 -> voter.election.depose(other.node.peer(), "the test says so");
                case 6 ->
                    new ScriptedPeer(other.node).sendSigned(voter.node.id(), leadership(other, random.nextBoolean()));
                default -> {
                    if (voter.election.deposeIfHeard(ofSeconds(30), "the test says so")) {
                        voter.election.takeOver();
                    }
                }
            }
            net.sim().run(ofMillis(random.nextInt(1500)));
        }
        net.sim().links().heal();
        voters.forEach(voter -> voter.duty.failingFor = Duration.ZERO);
        GossipNode.introduce(voters.stream().map(voter -> voter.node).toList());
        // A deposed node is ignored for up to an hour.
        net.sim()
                .runUntil(
                        "all follow one leader",
                        ofMinutes(65),
                        () -> voters.stream().anyMatch(leader -> leadsAlone(leader, voters)));
    }
}
