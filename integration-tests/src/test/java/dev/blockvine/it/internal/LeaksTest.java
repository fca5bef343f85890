package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import com.sun.management.UnixOperatingSystemMXBean;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.simulator.internal.Seeds;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Checks that real nodes in this JVM release the resources that they took. */
class LeaksTest {
    @TempDir
    Path folder;

    private NetworkFolder network;
    private LiveNode orderer;

    private LiveNode start(String name) {
        return LiveNode.start(network.read(name), List.of(network.genesis()));
    }

    private static long descriptors() {
        return ((UnixOperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean()).getOpenFileDescriptorCount();
    }

    private static List<String> threads(String prefix) {
        return Thread.getAllStackTraces().keySet().stream()
                .map(Thread::getName)
                .filter(name -> name.startsWith(prefix))
                .toList();
    }

    private static long liveHeapBytes() {
        System.gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }

    @BeforeEach
    void startOrdering() throws IOException {
        network = NetworkWriter.write(
                folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
        YamlEdit.set(network.config("peer0.org1"), "peer.gossip.useLeaderElection", false);
        YamlEdit.set(network.config("peer0.org1"), "peer.gossip.orgLeader", true);
        orderer = start("orderer0");
    }

    @AfterEach
    void stopOrdering() {
        orderer.close();
    }

    @Test
    void readersThatConnectAndGoLeaveNothingBehind() throws IOException {
        try (NodeClient client = network.connect("orderer0")) {
            long descriptors = 0;
            long heapBytes = 0;
            int threads = 0;
            for (int reconnects : List.of(50, Seeds.size(500, 10_000))) {
                descriptors = descriptors();
                heapBytes = liveHeapBytes();
                threads = threads("").size();
                for (int i = 0; i < reconnects; i++) {
                    try (BlockReader reader =
                            client.read(NetworkPlan.DEFAULT_CHANNEL, SeekInfos.OLDEST, SeekInfos.NEVER)) {
                        assertThat(reader.next(ofSeconds(30))).isPresent();
                    }
                }
            }
            long descriptorsBefore = descriptors;
            long heapBefore = heapBytes;
            await().untilAsserted(() -> assertThat(descriptors()).isLessThan(descriptorsBefore + 10));
            await().untilAsserted(() -> assertThat(liveHeapBytes()).isLessThan(heapBefore + (4 << 20)));
            assertThat(threads("")).hasSizeLessThan(threads + 10);
        }
    }

    @Test
    void aPeerThatIsClosedTwiceInMidSyncLeavesNoThread() throws IOException {
        try (NodeClient client = network.connect("orderer0");
                Submitter submitter = client.submitter(client.block(NetworkPlan.DEFAULT_CHANNEL, SeekInfos.OLDEST))) {
            submitter.submit(Stream.generate(
                            () -> client.transaction(NetworkPlan.DEFAULT_CHANNEL, ByteString.copyFrom(new byte[50_000]))
                                    .sign())
                    .limit(300)
                    .toList());
        }
        for (int round = Seeds.size(10, 1000); round > 0; round--) {
            LiveNode peer = start("peer0.org1");
            await().pollInterval(ofMillis(2))
                    .until(() -> peer.status().getChannels(0).getHeight() > 1);
            peer.close();
            peer.close();
            await().pollInterval(ofMillis(2))
                    .untilAsserted(() -> assertThat(threads("peer0.org1")).isEmpty());
            assertThatThrownBy(peer::status).hasMessage("The node is closed");
            Folders.delete(network.home("peer0.org1").resolve("data"));
        }
    }
}
