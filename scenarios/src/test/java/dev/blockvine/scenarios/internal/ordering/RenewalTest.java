package dev.blockvine.scenarios.internal.ordering;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import com.google.protobuf.ByteString;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests orderers that get new certificates. The cluster's audit verifies every block under the channel's configuration,
 * as a peer does.
 */
class RenewalTest {
    /** The source of the orderers' certificates, which are the same in every network. */
    private static final SimNet ORIGINALS = new SimNet(1);

    private static final Organisation ISSUER = ORIGINALS.ordering().organisation();
    private static final Instant SOON = Simulation.EPOCH.plus(ofMinutes(1));
    private static final Instant LATE = Simulation.EPOCH.plus(ofDays(365));

    /** The ID of an orderer that no channel in this test lists. */
    private static final int OUTSIDER = 8;

    private RealOrderers cluster;

    private static SigningIdentity signer(int id, Instant end) {
        SigningIdentity old = ORIGINALS.ordering().identity(RealOrderers.nameOf(id), Organisation.ORDERER);
        X509Certificate renewed =
                Renewals.renew(old.identity().certificate(), ISSUER.authority().own(), end);
        return assertDoesNotThrow(() -> ORIGINALS.trust().signer(old.msp(), renewed, old.key()));
    }

    private static X509Certificate tls(int id, Instant end) {
        return Renewals.renew(
                ORIGINALS.ordering().tlsCertificate(RealOrderers.nameOf(id)).certificate(),
                ISSUER.tlsAuthority().own(),
                end);
    }

    /** Describes consenter {@code id}, with certificates for the keys of the orderer {@code holder}. */
    private static Consenter consenter(int id, int holder, Instant end) {
        return ChannelPlan.consenter(
                id,
                RealOrderers.addressOf(id),
                ISSUER.mspId(),
                signer(holder, end).identity().pem(),
                Pem.encode(tls(holder, end)));
    }

    /** Starts a cluster whose nodes have certificates that expire soon, and whose channel lists those certificates. */
    private void start(String type, int size) {
        List<Consenter> listed = IntStream.rangeClosed(1, size)
                .mapToObj(id -> consenter(id, id, SOON))
                .toList();
        cluster = new RealOrderers(new SimNet(1), type, size, plan -> plan.orderBy(type, listed, List.of()));
        cluster.replicas().forEach(replica -> restart(replica, replica.id(), SOON));
        cluster.order(cluster.replica(1), ofSeconds(5));
    }

    private static void restart(TestReplica replica, int holder, Instant end) {
        replica.crash();
        replica.setSigner(signer(holder, end));
        replica.host().setCertificate(tls(holder, end));
        replica.start();
    }

    private void orderThroughEach() {
        for (TestReplica replica : cluster.running()) {
            assertThat(replica.status().getRole()).as("the role of " + replica).isEqualTo("consenter");
            cluster.order(replica, ofSeconds(20));
        }
    }

    private ChannelPlan.Edit list(int id, int holder) {
        Consenter entry = consenter(id, holder, LATE);
        return plan -> new ConsenterCertificates(
                        entry.getIdentity(), entry.getServerTlsCert(), entry.getClientTlsCert())
                .listIn(plan, cluster.tip().config(), RealOrderers.addressOf(id));
    }

    private void change(TestReplica through, ChannelPlan.Edit edit) {
        ByteString update = cluster.update(edit);
        through.broadcast(List.of(update));
        cluster.awaitOrdered(update, cluster.running(), ofSeconds(10));
        cluster.sim().run(ofSeconds(1));
    }

    @ParameterizedTest
    @CsvSource({"BFT, 4", "etcdraft, 3", "kafka, 2", "solo, 1"})
    void renewedOneAtATimeTheyGoOnPastTheEndOfTheListedCertificates(String type, int size) {
        start(type, size);
        for (TestReplica replica : cluster.replicas()) {
            restart(replica, replica.id(), LATE);
            orderThroughEach();
        }
        cluster.sim().run(ofMinutes(1));
        orderThroughEach();
        change(cluster.replica(size), plan -> plan.setAnchors("org1", List.of(RealOrderers.addressOf(OUTSIDER))));
        orderThroughEach();
    }

    @ParameterizedTest
    @CsvSource({"BFT, 4", "etcdraft, 3", "kafka, 2", "solo, 1"})
    void renewedAllAtOnceAfterTheEndTheyOrderAgainAndServeOneThatIsBehind(String type, int size) {
        start(type, size);
        TestReplica late = cluster.replica(size);
        if (size > 1) {
            late.crash();
        }
        for (int block = 0; block < 30; block++) {
            cluster.order(cluster.replica(1), ofSeconds(5));
        }
        cluster.replicas().forEach(TestReplica::crash);
        cluster.sim().run(ofMinutes(2));
        cluster.replicas().forEach(replica -> restart(replica, replica.id(), LATE));
        orderThroughEach();
    }

    @Test
    void oneBftUpdateListsAllRenewedCertificatesAndNodesWithEitherOneVote() {
        start("BFT", 4);
        restart(cluster.replica(1), 1, LATE);
        restart(cluster.replica(2), 2, LATE);
        change(
                cluster.replica(1),
                plan -> plan.setConsenters(IntStream.rangeClosed(1, 4)
                        .mapToObj(id -> consenter(id, id, LATE))
                        .toList()));
        cluster.replica(2).crash();
        orderThroughEach();
    }

    @Test
    void raftUpdatesListRenewedCertificatesOneAtATimeAlsoWithOneConsenterDown() {
        start(RaftConfig.TYPE, 3);
        restart(cluster.replica(1), 1, LATE);
        cluster.replica(3).crash();
        for (int id = 1; id <= 3; id++) {
            change(cluster.replica(1), list(id, id));
            orderThroughEach();
        }
    }

    @ParameterizedTest
    @CsvSource({"BFT, 4", "etcdraft, 3"})
    void aNewKeyCountsOnlyOnceItIsListedAndTheOldOneThenNoLonger(String type, int size) {
        start(type, size);
        TestReplica rotated = cluster.replica(1);
        TestReplica other = cluster.replica(2);
        restart(rotated, OUTSIDER, LATE);
        cluster.order(other, ofSeconds(20));
        assertThat(rotated.status().getRole()).isEqualTo("follower");

        change(other, list(1, OUTSIDER));
        orderThroughEach();

        restart(rotated, 1, LATE);
        cluster.order(other, ofSeconds(20));
        assertThat(rotated.status().getRole()).isEqualTo("follower");

        restart(rotated, OUTSIDER, LATE);
        cluster.replica(size).crash();
        orderThroughEach();
    }

    @ParameterizedTest
    @ValueSource(ints = {4, 5})
    void aNewBftKeyWithAnExpiredCertificateIsRefusedAtBroadcast(int id) {
        start("BFT", 4);
        cluster.replicas().forEach(replica -> restart(replica, replica.id(), LATE));
        cluster.sim().run(ofMinutes(2));
        List<Consenter> next = IntStream.rangeClosed(1, id)
                .mapToObj(each -> consenter(each, each == id ? OUTSIDER : each, SOON))
                .toList();
        List<BroadcastResponse> answers =
                cluster.replica(1).broadcast(List.of(cluster.update(plan -> plan.setConsenters(next))));
        cluster.sim().runUntil("an answer", ofSeconds(1), () -> !answers.isEmpty());
        assertThat(answers.get(0).getStatus()).isEqualTo(Status.BAD_REQUEST);
        assertThat(answers.get(0).getInfo())
                .contains("new key of the consenter " + RealOrderers.addressOf(id), "expired at " + SOON);

        change(cluster.replica(1), list(4, OUTSIDER));
    }

    @ParameterizedTest
    @ValueSource(strings = {"BFT", "etcdraft"})
    void anUpdateThatGivesTwoConsentersOneKeyIsRefused(String type) {
        start(type, 4);
        List<BroadcastResponse> answers = cluster.replica(1).broadcast(List.of(cluster.update(list(2, 3))));
        cluster.sim().runUntil("an answer", ofSeconds(1), () -> !answers.isEmpty());
        assertThat(answers.get(0).getStatus()).isEqualTo(Status.BAD_REQUEST);
        assertThat(answers.get(0).getInfo()).contains("would have the same key", "orderer2", "orderer3");
    }

    @ParameterizedTest
    @ValueSource(strings = {"BFT", "etcdraft"})
    void consentersThatAGenesisBlockGivesOneKeyAreToldApartByTheirCertificates(String type) {
        List<Consenter> listed =
                List.of(consenter(1, 1, LATE), consenter(2, 2, LATE), consenter(3, 3, SOON), consenter(4, 3, LATE));
        cluster = new RealOrderers(new SimNet(1), type, 4, plan -> plan.orderBy(type, listed, List.of()));
        restart(cluster.replica(1), 1, LATE);
        restart(cluster.replica(3), 3, SOON);
        restart(cluster.replica(4), 3, LATE);
        orderThroughEach();

        restart(cluster.replica(4), 3, LATE.plusSeconds(1));
        assertThat(cluster.replica(4).status().getRole()).isEqualTo("follower");
    }
}
