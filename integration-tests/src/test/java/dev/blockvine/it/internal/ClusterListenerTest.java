package dev.blockvine.it.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.cli.internal.check.NodeCheck;
import dev.blockvine.it.internal.TlsAuthority.Kind;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.NodeFiles;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.operations.LogControl;
import dev.blockvine.node.server.internal.operations.NodeDaemon;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Tests the cluster listener, which is an orderer's separate port for other orderers. The test has two Raft orderers,
 * which need each other to make a block. The channel lists their cluster listeners and the certificates that are set
 * under {@code General.Cluster}. Those certificates come from an authority that only the channel names.
 */
class ClusterListenerTest {
    private static final List<String> ORDERERS = List.of("orderer0", "orderer1");
    private static final String CLUSTER = "General.Cluster.";

    private final TlsAuthority authority = new TlsAuthority(Kind.P256);
    private final TlsAuthority ofRootCas = new TlsAuthority(Kind.P256);
    private final List<AutoCloseable> running = new ArrayList<>();
    private final List<Endpoint> listeners = new ArrayList<>();

    @TempDir
    Path temp;

    private NetworkFolder network;

    @AfterEach
    void stop() throws Exception {
        for (AutoCloseable each : running) {
            each.close();
        }
    }

    /** Writes the network, with cluster certificates that stay valid for {@code left}. */
    private void write(Duration left) throws Exception {
        NetworkPlan.Ordering raft = new NetworkPlan.Ordering(RaftConfig.TYPE, 2, 1, ofMillis(50));
        int count = NetworkPlan.portsFor(raft, List.of(1));
        List<Integer> ports = NetworkPlan.freePorts(count + 2);
        network = NetworkWriter.write(
                temp.resolve("net"), new NetworkPlan("mychannel", raft, List.of(1), ports.subList(0, count)));
        Path roots = Files.write(
                temp.resolve("ca.crt"), Pem.encode(ofRootCas.certificate()).toByteArray());
        ChannelPlan plan = new ChannelPlan(channel());
        ConfigGroup org = plan.group().getGroupsOrThrow("Orderer").getGroupsOrThrow("OrdererMSP");
        plan.putOrdererOrg(
                FabricMSPConfig.parseFrom(ConfigKeys.value(org, ConfigKeys.MSP, MSPConfig.parser())
                                .getConfig())
                        .toBuilder()
                        .addTlsRootCerts(Pem.encode(authority.certificate()))
                        .build(),
                ORDERERS.stream().map(node -> network.read(node).address()).toList());
        List<Consenter> consenters = new ArrayList<>();
        for (String node : ORDERERS) {
            Endpoint listener = new Endpoint(NetworkPlan.HOST, ports.get(count + listeners.size()));
            listeners.add(listener);
            IssuedCertificate server = install(node, "Server", authority.issue(Kind.P256, left, NetworkPlan.HOST));
            IssuedCertificate client = install(node, "Client", authority.issue(Kind.P256, left, "client"));
            YamlEdit.merge(
                    network.config(node),
                    "General: {Cluster: {ListenAddress: %s, ListenPort: %d, RootCAs: [%s]}}"
                            .formatted(listener.host(), listener.port(), roots));
            consenters.add(Consenter.newBuilder()
                    .setHost(listener.host())
                    .setPort(listener.port())
                    .setServerTlsCert(server.certificatePem())
                    .setClientTlsCert(client.certificatePem())
                    .build());
        }
        plan.orderBy(RaftConfig.TYPE, consenters, List.of());
        Files.write(
                network.genesis(),
                plan.genesis(Instant.now(), new SplittableRandom(1)).toByteArray());
    }

    private ChannelConfig channel() throws Exception {
        return ChannelConfig.of(
                LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis()))),
                new Trust(RealSignatures.fastest(), List.of()));
    }

    private IssuedCertificate install(String node, String side, IssuedCertificate issued) throws IOException {
        Path home = network.home(node);
        YamlEdit.set(
                network.config(node),
                CLUSTER + side + "Certificate",
                Files.write(home.resolve(side + ".crt"), issued.certificatePem().toByteArray())
                        .toString());
        YamlEdit.set(
                network.config(node),
                CLUSTER + side + "PrivateKey",
                Files.write(home.resolve(side + ".key"), issued.keyPem().toByteArray())
                        .toString());
        return issued;
    }

    private void startAndOrder() {
        List<LiveNode> nodes = ORDERERS.stream()
                .map(node -> LiveNode.start(network.read(node), List.of(network.genesis())))
                .toList();
        running.addAll(nodes);
        await().atMost(ofSeconds(60))
                .until(() -> nodes.stream()
                        .anyMatch(node -> node.status().getChannels(0).getLeading()));
    }

    /** Checks orderer0 with the given environment variables, and returns each finding as "SEVERITY setting: cause". */
    private List<String> check(Map<String, String> variables) throws Exception {
        NodeFile file = NodeFiles.read(network.config("orderer0"), variables);
        return NodeCheck.of(file, List.of(channel()), Clock.systemUTC(), Optional.empty()).all().stream()
                .map(finding -> finding.severity() + " " + finding.setting() + ": " + finding.cause())
                .toList();
    }

    @Test
    void consentersMeetWithTheirOwnCertificatesWhileClientsSeeTheGeneralOne() throws Exception {
        write(Duration.ofDays(100));
        // This orderer's general port has no TLS, as if it stood behind a proxy that ends TLS.
        YamlEdit.set(network.config("orderer1"), "General.TLS.Enabled", false);
        startAndOrder();
        for (String node : ORDERERS) {
            try (NodeClient client = network.connect(node)) {
                assertThat(client.status().getChannelsCount()).isEqualTo(1);
            }
        }
        assertThat(Cli.run("submit", network.root(), "--node", "orderer0", "--data", "x", "--wait")
                        .status())
                .isZero();

        assertThat(getsIntoTheClusterListener(ofRootCas)).isTrue();
        assertThat(getsIntoTheClusterListener(new TlsAuthority(Kind.P256))).isFalse();
    }

    private boolean getsIntoTheClusterListener(TlsAuthority issuer) {
        try (EchoRig rig = new EchoRig()) {
            TlsSettings.KeyChain own = issuer.settings(Kind.P256, "client").client();
            LiveRuntime client =
                    rig.runtime(new TlsSettings(own, own, List.of(authority.certificate()), List.of(), false));
            return EchoRig.start(client, listeners.get(1)).join().startsWith(MessageStream.UNKNOWN_METHOD);
        }
    }

    @Test
    void aReplacedClusterCertificateIsTakenUp() throws Exception {
        write(Duration.ofDays(100));
        LogControl fixed = new LogControl() {
            @Override
            public String spec() {
                return "info";
            }

            @Override
            public void setSpec(String spec) {}
        };
        running.add(
                NodeDaemon.start(network.read("orderer0"), List.of(network.genesis()), fixed, "test", ofMillis(100)));
        install("orderer0", "Server", authority.issue(Kind.P256, "renewed"));
        try (EchoRig rig = new EchoRig()) {
            LiveRuntime client = rig.runtime(authority.settings(Kind.P256, "client"));
            await().atMost(ofSeconds(30))
                    .until(() -> EchoRig.call(
                                    client, "renewed", listeners.get(0).port())
                            .startsWith(MessageStream.UNKNOWN_METHOD));
        }
    }

    @Test
    void aTimeShiftGivesALeaderAfterAllCertificatesHaveExpired() throws Exception {
        write(ofHours(-1));
        assertThat(check(Map.of()))
                .hasSize(2)
                .allMatch(
                        finding -> finding.matches("ERROR General.Cluster.(Server|Client)Certificate: .* expired .*"));
        for (String node : ORDERERS) {
            YamlEdit.set(network.config(node), CLUSTER + "TLSHandshakeTimeShift", "2h");
        }
        assertThat(check(Map.of()))
                .hasSize(2)
                .allMatch(finding -> finding.matches("WARNING .* TLSHandshakeTimeShift accept it, until .*"));
        startAndOrder();
    }

    @Test
    void checkHoldsTheClustersCertificatesToTheChannel() throws Exception {
        write(Duration.ofDays(100));
        assertThat(check(Map.of())).isEmpty();
        Path home = network.home("orderer0");
        String prefix = "ORDERER_GENERAL_CLUSTER_";
        assertThat(check(Map.of(
                        prefix + "CLIENTCERTIFICATE",
                        home + "/Server.crt",
                        prefix + "CLIENTPRIVATEKEY",
                        home + "/Server.key")))
                .singleElement()
                .asString()
                .startsWith("ERROR General.Cluster.ClientCertificate")
                .contains("for another key");
        assertThat(check(Map.of(
                        prefix + "SERVERCERTIFICATE",
                        home + "/Client.crt",
                        prefix + "SERVERPRIVATEKEY",
                        home + "/Client.key")))
                .singleElement()
                .asString()
                .startsWith("ERROR General.Cluster.ServerCertificate")
                .contains("for another key");
        assertThat(check(Map.of(prefix + "SERVERPRIVATEKEY", home + "/Client.key")))
                .satisfiesExactly(
                        first -> assertThat(first).startsWith("ERROR").contains("for another key"),
                        second -> assertThat(second)
                                .startsWith("WARNING " + prefix + "SERVERPRIVATEKEY")
                                .contains("the unencrypted key of General.Cluster.ServerCertificate"));
        assertThat(check(Map.of(
                        "ORDERER_GENERAL_LISTENPORT", "" + listeners.get(0).port(), prefix + "LISTENPORT", "1")))
                .singleElement()
                .asString()
                .startsWith("ERROR General.Cluster.ListenPort");
    }
}
