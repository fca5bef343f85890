package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import dev.blockvine.trust.internal.ChannelConfig;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Runs Blockvine's Raft orderers from Fabric's files, with an unmodified Fabric peer. */
class RaftInteropTest {
    private static final String PEER = "peer0.org1";

    /**
     * The script {@code fabric-net} can write several orderers only with Fabric 3, so under Fabric 2 the Raft group has
     * a single orderer.
     */
    @Test
    void aFabricPeerCommitsAThousandBlocksThroughAConfigBlockAndTheLossOfAnOrderer(
            @TempDir(cleanup = CleanupMode.ON_SUCCESS) Path temp) throws Exception {
        boolean several = !FabricNetwork.isFabric2();
        try (FabricNetwork net = new FabricNetwork(temp, several ? "bft" : "raft", "direct")) {
            List<String> orderers = several ? FabricNet.turnToRaft(net.folder()) : net.orderers();
            for (String orderer : orderers) {
                net.startBlockvine(orderer, Map.of());
                assertThat(net.osnadmin(
                                orderer,
                                "join",
                                "-c",
                                "mychannel",
                                "-b",
                                net.folder().genesis()))
                        .contains("Status: 201", "\"consensusRelation\": \"consenter\"");
            }
            net.startFabric(List.of(PEER));
            net.order(400);
            net.awaitBlock(List.of("orderer0"), 400);
            Cli.run("channel", "batch", temp, "--node", "orderer0", "--timeout", "200ms")
                    .succeeded();
            if (several) {
                net.killBlockvine("orderer1");
            }
            net.order(599);

            net.awaitBlock(List.of("orderer0", PEER), 1000);
            LedgerBlock last = net.newest(PEER);
            assertThat(last.number()).isEqualTo(1000);
            assertThat(last.hash()).isEqualTo(net.newest("orderer0").hash());
            ChannelConfig config = net.client(PEER).configAt(last);
            assertThat(config.sequence()).isEqualTo(1);
            assertThat(config.ordering().consensus().getType()).isEqualTo("etcdraft");
            assertThat(Files.readString(net.folder().log(PEER))).doesNotContain("PANI", "panic:");
        }
    }
}
