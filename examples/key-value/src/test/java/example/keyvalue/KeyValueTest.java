package example.keyvalue;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.Receipt;
import dev.blockvine.testkit.LocalNetwork;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

class KeyValueTest {
    @Test
    @Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
    void aNewPeerBeginsAtACheckpoint(@TempDir Path folder) throws IOException {
        var replication = KeyValue.replication(2);
        try (LocalNetwork network = LocalNetwork.start(folder, 2, 1);
                Blockvine node = network.peer("peer0.org1").start();
                Blockvine partner = network.peer("peer0.org2").start()) {
            byte[] genesis = network.genesis();
            var partnerJoined = partner.join(genesis, replication);

            var replica = node.join(genesis, replication).join();
            Receipt receipt =
                    replica.channel().submit(KeyValue.put("colour", "green")).join();
            String colour = replica.queryAfter(receipt.blockNumber(), map -> map.get("colour"))
                    .join();
            assertEquals("green", colour);

            Channel channel = partnerJoined.join().channel();
            channel.submit(KeyValue.put("size", "large")).join();
            long last = channel.submit(KeyValue.put("colour", "")).join().blockNumber();
            try (Blockvine newcomer = network.peer("peer1.org1").start()) {
                var late = newcomer.join(genesis, replication.withJoinFromCheckpoint(Duration.ofMinutes(1)))
                        .join();
                assertEquals(
                        Map.of("size", "large"),
                        late.queryAfter(last, Map::copyOf).join());
                assertEquals(2, late.channel().status().firstBlock());
            }
        }
    }
}
