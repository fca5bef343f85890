package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests Blockvine's peers against the Fabric release in FABRIC_HOME. */
class FabricInteropTest {
    private static final List<String> PEERS = List.of("peer0.org1", "peer1.org1", "peer0.org2", "peer1.org2");

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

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
            net.awaitBlock(PEERS, 100);

            String leader = net.awaitLeader(PEERS.subList(0, 2));
            net.killBlockvine(leader);
            load.get();
            net.order(100);
            net.awaitBlock(PEERS.stream().filter(peer -> !peer.equals(leader)).toList(), 800);
            net.startBlockvine(leader, Map.of());
            net.order(200);
            net.awaitBlock(List.of("orderer0"), 1000);
            net.awaitBlock(PEERS, 1000);

            LedgerBlock last = net.newest("orderer0");
            assertThat(last.number()).isEqualTo(1000);
            for (String peer : PEERS) {
                assertThat(Cli.run("verify", net.folder().home(peer)).succeeded())
                        .contains("height 1001, last hash " + Hashes.hex(last.hash()));
                assertThat(net.client(peer).status().getRefusedMap().values()).containsOnly(0L);
            }
            net.awaitLeader(PEERS.subList(0, 2));
        }
    }
}
