package dev.blockvine.it.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.membership.internal.MembershipSettings;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.pull.internal.PullSettings;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tests a peer's settings and files: each mistake gives one line with its cause and remedy, and each harmless variation
 * works.
 */
@Timeout(60)
class SettingsTest {
    @TempDir
    Path temp;

    private NetworkFolder network;
    private Path config;
    private Path crypto;

    @BeforeEach
    void write() throws IOException {
        network = NetworkWriter.write(
                temp.resolve("net"), NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(10, ofSeconds(1)), List.of(2)));
        config = network.config("peer0.org1");
        crypto = network.read("peer0.org1").mspFolder().getParent();
    }

    private void edit(String from, String to) throws IOException {
        assertThat(Files.readString(config)).contains(from);
        Files.writeString(config, Files.readString(config).replace(from, to));
    }

    private void refused(String... words) {
        Cli.run("peer", "--config", config, "--join", network.genesis()).failedInOneLine(2, words);
    }

    private PeerSettings settings(Map<String, String> environment) {
        return PeerFile.read(config, environment).settings();
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "orgLeader: false|orgLeader: true|both true",
                "orgLeader: false|orgLeader: maybe|peer.gossip.orgLeader cannot be \"maybe\"",
                "orgLeader: false|pullInterval: 4|with its unit",
                "orgLeader: false|pullPeerNum: -3|whole number",
                "orgLeader: false|aliveExpirationTimeout: 2s|several times aliveTimeInterval",
                "orgLeader: false|useLeaderElection: false|is set twice",
                "orgLeader: false|orgLeader: [false|is not valid YAML",
                "'bootstrap: '|'bootstrap: peer0 '|Write host:port",
                "relay:|rleay:|blockvine.rleay.enabled",
                "localMspId|localMspName|peer.localMspId is not set",
                "/msp|/nowhere|Point peer.mspConfigPath",
                "server.key|lost.key|Cannot read peer.tls.key.file",
                "tls/server.key|msp/keystore/priv_sk|does not belong to its certificate",
                "server.crt|server.key|no PEM certificate",
                "'fileSystemPath: data'|'fileSystemPath: core.yaml'|a file where a folder is needed"
            })
    void aWrongSettingIsNamed(String from, String to, String message) throws IOException {
        edit(from, to);
        refused(message);
    }

    @Test
    void aLegacyCodePageIsNamedAndNotGuessed() throws IOException {
        Files.writeString(config, "# Zürich\n" + Files.readString(config), StandardCharsets.ISO_8859_1);
        refused("neither UTF-8 nor UTF-16", "Save it as UTF-8");
    }

    @Test
    void aMissingSigningKeyIsNamed() throws IOException {
        Files.delete(crypto.resolve("msp/keystore/priv_sk"));
        refused("No key in", "keystore", "Put the certificate's private key there");
    }

    @Test
    void aBusyPortIsNamedAndLeavesTheLedgerFree() throws IOException {
        Endpoint address = network.read("peer0.org1").address();
        try (ServerSocket taken = new ServerSocket(address.port(), 1, InetAddress.getLoopbackAddress())) {
            refused("Cannot listen on 127.0.0.1:" + taken.getLocalPort(), "Stop the program");
        }
        LiveNode.start(network.read("peer0.org1"), List.of()).close();
    }

    @Test
    void joiningAgainChangesNothingAndAnotherGenesisIsRefused() throws IOException {
        for (List<Path> joins :
                List.of(List.of(network.genesis()), List.of(network.genesis(), network.genesis()), List.<Path>of())) {
            try (LiveNode node = LiveNode.start(network.read("peer0.org1"), joins)) {
                assertThat(node.status().getChannelsList())
                        .extracting(ChannelStatus::getHeight)
                        .containsExactly(1L);
            }
        }
        NetworkFolder other = NetworkWriter.write(
                temp.resolve("other"),
                NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(10, ofSeconds(1)), List.of(1)));
        Cli.run("peer", "--config", config, "--join", other.genesis()).failedInOneLine(2, "another genesis block");
        Cli.run("peer", "--config", config, "--join", config).failedInOneLine(2, "Cannot join", "block 0");
        Cli.run("orderer", "--config", network.config("orderer0"), "--join", other.genesis())
                .failedInOneLine(2, "Cannot order channel mychannel");
    }

    @Test
    void peersMeetWithTlsOff() {
        Map<String, String> plain = Map.of("CORE_PEER_TLS_ENABLED", "false");
        try (LiveNode first = LiveNode.start(PeerFile.read(config, plain), List.of(network.genesis()));
                LiveNode second = LiveNode.start(
                        PeerFile.read(network.config("peer1.org1"), plain), List.of(network.genesis()))) {
            await().atMost(ofSeconds(50))
                    .until(() -> Stream.of(first, second)
                            .allMatch(node -> node.status().getChannels(0).getMembersCount() == 1));
        }
    }

    @Test
    void anAdminEndpointBeyondLoopbackNeedsTls() {
        Map<String, String> open =
                Map.of("ORDERER_ADMIN_TLS_ENABLED", "false", "ORDERER_ADMIN_LISTENADDRESS", "0.0.0.0:9443");
        assertThatThrownBy(
                        () -> OrdererFile.read(network.config("orderer0"), open).admin())
                .hasMessageContaining("Set Admin.TLS.Enabled");
    }

    @Test
    void variablesOverrideTheFile() {
        PeerSettings settings = settings(Map.of(
                "CORE_PEER_GOSSIP_BOOTSTRAP",
                "[a:1, [::1]:2]",
                "CORE_BLOCKVINE_RELAY_ENABLED",
                "no",
                "CORE_BLOCKVINE_MEMORY_BLOCKBUFFER",
                "10 MB"));
        assertThat(settings.protocols().membership().bootstrap())
                .containsExactly(new Endpoint("a", 1), new Endpoint("::1", 2));
        assertThat(settings.relay()).isFalse();
        assertThat(settings.blockBufferBytes()).isEqualTo(10 << 20);
        assertThatThrownBy(() -> settings(Map.of("CORE_BLOCKVINE_RELAY", "false")))
                .hasMessageContaining("CORE_BLOCKVINE_RELAY is not a setting");
    }

    @Test
    void filesSavedOnWindowsMeanTheSame() throws IOException {
        PeerSettings plain = settings(Map.of());
        Trust trust = new Trust(RealSignatures.fastest());
        ByteString identity =
                network.read("peer0.org1").signer(trust).identity().bytes();
        edit("useLeaderElection: true", "USELEADERELECTION: Yes");
        Files.writeString(crypto.resolve("msp/signcerts/.DS_Store"), "stray");
        try (Stream<Path> files = Files.walk(crypto)) {
            for (Path file : Stream.concat(Stream.of(config), files)
                    .filter(Files::isRegularFile)
                    .toList()) {
                Files.writeString(file, Files.readString(file).replace("\n", "\r\n"), StandardCharsets.UTF_16);
            }
        }
        assertThat(settings(Map.of())).isEqualTo(plain);
        assertThat(network.read("peer0.org1").signer(trust).identity().bytes()).isEqualTo(identity);
        assertThat(network.read("peer0.org1").tls()).isNotNull();
    }

    @Test
    void fabricsSampleFilesLoad() {
        Path samples = Outside.fabricHome().resolve("config");
        PeerSettings peer =
                PeerFile.read(samples.resolve("core.yaml"), Map.of()).settings();
        assertThat(peer.protocols().election().mode()).isEqualTo(ElectionSettings.Mode.STATIC_LEADER);
        assertThat(peer.protocols().pull()).isEqualTo(PullSettings.DEFAULT);
        assertThat(peer.protocols().membership())
                .isEqualTo(MembershipSettings.standard(List.of(new Endpoint("127.0.0.1", 7051))));
        assertThat(NodeFiles.read(samples.resolve("orderer.yaml"), Map.of()).address())
                .isEqualTo(new Endpoint("127.0.0.1", 7050));
    }
}
