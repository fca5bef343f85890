package dev.blockvine.it.internal;

import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.gson.JsonObject;
import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NodeProcesses;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests the commands on real processes and sockets. */
class CommandLineTest {
    @TempDir
    Path temp;

    private static JsonObject channelOf(Path net, String node) {
        return Cli.run("status", net, "--node", node, "--json")
                .json()
                .getAsJsonArray("nodes")
                .get(0)
                .getAsJsonObject()
                .getAsJsonArray("channels")
                .get(0)
                .getAsJsonObject();
    }

    @ParameterizedTest
    @ValueSource(strings = {"demo", "demo --consensus raft"})
    void theDemoEndsInAgreement(String command) throws Exception {
        Cli demo = Cli.exec(Cli.launcher((Object[]) command.split(" ")).directory(temp.toFile()));
        assertThat(demo.succeeded())
                .contains("peer1.org2 answers: a = 90", "has taken over", "has caught up", "All 5 peers agree");
        assertThat(demo.err()).isEmpty();
    }

    @Test
    void aNetworkIsWrittenStartedUsedKilledAndVerified() throws Exception {
        Path net = temp.resolve("my net");
        List<Integer> ports = NetworkPlan.freePorts(4);
        Cli.exec(Cli.launcher(
                                "init",
                                "my net",
                                "--consensus",
                                "solo",
                                "--orgs",
                                1,
                                "--peers",
                                2,
                                "--batch-count",
                                5,
                                "--base-port",
                                ports.get(0))
                        .directory(temp.toFile()))
                .succeeded();
        NodeProcesses processes = new NodeProcesses(NetworkFolder.open(net), new CliProgram());
        try {
            assertThat(Cli.exec(Cli.launcher("up", "my net").directory(temp.toFile()))
                            .succeeded())
                    .contains("orderer0", "peer1.org1");
            assertThat(Cli.run("submit", net, "--data", "hello", "--wait").succeeded())
                    .matches("\\p{XDigit}{64} in block 1\\R");
            processes.find("peer0.org1").orElseThrow().destroyForcibly();
            await().until(() -> processes.find("peer0.org1").isEmpty());
            Cli.run("status", net).failedInOneLine(1, "peer0.org1", "running");
            assertThat(Cli.run("submit", net, "--count", 300, "--wait", "--json")
                            .succeeded())
                    .hasLineCount(300);
            long height = channelOf(net, "orderer0").get("height").getAsLong();
            Cli.run("up", net).succeeded();
            await().atMost(ofMinutes(1))
                    .until(() -> channelOf(net, "peer0.org1").get("height").getAsLong() == height);
            assertThat(Cli.run("tail", net, "--from", "oldest", "--to", "newest")
                            .succeeded())
                    .hasLineCount((int) height)
                    .startsWith("block 0 ")
                    .contains("config", "5 transactions");
            Cli.run("tail", net, "--from", 9999).failedInOneLine(1, "NOT_FOUND");
            Cli.run("submit", "--config", net.resolve("nodes/peer0.org1/core.yaml"), "--data", "x")
                    .failedInOneLine(1, "FORBIDDEN", "/Channel/Writers");

            ProcessBuilder second = Cli.launcher("peer", "--config", net.resolve("nodes/peer0.org1/core.yaml"));
            Cli.exec(second).failedInOneLine(2, "in use by another node");
            String hash = channelOf(net, "orderer0").get("lastHash").getAsString();
            assertThat(Cli.run("verify", net.resolve("nodes/peer0.org1")).succeeded())
                    .contains("height " + height, hash);
        } finally {
            assertThat(Cli.run("down", net).succeeded()).startsWith("Stopped");
        }
        assertThat(Cli.run("down", net).succeeded()).contains("No node was running");
        assertThat(ports).allMatch(NetworkPlan::isFree);

        Path blocks = net.resolve("nodes/peer1.org1/data/blockvine/channels/mychannel/0000000000000000000.blocks");
        byte[] bytes = Files.readAllBytes(blocks);
        bytes[(int) Files.size(net.resolve("genesis.block")) + 100] ^= 1;
        Files.write(blocks, bytes);
        Cli.run("verify", net.resolve("nodes/peer1.org1")).failedInOneLine(1, "block 1 ", "checksum");
    }

    @Test
    void downLeavesAProcessThatIsNotItsOwn() throws Exception {
        Cli.run("init", temp).succeeded();
        Files.writeString(
                temp.resolve("nodes/orderer0/pid"), ProcessHandle.current().pid() + "\n");
        assertThat(Cli.run("down", temp).succeeded()).contains("No node was running");
    }

    @Test
    void wrongUsageIsOneLine() throws IOException {
        Files.writeString(temp.resolve("keep.txt"), "mine");
        Cli.run("init", temp).failedInOneLine(2, "not empty");
        Cli.run("init", temp.resolve("a"), "--peers", 0).failedInOneLine(2, "--peers", "from 1");
        Cli.run("init", temp.resolve("a"), "--consensus", "magic").failedInOneLine(2, "magic", "solo");
        Cli.run("init", temp.resolve("a"), "--channel", "../up").failedInOneLine(2, "channel name");
        Cli.run("peer").failedInOneLine(2, "--config", "blockvine peer --help");
        Cli.run("frobnicate").failedInOneLine(2, "frobnicate");
        Cli.run("up", temp).failedInOneLine(2, "holds no network", "blockvine init");
        Cli.run("verify", temp).failedInOneLine(2, "neither a ledger");
        assertThat(temp.resolve("a")).doesNotExist();
    }
}
