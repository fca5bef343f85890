package dev.blockvine.it.internal;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.NodeBuilder;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Tests how Fabric-X's block format is chosen: in a settings file, in the library and on the command line. */
@Timeout(60)
class FabricXSettingTest {
    private static final String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;
    private static final String PEER = "peer0.org1";

    @TempDir
    Path temp;

    private NetworkFolder network;

    @BeforeEach
    void write() throws IOException {
        network = NetworkWriter.write(
                temp.resolve("net"), NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(10, ofSeconds(1)), List.of(1)));
    }

    private SampleChain order() throws IOException, InvalidDataException {
        Trust trust = new Trust(RealSignatures.fastest(), List.of(CHANNEL));
        LedgerBlock written = LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis())));
        SampleChain chain = new SampleChain(
                new ChannelPlan(ChannelConfig.of(written, trust)),
                network.read(network.orderers().get(0)).signer(trust),
                trust,
                Instant.now(),
                new SplittableRandom(1));
        chain.add(100);
        chain.add(100);
        return chain;
    }

    private void list(String channels) throws IOException {
        Files.writeString(network.config(PEER), "\nblockvine.ledger.fabricXChannels: " + channels + "\n", APPEND);
    }

    @Test
    void aLedgerIsJoinedServedAndExportedOnlyInTheFormThatIsChosen() throws IOException, InvalidDataException {
        SampleChain chain = order();
        byte[] genesis = chain.block(0).bytes().toByteArray();
        NodeBuilder builder = Blockvine.builder().settings(network.config(PEER)).blockSource((channel, number) -> {
            if (number >= chain.tip().height()) {
                throw new IOException("there is no more");
            }
            return chain.block(number).bytes().toByteArray();
        });
        try (Blockvine node = builder.start()) {
            assertThatThrownBy(node.join(genesis)::join).hasMessageContaining(BlockForm.SETTING);
        }
        try (Blockvine node =
                builder.set(BlockForm.SETTING, "other, " + CHANNEL).start()) {
            Channel channel = node.join(genesis).join();
            await().until(() -> channel.status().height() == 3);
            Object[] tail = {"tail", "--config", network.config(PEER), "--from", "oldest", "--to", "newest"};
            Cli.run(tail).failedInOneLine(1, BlockForm.SETTING);
            list("[other, " + CHANNEL + "]");
            assertThat(Cli.run(tail).succeeded()).hasLineCount(3);
        }
        try (LiveNode listed = LiveNode.start(network.read(PEER), List.of())) {
            assertThat(listed.status().getChannels(0).getHeight()).isEqualTo(3);
        }
        PeerFile unlisted =
                PeerFile.read(network.config(PEER), Map.of("CORE_BLOCKVINE_LEDGER_FABRICXCHANNELS", "other"));
        assertThatThrownBy(() -> LiveNode.start(unlisted, List.of()))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll("Cannot open the ledger", BlockForm.SETTING);

        Path out = temp.resolve("out");
        Cli.run("verify", network.home(PEER)).failedInOneLine(1, "block 0", BlockForm.OPTION);
        Cli.run("export", network.home(PEER), "--out", out, "--fabric-x", CHANNEL)
                .succeeded();
        assertThat(Cli.run("verify", out, "--fabric-x", CHANNEL).succeeded()).contains("height 3");
    }

    @Test
    void whatIsNoChannelsNameIsRefused() throws IOException {
        list("[main, Other]");
        Cli.run("peer", "--config", network.config(PEER)).failedInOneLine(2, BlockForm.SETTING, "Other");
    }
}
