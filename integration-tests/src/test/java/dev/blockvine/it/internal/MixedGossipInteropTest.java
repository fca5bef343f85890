package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.MemberStatus;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.hyperledger.fabric.client.Contract;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs Blockvine nodes and unmodified Fabric peers in one gossip network. Peers 0 and 1 are Fabric's, and the other
 * peers are Blockvine's.
 */
class MixedGossipInteropTest {
    private static final List<String> FABRIC = List.of("peer0.org1", "peer1.org1");
    private static final List<String> OURS = List.of("peer2.org1", "peer3.org1");
    private static final List<String> ORG1 =
            Stream.concat(FABRIC.stream(), OURS.stream()).toList();
    private static final Map<String, String> FOLLOWER = Map.of("CORE_PEER_GOSSIP_USELEADERELECTION", "false");

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private FabricNetwork ordering() throws Exception {
        FabricNetwork net = new FabricNetwork(temp, "raft", "gossip");
        for (String peer : OURS) {
            net.set(
                    peer,
                    "peer.gossip.bootstrap",
                    net.folder().read(FABRIC.get(0)).address() + " "
                            + net.folder().read(OURS.get(0)).address());
        }
        return net;
    }

    private static void start(FabricNetwork net, int blocks) throws Exception {
        net.startFabric(List.of("orderer0"));
        net.awaitOrdering();
        net.orderAndAwait(blocks, 1000, List.of());
    }

    private static void startOurs(FabricNetwork net, List<String> nodes, Map<String, String> environment)
            throws IOException {
        for (String node : nodes) {
            net.startBlockvine(node, environment);
        }
    }

    /**
     * Waits until the organisation has kept the same single leader for longer than any timer of the election, and
     * returns that leader.
     */
    private static String settledLeader(FabricNetwork net, List<String> org) {
        AtomicReference<List<String>> last = new AtomicReference<>();
        await("a settled election")
                .atMost(ofMinutes(3))
                .pollInterval(ofSeconds(1))
                .during(ofSeconds(25))
                .ignoreExceptions()
                .until(() -> {
                    List<String> now = net.leaders(org);
                    return now.equals(last.getAndSet(now)) && now.size() == 1;
                });
        return last.get().get(0);
    }

    private static void assertNothingDropped(FabricNetwork net, List<String> nodes) throws IOException {
        for (String node : nodes) {
            assertThat(net.client(node).status().getRefusedMap().values())
                    .as(node)
                    .containsOnly(0L);
        }
    }

    private static void awaitEndorsers(Contract accounts) {
        await().atMost(ofMinutes(1))
                .pollInterval(ofSeconds(2))
                .ignoreExceptions()
                .until(() -> accounts.submitTransaction("open", "a", "1") != null);
    }

    private static List<String> warnings(String log) {
        return log.lines()
                .filter(line -> line.matches(".* (WARN|ERRO|ERROR|PANI)\\b.*"))
                .toList();
    }

    @Test
    void aFabricLeaderFeedsBlockvineFollowersWhoCatchUpFromIt() throws Exception {
        try (FabricNetwork net = ordering()) {
            start(net, 500);
            net.startFabric(FABRIC);
            net.awaitBlock(FABRIC, 501);
            List<String> followers = List.of("peer2.org1", "peer3.org1", "peer2.org2");
            net.set("peer2.org2", "peer.gossip.bootstrap", "");
            startOurs(net, followers, FOLLOWER);
            net.awaitBlock(followers, 501);
            net.orderAndAwait(20, 1000, followers);
            assertThat(settledLeader(net, ORG1)).isIn(FABRIC);
            assertThat(net.status("peer2.org2").getMembersList())
                    .extracting(MemberStatus::getFabric)
                    .containsExactlyInAnyOrder(true, true, false, false);
            assertNothingDropped(net, followers);
        }
    }

    /**
     * Fabric's state transfer is off here, as it is by default. A Fabric peer that does not lead would then stop for
     * good if it were sent a block too far ahead of its height.
     */
    @Test
    void aBlockvineLeaderFeedsFabricFollowersWhoCatchUpFromIt() throws Exception {
        try (FabricNetwork net = ordering()) {
            for (String peer : FABRIC) {
                net.set(peer, "peer.gossip.useLeaderElection", false);
                net.set(peer, "peer.gossip.state.enabled", false);
            }
            start(net, 500);
            startOurs(net, OURS, Map.of());
            net.startFabric(FABRIC.subList(0, 1));
            net.awaitBlock(FABRIC.subList(0, 1), 501);
            // The second Fabric peer catches up while the first, which has every block so far, gets a burst of blocks
            // with a config block in it.
            net.startFabric(FABRIC.subList(1, 2));
            net.orderAndAwait(100, 1000, List.of());
            net.reconfigure(plan -> plan.setBatch(1, 1 << 20, 10 << 20, ofMillis(100)));
            net.orderAndAwait(100, 1000, ORG1);

            String leader = net.awaitLeader(OURS);
            net.killBlockvine(leader);
            net.orderAndAwait(50, 1000, FABRIC);
            for (String peer : FABRIC) {
                assertThat(net.folder().log(peer))
                        .content()
                        .doesNotContain("wasn't added to payload buffer", "fabricated block", "Starting delivery");
            }
        }
    }

    @Test
    void byDefaultABlockvineLeaderGivesWayToFabricsElection() throws Exception {
        try (FabricNetwork net = ordering()) {
            start(net, 5);
            startOurs(net, OURS, Map.of());
            net.awaitLeader(OURS);
            net.startFabric(FABRIC);
            assertThat(settledLeader(net, ORG1)).isIn(FABRIC);
            net.orderAndAwait(20, 1000, ORG1);
            for (String peer : FABRIC) {
                net.stopFabric(peer);
            }
            net.orderAndAwait(5, 1000, OURS);
        }
    }

    @Test
    void aFullMemberWinsElectionsAndServesState() throws Exception {
        try (FabricNetwork net = ordering()) {
            // Blocks are neither pushed nor pulled across organisations, so this peer can get them only by state
            // transfer.
            net.set("peer0.org2", "peer.gossip.useLeaderElection", false);
            start(net, 500);
            startOurs(net, OURS, Map.of("CORE_BLOCKVINE_FABRIC_FULLMEMBER", "true"));
            net.awaitBlock(OURS, 501);
            net.startFabric(List.of("peer0.org2"));
            net.awaitBlock(List.of("peer0.org2"), 501);

            String first = net.awaitLeader(OURS);
            for (String peer : FABRIC) {
                net.set(
                        peer,
                        "peer.gossip.bootstrap",
                        net.folder().read(first).address().toString());
            }
            net.startFabric(FABRIC);
            String second = settledLeader(net, ORG1);
            System.out.println("The leader was " + first + ", and with Fabric's peers it is " + second);
            net.orderAndAwait(20, 1000, ORG1);

            if (OURS.contains(second)) {
                net.killBlockvine(second);
            } else {
                net.stopFabric(second);
            }
            List<String> rest =
                    ORG1.stream().filter(node -> !node.equals(second)).toList();
            settledLeader(net, rest);
            net.orderAndAwait(20, 1000, rest);
        }
    }

    @Test
    void privateDataSucceedsEveryTimeAndStaysOffOurDisks() throws Exception {
        List<String> peers = List.of("peer0.org1", "peer1.org1", "peer0.org2", "peer1.org2");
        List<String> ours = List.of("peer2.org1", "peer3.org1", "peer2.org2", "peer3.org2");
        String secret = "a secret that only Fabric's peers may hold";
        try (FabricNetwork net = ordering();
                AccountsChaincode chaincode = new AccountsChaincode(net, peers)) {
            start(net, 1);
            net.startFabric(peers);
            startOurs(net, ours, Map.of());
            chaincode.deploy(peers);
            await().atMost(ofMinutes(1)).until(() -> net.status("peer2.org1").getMembersCount() == 7);
            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org1"))) {
                Contract accounts = client.network().getContract(AccountsChaincode.NAME);
                awaitEndorsers(accounts);
                for (int i = 0; i < 50; i++) {
                    accounts.newProposal("hide")
                            .addArguments("key" + i)
                            .putTransient("secret", secret)
                            .setEndorsingOrganizations("Org1MSP", "Org2MSP")
                            .build()
                            .endorse()
                            .submit();
                }
            }
            // A Fabric peer sends private data along with state transfer. The other Blockvine nodes are killed, so that
            // peer4 can catch up in no other way.
            for (String node : ours) {
                net.awaitBlock(List.of(node), net.newest("orderer0").number());
                assertNothingDropped(net, List.of(node));
                net.killBlockvine(node);
            }
            net.startBlockvine("peer4.org1", FOLLOWER);
            net.awaitBlock(List.of("peer4.org1"), net.newest("orderer0").number());

            assertThat(holds(net.folder().home("peer1.org2"), secret)).isTrue();
            for (String node :
                    Stream.concat(ours.stream(), Stream.of("peer4.org1")).toList()) {
                assertThat(holds(net.folder().home(node), secret)).as(node).isFalse();
            }
        }
    }

    private static boolean holds(Path folder, String text) throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                if (Files.readString(file, StandardCharsets.ISO_8859_1).contains(text)) {
                    return true;
                }
            }
        }
        return false;
    }

    /** A Fabric peer leads the first organisation, and a Blockvine node the second. */
    @Test
    void aMixedNetworkStaysUpForTenMinutesIdleAndThenWithLargeBlocks() throws Exception {
        List<String> peers = List.of("peer0.org1", "peer1.org1", "peer0.org2");
        List<String> ours = List.of("peer2.org1", "peer2.org2", "peer3.org2");
        List<String> all = Stream.concat(peers.stream(), ours.stream()).toList();
        try (FabricNetwork net = new FabricNetwork(temp, "raft", "gossip");
                AccountsChaincode chaincode = new AccountsChaincode(net, peers)) {
            net.setOrdering("BatchSize.AbsoluteMaxBytes", "30 MB");
            net.set("peer0.org2", "peer.gossip.useLeaderElection", false);
            // The Gateway pings every 10 s. Fabric's own nodes close a connection that pings so often, unless they are
            // set to allow it.
            net.set("orderer0", "General.Keepalive.ServerMinInterval", "5s");
            for (String peer : peers) {
                net.set(peer, "peer.keepalive.minInterval", "5s");
            }
            start(net, 1);
            net.startFabric(peers);
            startOurs(net, ours, Map.of());
            settledLeader(net, List.of("peer0.org1", "peer1.org1", "peer2.org1"));
            chaincode.deploy(peers);
            // Fabric 3 warns about the ping interval once for each node that its Gateway dials. The Gateway dials at
            // its first use.
            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org1"))) {
                awaitEndorsers(client.network().getContract(AccountsChaincode.NAME));
            }
            net.orderAndAwait(1, 1000, all);
            Map<String, Integer> settled = new HashMap<>();
            for (String node : all) {
                settled.put(node, Files.readString(net.folder().log(node)).length());
            }

            Callable<Boolean> fullViews = () -> net.status("peer2.org1").getMembersCount() == 5
                    && net.status("peer3.org2").getMembersCount() == 5;
            await().during(ofMinutes(5))
                    .atMost(ofMinutes(6))
                    .pollInterval(ofSeconds(5))
                    .until(fullViews);
            long endNanos = System.nanoTime() + ofMinutes(5).toNanos();
            long before = net.newest("orderer0").number();
            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org1"))) {
                while (System.nanoTime() - endNanos < 0) {
                    client.network()
                            .getContract(AccountsChaincode.NAME)
                            .submitTransaction("open", "a", "1", "x".repeat(20 << 20));
                    await().during(ofSeconds(10))
                            .atMost(ofMinutes(1))
                            .pollInterval(ofSeconds(2))
                            .until(fullViews);
                }
            }
            LedgerBlock last = net.newest("orderer0");
            assertThat(last.size()).isGreaterThan(20 << 20);
            assertThat(last.number() - before).isGreaterThan(10);
            net.awaitBlock(all, last.number());
            System.out.println(
                    "The mixed network ended at block " + net.newest("orderer0").number());

            for (String node : all) {
                String log = Files.readString(net.folder().log(node)).substring(settled.get(node));
                assertThat(warnings(log)).as(node).isEmpty();
                assertThat(
                                log.lines()
                                        .filter(
                                                line -> line.matches(
                                                        ".*(GossipStream|The link to peer[01].* closed|taken for dead|Membership view has changed).*")))
                        .as(node)
                        .isEmpty();
            }
        }
    }
}
