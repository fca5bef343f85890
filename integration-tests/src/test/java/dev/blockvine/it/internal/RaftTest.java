package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.proto.internal.wire.RaftHello;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** What is Raft's own, on Ratis in this JVM. */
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
