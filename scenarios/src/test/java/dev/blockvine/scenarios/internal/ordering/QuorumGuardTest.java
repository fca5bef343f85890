package dev.blockvine.scenarios.internal.ordering;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tests updates that change the consenters while some are down. The updates are sent to consenter 1, and the consenters
 * with the highest IDs are down.
 */
class QuorumGuardTest {

    private RealOrderers cluster;

    private void start(String type, int size, int down) {
        cluster = new RealOrderers(new SimNet(1), type, size, plan -> {});
        cluster.replicas().forEach(TestReplica::start);
        cluster.order(cluster.replica(1), ofSeconds(5));
        cluster.replicas().subList(size - down, size).forEach(TestReplica::crash);
    }

    private ChannelPlan.Edit edit(String verb, int id) {
        Consenter outsider = cluster.consenter(8);
        return switch (verb) {
            case "add" -> plan -> plan.addConsenter(cluster.consenter(id));
            case "remove" -> plan -> plan.removeConsenter(RealOrderers.addressOf(id));
            case "move" ->
                plan -> plan.setConsenters(cluster.tip().config().ordering().consenters().stream()
                        .map(each ->
                                each.getId() == id ? each.toBuilder().setPort(9).build() : each)
                        .toList());
            case "replace" ->
                plan -> {
                    plan.addConsenter(outsider);
                    plan.removeConsenter(id);
                };
            case "rotate" ->
                plan -> new ConsenterCertificates(
                                outsider.getIdentity(), outsider.getServerTlsCert(), outsider.getClientTlsCert())
                        .listIn(plan, cluster.tip().config(), RealOrderers.addressOf(id));
            default -> plan -> plan.setBatch(id, 1 << 20, 1 << 20, ofMillis(50));
        };
    }

    private BroadcastResponse send(int through, ByteString update) {
        List<BroadcastResponse> answers = cluster.replica(through).broadcast(List.of(update));
        cluster.sim().runUntil("an answer", ofSeconds(6), () -> !answers.isEmpty());
        return answers.get(0);
    }

    private void assertTaken(ByteString update) {
        BroadcastResponse answer = send(1, update);
        assertThat(answer.getStatus()).as(answer.getInfo()).isEqualTo(Status.SUCCESS);
        cluster.awaitOrdered(update, cluster.running(), ofSeconds(10));
    }

    private void assertRefused(ByteString update, String... words) {
        BroadcastResponse answer = send(1, update);
        assertThat(answer.getStatus()).isEqualTo(Status.BAD_REQUEST);
        assertThat(answer.getInfo()).contains("quorum loss").contains(words);
        cluster.order(cluster.replica(1), ofSeconds(10));
        assertThat(cluster.isOrdered(update)).isFalse();
    }

    @ParameterizedTest(name = "{0} of {1} with {2} down: {3} {4}")
    @CsvSource({
        "etcdraft, 3, 1, remove, 2, 1 of the 2",
        "etcdraft, 3, 1, remove, 1, 1 of the 2",
        "etcdraft, 3, 1, rotate, 2, 1 of the 3",
        "etcdraft, 3, 1, add, 4, 2 of the 4",
        "etcdraft, 5, 2, remove, 2, 2 of the 4",
        "BFT, 4, 1, rotate, 2, 2 of the 4",
        "BFT, 4, 1, add, 5, 3 of the 5",
        "BFT, 3, 1, remove, 2, 1 of the 2",
        "BFT, 7, 2, rotate, 1, 4 of the 7"
    })
    void anUpdateThatLeavesNoQuorumIsRefusedUntilTheOthersAreBack(
            String type, int size, int down, String verb, int id, String count) {
        start(type, size, down);
        ByteString update = cluster.update(edit(verb, id));
        assertRefused(
                update, count, "start or remove", RealOrderers.addressOf(size).toString());

        cluster.replicas().subList(size - down, size).forEach(TestReplica::start);
        assertTaken(update);
        cluster.order(cluster.replica(size), ofSeconds(20));
    }

    @ParameterizedTest(name = "{0} of {1} with {2} down: {3} {4}")
    @CsvSource({
        "etcdraft, 3, 1, remove, 3",
        "etcdraft, 3, 1, rotate, 3",
        "etcdraft, 3, 1, batch, 9",
        "etcdraft, 4, 1, remove, 2",
        "etcdraft, 4, 1, add, 5",
        "etcdraft, 2, 0, remove, 2",
        "etcdraft, 2, 0, rotate, 2",
        "etcdraft, 1, 0, add, 2",
        "BFT, 4, 1, remove, 4",
        "BFT, 4, 1, remove, 2",
        "BFT, 4, 1, rotate, 4",
        "BFT, 4, 1, batch, 9",
        "BFT, 4, 0, add, 5",
        "BFT, 2, 0, rotate, 2",
        "BFT, 1, 0, rotate, 1",
        "BFT, 1, 0, move, 1"
    })
    void anUpdateThatKeepsAQuorumOrCannotAvoidAPauseIsTaken(String type, int size, int down, String verb, int id) {
        start(type, size, down);
        assertTaken(cluster.update(edit(verb, id)));
    }

    @ParameterizedTest
    @CsvSource({"1, replace, 0 of the 1", "2, replace, 1 of the 2", "2, move, 1 of the 2"})
    void aTinyBftChannelIsNotHandedToAnAddressAtWhichNothingListens(int size, String verb, String count) {
        start("BFT", size, 0);
        assertRefused(cluster.update(edit(verb, size)), count, "join the new consenters");
    }

    @ParameterizedTest
    @CsvSource({"etcdraft, 3, 1", "BFT, 4, 1", "BFT, 1, 0"})
    void aNewConsenterCountsOnceItFollowsTheChannel(String type, int size, int down) {
        start(type, size, down);
        ByteString update = cluster.update(edit("add", size + 1));
        assertRefused(update, "join the new consenters (" + RealOrderers.addressOf(size + 1));

        TestReplica newcomer =
                cluster.addReplica(size + 1, RealOrderers.addressOf(size + 1).host());
        newcomer.start();
        assertTaken(update);
        cluster.order(newcomer, ofSeconds(20));
    }

    @Test
    void aNewBftConsenterDoesNotCountIfItIsListedWithTheCertificateOfAnother() {
        start("BFT", 3, 1);
        TestReplica newcomer = cluster.addReplica(4, RealOrderers.nameOf(4));
        newcomer.start();
        Consenter mistaken = cluster.consenter(4).toBuilder()
                .setIdentity(cluster.consenter(8).getIdentity())
                .build();

        assertRefused(
                cluster.update(plan -> plan.addConsenter(mistaken)),
                "2 of the 4",
                "list the certificate that " + RealOrderers.addressOf(4) + " signs with");

        assertTaken(cluster.update(edit("add", 4)));
        cluster.order(newcomer, ofSeconds(20));
    }

    @Test
    void newKeysForTwoOfFourBftConsentersAtOnceAreRefusedThoughAllAreUp() {
        start("BFT", 4, 0);
        List<Consenter> next = List.of(
                cluster.consenter(1),
                cluster.consenter(2),
                cluster.consenter(3).toBuilder()
                        .setIdentity(cluster.consenter(7).getIdentity())
                        .build(),
                cluster.consenter(4).toBuilder()
                        .setIdentity(cluster.consenter(8).getIdentity())
                        .build());
        assertRefused(cluster.update(plan -> plan.setConsenters(next)), "2 of the 4", "one key at a time");
    }

    /**
     * Consenters 3 and 4 cannot reach each other, so consenter 3 believes that too few consenters would be up after the
     * update. Consenter 1 reaches both, and accepts the update.
     */
    @Test
    void aConsenterThatWouldRefuseAnUpdateStillVotesForItOnceAnotherHasTakenIt() {
        start("BFT", 4, 0);
        cluster.sim()
                .links()
                .cut(
                        List.of(cluster.replica(3).host()),
                        List.of(cluster.replica(4).host()));
        ByteString update = cluster.update(edit("rotate", 2));
        assertThat(send(3, update).getInfo()).contains("quorum loss");

        assertTaken(update);
        assertThat(send(3, update).getStatus()).isEqualTo(Status.SUCCESS);
    }

    @Test
    void onlyEightUpdatesWaitForAnswersAtATime() {
        start("BFT", 4, 1);
        List<List<BroadcastResponse>> answers = Stream.generate(() -> cluster.update(edit("rotate", 2)))
                .limit(9)
                .map(update -> cluster.replica(1).broadcast(List.of(update)))
                .toList();
        cluster.sim().run(ofSeconds(6));
        assertThat(answers)
                .extracting(each -> each.get(0).getStatus())
                .containsOnly(Status.BAD_REQUEST, Status.SERVICE_UNAVAILABLE)
                .containsOnlyOnce(Status.SERVICE_UNAVAILABLE);
        assertTaken(cluster.update(edit("remove", 4)));
    }
}
