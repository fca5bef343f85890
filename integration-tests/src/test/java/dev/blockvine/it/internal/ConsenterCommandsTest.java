package dev.blockvine.it.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.ConsenterCertificates;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Tests the commands that change consenters, against orderers in this JVM. */
class ConsenterCommandsTest {
    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path folder;

    private NetworkFolder network;
    private final Map<Integer, LiveNode> running = new HashMap<>();

    @AfterEach
    void stop() {
        running.values().forEach(LiveNode::close);
    }

    private void write(String type, int orderers) throws IOException {
        network = LiveRig.write(folder.resolve("net"), "mychannel", LiveRig.ordering(type, orderers, List.of()));
    }

    private void start(int... nodes) {
        for (int node : nodes) {
            running.put(node, LiveNode.start(network.read(LiveRig.name(node)), List.of(network.genesis())));
        }
    }

    private Endpoint address(int node) {
        return network.read(LiveRig.name(node)).address();
    }

    private ChannelStatus status(int node) {
        return running.get(node).status().getChannels(0);
    }

    private void order(int through) {
        Cli.run("submit", network.root(), "--node", LiveRig.name(through), "--data", "x", "--wait")
                .succeeded();
    }

    private Path msp(int node) {
        return network.read(LiveRig.name(node)).mspFolder();
    }

    private Path file(String name, X509Certificate certificate) throws IOException {
        return Files.write(folder.resolve(name), Pem.encode(certificate).toByteArray());
    }

    private void dialWith(int node, IssuedCertificate client) throws IOException {
        Path config = network.config(LiveRig.name(node));
        Path key = Files.write(folder.resolve(node + ".key"), client.keyPem().toByteArray());
        YamlEdit.set(
                config,
                "General.Cluster.ClientCertificate",
                file(node + ".crt", client.certificate()).toString());
        YamlEdit.set(config, "General.Cluster.ClientPrivateKey", key.toString());
    }

    private ChannelConfig genesis() throws Exception {
        return ChannelConfig.of(
                LedgerBlock.parse(KeyFiles.read(network.genesis(), "genesis")), new Trust(RealSignatures.fastest()));
    }

    private void editGenesis(ChannelPlan.Edit edit) throws Exception {
        ChannelPlan plan = new ChannelPlan(genesis());
        edit.apply(plan);
        Files.write(
                network.genesis(),
                plan.genesis(Instant.now(), new SplittableRandom(0)).toByteArray());
    }

    /** Writes a Raft network with a short tick, so that its first election comes soon. */
    private void writeRaft(int orderers) throws Exception {
        write(RaftConfig.TYPE, orderers);
        ConsensusType consensus = genesis().ordering().consensus();
        ConfigMetadata.Builder metadata = RaftConfig.metadataOf(consensus).toBuilder();
        metadata.getOptionsBuilder().setTickInterval("50ms");
        editGenesis(plan -> plan.setConsensus(consensus.toBuilder()
                .setMetadata(metadata.build().toByteString())
                .build()));
    }

    private void listInGenesis(int node, IssuedCertificate client) throws Exception {
        ChannelConfig config = genesis();
        editGenesis(plan -> new ConsenterCertificates(ByteString.EMPTY, ByteString.EMPTY, client.certificatePem())
                .listIn(plan, config, address(node)));
    }

    private Cli channel(String command, Object... options) {
        return Cli.run(
                Stream.concat(Stream.of("channel", command, network.root(), "--node", "orderer0"), Stream.of(options))
                        .toArray());
    }

    private ChannelConfig config() throws IOException {
        try (NodeClient client = network.connect("orderer0")) {
            return client.configAt(client.block("mychannel", SeekInfos.NEWEST));
        }
    }

    private RaftConfig.RaftConsenter listed(int node) throws Exception {
        return RaftConfig.of(config()).members().get(node);
    }

    private void awaitRole(int node, String role) {
        await().atMost(ofSeconds(60)).until(() -> status(node).getRole().equals(role));
    }

    @Test
    void aRaftConsenterKeepsItsOwnClientCertificateAndCountsOnlyWithTheListedKey() throws Exception {
        writeRaft(3);
        IssuedCertificate own = Renewals.withNewTlsKey(msp(2), 1);
        dialWith(2, own);
        listInGenesis(2, own);
        start(0, 1, 2);
        order(0);

        for (int node : List.of(1, 2)) {
            X509Certificate renewed = Renewals.renewTls(msp(node), Instant.now().plus(ofDays(100)));
            channel("update-consenter", "--address", address(node), "--tls-cert", file("renewed.crt", renewed))
                    .succeeded();
            assertThat(listed(node).server()).isEqualTo(renewed);
            assertThat(listed(node).client()).isEqualTo(node == 2 ? own.certificate() : renewed);
        }

        IssuedCertificate next = Renewals.withNewTlsKey(msp(2), 2);
        Path nextFile = file("next.crt", next.certificate());
        X509Certificate server = listed(2).server();
        channel("update-consenter", "--address", address(2), "--client-tls-cert", nextFile)
                .succeeded();
        assertThat(listed(2)).isEqualTo(new RaftConfig.RaftConsenter(address(2), next.certificate(), server));
        awaitRole(2, "follower");
        assertThat(status(2).getWarningsList())
                .anySatisfy(warning ->
                        assertThat(warning).contains("only follows", "another TLS client key", "--client-tls-cert"));

        Path other = file("other.crt", Renewals.withNewTlsKey(msp(1), 3).certificate());
        channel("update-consenter", "--address", address(1), "--client-tls-cert", other)
                .failedInOneLine(1, "quorum loss", address(2).toString());

        running.remove(2).close();
        dialWith(2, next);
        start(2);
        awaitRole(2, "consenter");
        order(2);
        assertThat(status(2).getWarningsList()).noneMatch(warning -> warning.contains("another TLS"));
    }

    @Test
    void theOnlyRaftConsenterOrdersWithAnUnlistedClientKeyAndWarns() throws Exception {
        writeRaft(1);
        dialWith(0, Renewals.withNewTlsKey(msp(0), 1));
        start(0);
        order(0);
        assertThat(status(0).getWarningsList())
                .anySatisfy(warning -> assertThat(warning).contains("could not call a second consenter"));
    }

    @Test
    void aConsenterIsAddedAndRemovedWithAnEndpointOtherThanItsAddress() throws Exception {
        writeRaft(1);
        start(0);
        order(0);
        List<Integer> ports = NetworkPlan.freePorts(2);
        Endpoint address = new Endpoint(NetworkPlan.HOST, ports.get(0));
        Endpoint endpoint = new Endpoint(NetworkPlan.HOST, ports.get(1));
        Path server = file("server.crt", Renewals.withNewTlsKey(msp(0), 1).certificate());
        X509Certificate client = Renewals.withNewTlsKey(msp(0), 2).certificate();
        channel(
                        "add-consenter",
                        "--org",
                        "OrdererMSP",
                        "--address",
                        address,
                        "--endpoint",
                        endpoint,
                        "--tls-cert",
                        server,
                        "--client-tls-cert",
                        file("client.crt", client))
                .succeeded();
        assertThat(listed(1).address()).isEqualTo(address);
        assertThat(listed(1).client()).isEqualTo(client);
        assertThat(config().ordering().addresses())
                .extracting(OrderingConfig.Address::endpoint)
                .containsExactly(address(0), endpoint);

        channel("remove-consenter", "--address", address, "--endpoint", address)
                .failedInOneLine(1, "lists the endpoint " + address);
        channel("remove-consenter", "--address", address, "--endpoint", endpoint)
                .succeeded();
        assertThat(RaftConfig.of(config()).addresses()).containsExactly(address(0));
        assertThat(config().ordering().addresses())
                .extracting(OrderingConfig.Address::endpoint)
                .containsExactly(address(0));
    }

    /**
     * The running orderer reads the whole transaction before it refuses, so the call to the stopped orderer fails
     * first. The command must still report the refusal.
     */
    @Test
    void aBftRefusalIsNotHiddenByAnOrdererThatIsDown() throws Exception {
        write("BFT", 2);
        start(1);
        try (NodeClient client = network.connect("orderer1");
                Submitter submitter = client.submitter(client.block("mychannel", SeekInfos.NEWEST))) {
            ByteString malformed = ByteString.copyFrom(new byte[4 << 20]);
            assertThatThrownBy(() -> submitter.submit(List.of(malformed)))
                    .hasMessageContaining(address(1) + " answers BAD_REQUEST");
        }
    }
}
