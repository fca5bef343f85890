package dev.blockvine.it.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.proto.internal.wire.RaftHello;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Tests what is special to the Raft engine, on Ratis in this JVM. */
class RaftTest {
    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path folder;

    private LiveRig rig;

    private void start(int orderers) throws IOException {
        rig = new LiveRig(
                LiveRig.write(
                        folder.resolve("net"), "mychannel", LiveRig.ordering(RaftConfig.TYPE, orderers, List.of())),
                false);
        rig.start(rig.all());
        rig.order(1, 10, 0, rig.all());
    }

    @AfterEach
    void stop() {
        rig.close();
    }

    private Path tlsCertificate(int node) {
        return rig.network.read(LiveRig.name(node)).mspFolder().resolveSibling("tls/server.crt");
    }

    private List<Path> raftFiles(int node, String prefix) {
        try (Stream<Path> files = Files.walk(rig.ledger(node).resolve("raft"))) {
            return files.filter(file -> file.getFileName().toString().startsWith(prefix))
                    .sorted()
                    .toList();
        } catch (IOException | UncheckedIOException deletedMeanwhile) {
            return raftFiles(node, prefix);
        }
    }

    private void change(int through, ChannelPlan.Edit edit, List<Integer> nodes) {
        List<ByteString> update = List.of(rig.update(edit));
        rig.broadcast(through, update);
        rig.awaitOrdered(update, nodes, Duration.ZERO);
    }

    @Test
    void theLogIsCompactedAndANodeThatMissedThatCatchesUpAndCanCarryTheMajority() throws IOException {
        start(3);
        int late = (rig.leader().orElseThrow() + 1) % 3;
        List<Integer> others = rig.all().stream().filter(node -> node != late).toList();
        rig.crash(List.of(late));
        rig.order(100, 500_000, others.get(0), others);
        rig.await(
                "the first segment to go",
                Duration.ZERO,
                () -> others.stream().allMatch(node -> raftFiles(node, "log_0-").isEmpty()));
        assertThat(Hashes.hex(ByteString.copyFrom(
                        Files.readAllBytes(raftFiles(others.get(0), "snapshot.").get(0)))))
                .isEqualTo("4256525300000001");

        rig.start(List.of(late));
        rig.order(1, 10, late, rig.all());
        assertThat(raftFiles(late, "snapshot.")).isNotEmpty();
        rig.crash(List.of(others.get(0)));
        rig.order(4, 10, late, List.of(late, others.get(1)));
    }

    @Test
    void consentersAreRemovedDownToOneAndAddedAgainWithEmptyDisks() throws IOException {
        start(3);
        int first = rig.leader().orElseThrow();
        int second = (first + 1) % 3;
        int last = (first + 2) % 3;
        List<BroadcastResponse> refused = rig.broadcast(last, List.of(rig.update(plan -> {
            plan.removeConsenter(rig.address(first));
            plan.removeConsenter(rig.address(second));
        })));
        rig.await("an answer", Duration.ZERO, () -> !refused.isEmpty());
        assertThat(refused.get(0).getInfo()).contains("only one Raft consenter");

        change(last, plan -> plan.removeConsenter(rig.address(first)), rig.all());
        rig.await("another leader", Duration.ZERO, () -> rig.leader().isPresent());
        rig.order(2, 10, second, rig.all());
        assertThat(rig.status(first).getRole()).isEqualTo("follower");
        rig.crash(List.of(first));

        change(last, plan -> plan.removeConsenter(rig.address(second)), List.of(second, last));
        rig.await(
                "Raft's own group to follow",
                Duration.ZERO,
                () -> rig.status(last).getLeading()
                        && rig.status(last).getWarningsList().stream().noneMatch(warning -> warning.contains("group")));
        rig.crash(List.of(second));
        rig.order(2, 10, last, List.of(last));

        Path config = Files.write(
                folder.resolve("config.block"),
                rig.chain().block(rig.chain().tip().lastConfig()).bytes().toByteArray());
        for (int node : List.of(first, second)) {
            rig.wipe(node);
            rig.start(node, node == first ? config : rig.network.genesis());
            ByteString certificate = KeyFiles.read(tlsCertificate(node), "it");
            Consenter consenter =
                    ChannelPlan.consenter(0, rig.address(node), "OrdererMSP", ByteString.EMPTY, certificate);
            change(last, plan -> plan.addConsenter(consenter), List.of(node, last));
            rig.order(2, 10, node, List.of(node, last));
        }
        rig.await(
                "Raft's own group to follow",
                Duration.ZERO,
                () -> rig.all().stream()
                        .allMatch(node -> rig.status(node).getWarningsList().stream()
                                .noneMatch(warning -> warning.contains("group"))));
        rig.crash(List.of(last));
        rig.order(2, 10, first, List.of(first, second));
    }

    /**
     * The channel lists TLS certificates that have expired, so consenters can recognise each other only by their public
     * keys.
     */
    @Test
    void consentersWhoseListedCertificatesHaveExpiredOrderWithRenewedOnesAndHaveThoseListed() throws IOException {
        NetworkFolder network =
                LiveRig.write(folder.resolve("net"), "mychannel", LiveRig.ordering(RaftConfig.TYPE, 3, List.of()));
        ExpiredListing.writeInto(network);
        rig = new LiveRig(network, false);
        rig.start(rig.all());
        rig.order(1, 10, 0, rig.all());

        int leader = rig.leader().orElseThrow();
        int renewed = (leader + 1) % 3;
        rig.crash(List.of(renewed));
        Renewals.renewFiles(
                network.read(LiveRig.name(renewed)).mspFolder(), Instant.now().plus(ofDays(100)));
        rig.start(List.of(renewed));
        rig.crash(List.of((leader + 2) % 3));
        List<Integer> up = List.of(leader, renewed);
        rig.order(2, 10, renewed, up);

        for (int node : up) {
            listCertificateOf(node, leader);
            rig.order(2, 10, renewed, up);
        }
    }

    @Test
    void aNewKeyIsRefusedUntilItIsListedAndItsConsenterThenGoesOnWithItsLog() throws IOException {
        start(3);
        int leader = rig.leader().orElseThrow();
        int rotated = (leader + 1) % 3;
        rig.crash(List.of(rotated));
        Renewals.replaceTlsKey(rig.network.read(LiveRig.name(rotated)).mspFolder());
        Object segment = firstSegment(rotated);
        rig.start(List.of(rotated));
        rig.await(
                "the leader to name the cause",
                Duration.ZERO,
                () -> rig.status(leader).getWarningsList().stream()
                        .anyMatch(warning -> warning.contains("not for the key that the channel lists")));
        assertThat(rig.status(rotated).getRole()).isEqualTo("follower");

        listCertificateOf(rotated, leader);
        rig.crash(List.of((leader + 2) % 3));
        rig.await(
                "its return", Duration.ZERO, () -> rig.status(rotated).getRole().equals("consenter"));
        rig.order(2, 10, rotated, List.of(leader, rotated));
        assertThat(firstSegment(rotated)).isEqualTo(segment);
    }

    /**
     * Returns the file system's ID (such as the inode) of the node's first Raft log segment. The ID changes only if the
     * file is replaced, as when a leader sends the log again. The file's name would not do, since it changes whenever
     * Ratis closes the segment.
     */
    private Object firstSegment(int node) throws IOException {
        BasicFileAttributes file = Files.readAttributes(raftFiles(node, "log_").get(0), BasicFileAttributes.class);
        return file.fileKey();
    }

    private void listCertificateOf(int node, int through) {
        ByteString certificate = KeyFiles.read(tlsCertificate(node), "it");
        change(
                through,
                plan -> new ConsenterCertificates(ByteString.EMPTY, certificate, certificate)
                        .listIn(plan, rig.chain().tip().config(), rig.address(node)),
                List.of(through, node));
    }

    @Test
    void aFollowerRefusesToRemoveARunningConsenterWhileAnotherIsDown() throws IOException {
        start(3);
        int leader = rig.leader().orElseThrow();
        int follower = (leader + 1) % 3;
        int down = (leader + 2) % 3;
        rig.crash(List.of(down));
        List<BroadcastResponse> answers =
                rig.broadcast(follower, List.of(rig.update(plan -> plan.removeConsenter(rig.address(leader)))));
        rig.await("an answer", Duration.ZERO, () -> !answers.isEmpty());
        assertThat(answers.get(0).getInfo())
                .contains("quorum loss", rig.address(down).toString());

        change(follower, plan -> plan.removeConsenter(rig.address(down)), List.of(leader, follower));
        rig.order(2, 10, follower, List.of(leader, follower));
    }

    @Test
    void aLeaderHandsOverUnderLoadAndNeverToAFollowerThatIsDown() throws IOException {
        start(3);
        int first = rig.leader().orElseThrow();
        List<ByteString> underWay = rig.transactions(60, 10);
        rig.broadcast(first, underWay);
        rig.await("the first of them", Duration.ZERO, () -> rig.chain().isOrdered(underWay.get(0)));
        int second = handOver(first);
        rig.awaitOrdered(underWay, rig.all(), Duration.ZERO);

        rig.crash(List.of(first));
        rig.await(
                "its link to fail",
                Duration.ZERO,
                () -> rig.status(second).getWarningsList().stream()
                        .anyMatch(warning -> warning.contains("cannot be reached")));
        int third = handOver(second);
        rig.order(2, 10, second, List.of(second, third));

        // The former leader is only a Raft follower now, so Raft gives it no reason to call the node that comes back.
        rig.start(List.of(first));
        rig.order(1, 10, first, rig.all());
        Awaitility.await()
                .atMost(Duration.ofSeconds(8))
                .untilAsserted(() -> assertThat(rig.status(second).getWarningsList())
                        .noneMatch(warning -> warning.contains("cannot be reached")));
    }

    private int handOver(int leader) {
        rig.handOver(leader);
        rig.await("another leader", Duration.ZERO, () -> rig.leader().orElse(leader) != leader);
        return rig.leader().orElseThrow();
    }

    @Test
    void onlyAConsentersTlsKeyOpensALinkAndATransactionAboveTheLogsLimitIsRefused() throws IOException {
        start(1);
        CompletableFuture<ByteString> answer = new CompletableFuture<>();
        try (LiveRuntime peer =
                new LiveRuntime("peer", rig.network.read("peer0.org1").tls())) {
            peer.loop().execute(() -> {
                MessageStream stream = peer.network()
                        .connect(
                                rig.address(0),
                                rig.chain()
                                        .tip()
                                        .config()
                                        .ordering()
                                        .addresses()
                                        .get(0)
                                        .tlsAuthorities())
                        .open(Methods.RAFT);
                stream.start(new MessageStream.Listener() {
                    @Override
                    public void onMessage(ByteString message) {
                        answer.complete(message);
                    }

                    @Override
                    public void onClosed(String cause) {}
                });
                stream.send(
                        RaftHello.newBuilder().setChannel("mychannel").build().toByteString());
            });
            assertThat(RaftFrame.parseFrom(answer.orTimeout(1, TimeUnit.MINUTES).join())
                            .getFailure())
                    .contains("no consenter with that TLS certificate");
        }

        change(0, plan -> plan.setBatch(3, 2 << 20, 50 << 20, ofMillis(50)), rig.all());
        List<BroadcastResponse> answers = rig.broadcast(0, rig.transactions(1, 17 << 20));
        rig.await("an answer", Duration.ZERO, () -> !answers.isEmpty());
        assertThat(answers.get(0).getInfo()).contains("this channel's log takes");
        rig.order(1, 15 << 20, 0, rig.all());
    }
}
