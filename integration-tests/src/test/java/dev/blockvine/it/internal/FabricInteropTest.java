package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Blockvine against the Fabric release in FABRIC_HOME. */
class FabricInteropTest {
    private static final List<String> PEERS = List.of("peer0.org1", "peer1.org1", "peer0.org2", "peer1.org2");

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    static void awaitBlock(FabricNetwork net, List<String> nodes, long number) {
        for (String node : nodes) {
            await(node + " at block " + number)
                    .atMost(ofMinutes(4))
                    .pollInterval(ofMillis(500))
                    .ignoreExceptions()
                    .until(() -> net.newest(node).number() >= number);
        }
    }

    private static String awaitLeader(FabricNetwork net, List<String> org) {
        return await().atMost(ofMinutes(1))
                .until(
                        () -> {
                            List<String> leaders = new ArrayList<>();
                            for (String peer : org) {
                                if (net.status(peer).getLeading()) {
                                    leaders.add(peer);
                                }
                            }
                            return leaders;
                        },
                        leaders -> leaders.size() == 1)
                .get(0);
    }

    @ParameterizedTest
    @ValueSource(strings = {"raft", "bft"})
    void fourPeersEndWithTheOrderersChainThroughAKilledLeader(String consensus) throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp, consensus, "gossip")) {
            net.startFabric(net.orderers());
            for (String peer : PEERS) {
                net.startBlockvine(peer, Map.of());
            }
            net.awaitOrdering();
            FutureTask<Void> load = new FutureTask<>(() -> {
                net.order(699);
                return null;
            });
            new Thread(load).start();
            awaitBlock(net, PEERS, 100);

            String leader = awaitLeader(net, PEERS.subList(0, 2));
            net.killBlockvine(leader);
            load.get();
            net.order(100);
            awaitBlock(net, PEERS.stream().filter(peer -> !peer.equals(leader)).toList(), 800);
            net.startBlockvine(leader, Map.of());
            net.order(200);
            awaitBlock(net, List.of("orderer0"), 1000);
            awaitBlock(net, PEERS, 1000);

            LedgerBlock last = net.newest("orderer0");
            assertThat(last.number()).isEqualTo(1000);
            for (String peer : PEERS) {
                assertThat(Cli.run("verify", net.folder().home(peer)).succeeded())
                        .contains("height 1001, last hash " + Hashes.hex(last.hash()));
                assertThat(net.client(peer).status().getRefusedMap().values()).containsOnly(0L);
            }
            awaitLeader(net, PEERS.subList(0, 2));
        }
    }

    /** Only the other kind of node can reach ordering, so every block crosses between the two by classic gossip. */
    @ParameterizedTest(name = "Blockvine leads: {0}")
    @ValueSource(booleans = {false, true})
    void blocksCrossBetweenBlockvineAndFabricPeers(boolean blockvineLeads) throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp, "raft", "gossip")) {
            Path fabricSettings = net.folder().config("peer0.org1");
            Files.writeString(
                    fabricSettings,
                    Files.readString(fabricSettings)
                            .replace("useLeaderElection: true", "useLeaderElection: false")
                            .replace("orgLeader: false", "orgLeader: " + !blockvineLeads));
            net.startFabric(List.of("orderer0", "peer0.org1"));
            net.awaitOrdering();
            if (!blockvineLeads) {
                net.order(49);
            }
            net.startBlockvine(
                    "peer1.org1",
                    Map.of(
                            "CORE_PEER_GOSSIP_USELEADERELECTION",
                            "false",
                            "CORE_PEER_GOSSIP_ORGLEADER",
                            Boolean.toString(blockvineLeads)));
            net.startBlockvine("peer0.org2", Map.of("CORE_PEER_GOSSIP_USELEADERELECTION", "false"));
            List<String> all = List.of("peer0.org1", "peer1.org1", "peer0.org2");
            for (String peer : all.subList(1, 3)) {
                await().atMost(ofMinutes(1)).until(() -> net.status(peer).getMembersCount() == 2);
            }
            for (int round = 0; round < 3; round++) {
                long number = net.newest("orderer0").number() + 5;
                net.order(5);
                awaitBlock(net, all, number);
            }
            for (String peer : all) {
                assertThat(net.newest(peer).hash())
                        .isEqualTo(net.newest("orderer0").hash());
            }
            for (String peer : all.subList(1, 3)) {
                assertThat(net.client(peer).status().getRefusedMap().values()).containsOnly(0L);
            }
        }
    }
}
