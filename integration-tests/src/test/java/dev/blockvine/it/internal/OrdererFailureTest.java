package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.files.MspFolder;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plants an exception in one of a leading orderer's two channels, on real threads and sockets. */
class OrdererFailureTest {
    private static final String MAIN = NetworkPlan.DEFAULT_CHANNEL;
    private static final String OTHER = "other";
    private static final Duration LIMIT = ofSeconds(60);

    private final List<Running> orderers = new ArrayList<>();
    private NetworkFolder network;

    private record Running(String name, LiveRuntime runtime, OrdererNode node) {
        ChannelStatus status(String channel) {
            return runtime.call(() -> node.channel(channel).owner().status());
        }
    }

    @AfterEach
    void stop() {
        for (Running orderer : orderers) {
            orderer.runtime.close();
            orderer.node.close();
        }
    }

    /** Starts an orderer that also has a solo channel of its own. */
    private void start(String name) throws Exception {
        OrdererFile file = (OrdererFile) network.read(name);
        Trust trust = file.trust();
        LedgerBlock genesis = LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis())));
        ChannelPlan plan = new ChannelPlan(OTHER);
        plan.putOrdererOrg(
                new MspFolder(file.mspFolder(), "the MSP").definition(file.mspId()), List.of(file.address()));
        plan.setBatch(1, 1 << 20, 2 << 20, ofMillis(50));
        LedgerBlock other = LedgerBlock.parse(plan.genesis(Instant.now(), new SplittableRandom(1)));
        LiveRuntime runtime = new LiveRuntime(name, file.tls(), file.transport());
        OrdererNode node = OrdererNode.open(
                runtime, trust, file.signer(trust), file.settings(), Engines.installed(), List.of(genesis, other));
        orderers.add(new Running(name, runtime, node));
        runtime.call(() -> {
            node.start();
            return node;
        });
    }

    private BroadcastResponse broadcast(Running orderer, String channel) throws Exception {
        NodeFile file = network.read(orderer.name);
        SigningIdentity signer = file.signer(file.trust());
        CompletableFuture<ByteString> answer = new CompletableFuture<>();
        orderer.runtime.call(() -> {
            MessageStream stream =
                    orderer.runtime.network().connect(file.address(), List.of()).open(Methods.BROADCAST);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    answer.complete(message);
                }

                @Override
                public void onClosed(String cause) {
                    answer.completeExceptionally(new IOException(cause));
                }
            });
            stream.send(EnvelopeDraft.of(
                            signer, HeaderType.MESSAGE, channel, ByteString.copyFromUtf8("data"), orderer.runtime)
                    .sign());
            return stream;
        });
        return BroadcastResponse.parseFrom(answer.get(LIMIT.toSeconds(), TimeUnit.SECONDS));
    }

    private Running awaitLeaderAmong(List<Running> candidates) {
        return await().atMost(LIMIT)
                .until(
                        () -> candidates.stream()
                                .filter(orderer -> orderer.status(MAIN).getLeading())
                                .findFirst(),
                        Optional::isPresent)
                .orElseThrow();
    }

    @ParameterizedTest
    @CsvSource({"BFT, 4", "etcdraft, 3"})
    void thatChannelAloneHaltsAndTheOtherConsentersGoOn(String engine, int consenters, @TempDir Path folder)
            throws Exception {
        network = NetworkWriter.write(
                folder,
                NetworkPlan.onFreePorts(new NetworkPlan.Ordering(engine, consenters, 1, ofMillis(50)), List.of(1)));
        for (String name : network.orderers()) {
            start(name);
        }
        Running victim = awaitLeaderAmong(orderers);
        List<Running> healthy =
                orderers.stream().filter(orderer -> !orderer.equals(victim)).toList();

        victim.runtime
                .loop()
                .execute(() -> victim.node
                        .channel(MAIN)
                        .owner()
                        .protocolScope()
                        .cpu()
                        .submit(
                                () -> {
                                    throw new IllegalStateException("planted");
                                },
                                result -> {}));
        await().atMost(LIMIT).until(() -> !victim.status(MAIN).getHalted().isEmpty());

        BroadcastResponse refusal = broadcast(victim, MAIN);
        assertThat(refusal.getStatus()).isEqualTo(Status.SERVICE_UNAVAILABLE);
        assertThat(refusal.getInfo()).contains("planted");
        assertThat(broadcast(victim, OTHER).getStatus()).isEqualTo(Status.SUCCESS);
        await().atMost(LIMIT).until(() -> victim.status(OTHER).getHeight() == 2);
        assertThat(broadcast(awaitLeaderAmong(healthy), MAIN).getStatus()).isEqualTo(Status.SUCCESS);
        await().atMost(LIMIT)
                .until(() -> healthy.stream()
                        .allMatch(orderer -> orderer.status(MAIN).getHeight() == 2));

        try (NodeClient client = network.connect(victim.name)) {
            NodeStatus status = client.status();
            assertThat(status.getChannelsList())
                    .extracting(ChannelStatus::getHalted)
                    .containsExactly("it failed with java.lang.IllegalStateException: planted", "");
            assertThat(status.getChannels(0).getHeight()).isEqualTo(1);
            assertThat(status.getChannels(0).getRole()).isEqualTo("consenter");
            assertThat(status.getFailures()).isEqualTo(1);
            assertThat(client.block(MAIN, SeekInfos.at(0)).number()).isZero();
        }
    }

    @Test
    void anExceptionOutsideTheChannelsIsCountedAndWarnedOf(@TempDir Path folder) throws Exception {
        network = NetworkWriter.write(
                folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofMillis(50)), List.of(1)));
        start(network.orderers().get(0));
        Running orderer = orderers.get(0);
        orderer.runtime.loop().execute(() -> {
            throw new IllegalStateException("planted");
        });
        NodeStatus status = orderer.runtime.call(orderer.node::status);
        assertThat(status.getFailures()).isEqualTo(1);
        assertThat(status.getWarningsList()).singleElement().asString().contains("IllegalStateException: planted");
        assertThat(broadcast(orderer, MAIN).getStatus()).isEqualTo(Status.SUCCESS);
    }
}
