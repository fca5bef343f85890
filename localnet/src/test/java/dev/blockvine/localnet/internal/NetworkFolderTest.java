package dev.blockvine.localnet.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Writes networks and reads them back. No node is started, and no port is bound. */
class NetworkFolderTest {
    private static final int FIRST_PORT = 7050;
    private static final NetworkPlan.Ordering SOLO = NetworkPlan.Ordering.solo(10, ofSeconds(1));

    /**
     * The folder of a network that the tests share and do not change. It has four BFT orderers, one organisation of
     * three peers, and another of one peer.
     */
    @TempDir
    static Path shared;

    private static NetworkFolder network;

    @TempDir
    Path folder;

    @BeforeAll
    static void writeNetwork() throws IOException {
        network =
                NetworkWriter.write(shared, plan(new NetworkPlan.Ordering("BFT", 4, 25, ofMillis(300)), List.of(3, 1)));
    }

    private static NetworkPlan plan(NetworkPlan.Ordering ordering, List<Integer> peersPerOrg) {
        int ports = NetworkPlan.portsFor(ordering, peersPerOrg);
        return new NetworkPlan(
                "trade",
                ordering,
                peersPerOrg,
                IntStream.range(FIRST_PORT, FIRST_PORT + ports).boxed().toList());
    }

    private static ChannelConfig configOf(NetworkFolder network) throws IOException, InvalidDataException {
        LedgerBlock genesis = LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis())));
        return ChainTip.ofGenesis(genesis, network.read("orderer0").trust()).config();
    }

    private static List<Endpoint> addressesOf(List<String> nodes) {
        return nodes.stream().map(node -> network.read(node).address()).toList();
    }

    @Test
    void theGenesisBlockDescribesTheNodesThatWereWritten() throws IOException, InvalidDataException {
        ChannelConfig config = configOf(network);

        assertThat(config.channel()).isEqualTo("trade");
        assertThat(config.applicationOrgs()).containsOnlyKeys("Org1MSP", "Org2MSP");
        assertThat(config.ordering().batchSize().getMaxMessageCount()).isEqualTo(25);
        assertThat(config.ordering().batchTimeout()).isEqualTo(ofMillis(300));
        assertThat(config.ordering().quorum()).isEqualTo(3);
        assertThat(config.ordering().addresses())
                .extracting(OrderingConfig.Address::endpoint)
                .containsExactlyElementsOf(addressesOf(network.orderers()));
        assertThat(config.anchors())
                .extracting(ChannelConfig.Anchor::endpoint)
                .containsExactlyInAnyOrderElementsOf(addressesOf(List.of("peer0.org1", "peer1.org1", "peer0.org2")));
    }

    @Test
    void everyNodeHasKeysThatTheChannelAcceptsAndSettingsWithoutWarnings() throws IOException, InvalidDataException {
        ChannelConfig config = configOf(network);
        for (String node : network.nodes()) {
            NodeFile file = network.read(node);
            config.validate(file.signer(config.trust()).identity());
            assertThat(file.tls()).as(node).isNotNull();
            assertThat(SettingsReview.of(file)).as(node).isEmpty();
        }
    }

    @Test
    void everyPortOfThePlanIsUsedOnceAndOnLoopback() {
        List<Endpoint> listeners = new ArrayList<>();
        for (String node : network.nodes()) {
            NodeFile file = network.read(node);
            listeners.add(file.address());
            listeners.add(file.operations().orElseThrow().listen());
            if (file instanceof OrdererFile orderer) {
                listeners.add(orderer.admin().orElseThrow().address());
            }
        }

        assertThat(listeners)
                .containsExactlyInAnyOrderElementsOf(IntStream.range(FIRST_PORT, FIRST_PORT + 20)
                        .mapToObj(port -> new Endpoint("127.0.0.1", port))
                        .toList());
    }

    @Test
    void aPeerFindsItsOrganisationsUserAndAnOrdererOnlyItsAdmin() {
        NodeFile peer = network.read("peer0.org2");
        NodeFile orderer = network.read("orderer1");

        assertThat(NetworkFolder.userBeside(peer).orElseThrow().toString()).contains("User1@org2.example.com");
        assertThat(NetworkFolder.userOf(peer, peer.trust()).mspId()).isEqualTo("Org2MSP");
        assertThat(NetworkFolder.userBeside(orderer)).isEmpty();
        assertThat(NetworkFolder.adminBeside(orderer).orElseThrow().resolve("tls/client.key"))
                .exists();
    }

    @Test
    @DisabledOnOs(OS.WINDOWS)
    void onlyTheOwnerMayReadPrivateKeys() throws IOException {
        try (Stream<Path> files = Files.walk(shared)) {
            assertThat(files.filter(
                            file -> file.endsWith("priv_sk") || file.toString().endsWith(".key")))
                    .isNotEmpty()
                    .allSatisfy(key -> assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(key)))
                            .isEqualTo("rw-------"));
        }
    }

    @Test
    void nodesAreSelectedByNameAndAnUnknownNameIsRefused() {
        assertThat(network.select(List.of())).hasSize(8);
        assertThat(network.select(List.of("peer1.org1", "orderer0", "peer1.org1")))
                .containsExactly("peer1.org1", "orderer0");
        assertThatThrownBy(() -> network.select(List.of("peer9.org1")))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll("no node \"peer9.org1\"", "peer0.org2");
    }

    @Test
    void aNetworkStillWorksAfterItsFolderHasMoved() throws IOException, InvalidDataException {
        NetworkWriter.write(folder.resolve("here"), plan(SOLO, List.of(1)));
        NetworkFolder moved = NetworkFolder.open(Files.move(folder.resolve("here"), folder.resolve("there")));
        NodeFile peer = moved.read("peer0.org1");
        ChannelConfig config = configOf(moved);

        config.validate(peer.signer(config.trust()).identity());
        assertThat(peer.tls()).isNotNull();
    }

    @Test
    void aFolderThatIsNotEmptyIsLeftAlone() throws IOException {
        Files.writeString(folder.resolve("notes"), "mine");

        assertThatThrownBy(() -> NetworkWriter.write(folder, plan(SOLO, List.of(1))))
                .isInstanceOf(SetupException.class)
                .hasMessageContaining("is not empty");
        assertThat(folder.toFile().list()).containsExactly("notes");
    }

    @Test
    void nodesAreListedOrderersFirstInNaturalOrderAndOnlyWithSettings() throws IOException {
        List<String> nodes = List.of("orderer2", "orderer10", "peer2.org2", "peer10.org2", "peer0.org10");
        for (String node : nodes) {
            Files.createFile(Files.createDirectories(folder.resolve("nodes").resolve(node))
                    .resolve(node.startsWith("orderer") ? NetworkFolder.ORDERER_FILE : NetworkFolder.PEER_FILE));
        }
        Files.createDirectories(folder.resolve("nodes/leftover"));

        assertThat(NetworkFolder.open(folder).nodes()).isEqualTo(nodes);
        assertThat(NetworkFolder.open(folder).orderers()).containsExactly("orderer2", "orderer10");
    }

    @Test
    void aFolderWithoutNodesIsNoNetwork() {
        assertThatThrownBy(() -> NetworkFolder.open(folder))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll("holds no network", "blockvine init");
    }
}
