package example.embedded;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.Receipt;
import dev.blockvine.testkit.LocalNetwork;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

class FollowerTest {
    @Test
    @Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void itPrintsWhatAnotherPeerHasSubmitted(@TempDir Path folder) throws IOException {
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        try (LocalNetwork network = LocalNetwork.start(folder, 2);
                Blockvine writer = network.peer("peer0.org1").start()) {
            Channel channel = writer.join(network.genesis()).join();
            Receipt receipt = channel.submit("hello".getBytes(UTF_8)).join();

            Follower.follow(
                    network.settings("peer1.org1"),
                    folder.resolve("genesis.block"),
                    receipt.blockNumber() + 1,
                    new PrintStream(printed, true, UTF_8));
        }
        assertEquals(
                List.of("block 0 has 0 transactions", "block 1 has 1 transactions"),
                printed.toString(UTF_8).lines().toList());
    }

    @Test
    void theLibraryBringsNoCommandLineLoggerOrOptionalEngine() {
        for (String name : List.of(
                "picocli.CommandLine",
                "ch.qos.logback.classic.Logger",
                "org.apache.ratis.protocol.RaftGroup",
                "org.apache.kafka.common.Node")) {
            assertThrows(ClassNotFoundException.class, () -> Class.forName(name));
        }
    }
}
