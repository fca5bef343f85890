package dev.blockvine.it.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.scenarios.internal.orderers.Renewals;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/**
 * Replaces the Raft orderers of the first release one at a time, keeping their data folders, and then renews their
 * certificates.
 */
class RaftUpgradeTest {
    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private NetworkFolder network;
    private LiveRig rig;

    @AfterEach
    void stop() throws IOException, InterruptedException {
        if (rig != null) {
            new NodeProcesses(network, new CliProgram()).stop(network.orderers());
            rig.close();
        }
    }

    @Test
    void eachMixtureOrdersAndCountsTheOldOrderersAsUp() throws IOException, InterruptedException {
        String releasedJar = Outside.versionOne().resolve("blockvine.jar").toString();
        network = LiveRig.write(temp.resolve("net"), "mychannel", LiveRig.ordering(RaftConfig.TYPE, 4, List.of()));
        rig = new LiveRig(network, true);
        new NodeProcesses(network, new CliProgram(), "", releasedJar).start(network.orderers());
        rig.order(10, 10, 0, rig.all());

        upgrade(0, rig.all());
        // Removing orderer 3 leaves three, of which QuorumGuard must find two up. Only orderer 0 is upgraded, so an old
        // one must answer.
        List<BroadcastResponse> answers =
                rig.broadcast(0, List.of(rig.update(plan -> plan.removeConsenter(rig.address(3)))));
        await().atMost(ofMinutes(1)).until(() -> !answers.isEmpty());
        assertThat(answers.get(0).getStatus()).as(answers.get(0).getInfo()).isEqualTo(Status.SUCCESS);
        rig.order(1, 10, 0, rig.all());
        List<Integer> three = List.of(0, 1, 2);
        await().atMost(ofMinutes(1))
                .until(() -> three.stream()
                        .map(rig::status)
                        .allMatch(status ->
                                status.getWarningsList().stream().noneMatch(warning -> warning.contains("group"))));
        rig.crash(List.of(3));

        upgrade(1, three);
        upgrade(2, three);
        rig.crash(three);
        for (int node : three) {
            Renewals.renewFiles(
                    network.read(LiveRig.name(node)).mspFolder(), Instant.now().plus(ofDays(100)));
        }
        rig.start(three);
        three.forEach(node -> rig.order(2, 10, node, three));
    }

    /**
     * Replaces one orderer. The remaining orderers keep ordering meanwhile, so nodes of both releases have to form a
     * majority together.
     */
    private void upgrade(int node, List<Integer> nodes) {
        List<Integer> others = nodes.stream().filter(other -> other != node).toList();
        rig.crash(List.of(node));
        rig.order(4, 10, others.get(0), others);
        rig.start(List.of(node));
        nodes.forEach(through -> rig.order(2, 10, through, nodes));
    }
}
