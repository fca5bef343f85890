package example.chaos;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.blockvine.testkit.ChaosTest;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.Scenario;
import example.keyvalue.KeyValue;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

class KeyValueChaosTest {
    @ChaosTest
    void everyPeerEndsWithTheLastValues(Scenario scenario) {
        var replication = KeyValue.replication(5);
        Cluster net = scenario.organisations(3, 2).replicate(replication).start();
        List<Node> peers = net.nodes("org1");
        Map<String, String> expected = new TreeMap<>();

        for (int i = 0; i < 40; i++) {
            Node victim = peers.get(scenario.random().nextInt(peers.size()));
            net.inject(i % 10 == 9 ? Faults.wipe(victim) : Faults.tornDisk(victim), ofSeconds(1));
            expected.put("key " + i % 7, "value " + i);
            net.submit(KeyValue.put("key " + i % 7, "value " + i));
            net.run(ofMillis(700));
        }
        net.settle();

        for (Node peer : peers) {
            assertEquals(expected, peer.state(replication).orElseThrow());
        }
    }
}
