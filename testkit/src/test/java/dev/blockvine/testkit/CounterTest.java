package dev.blockvine.testkit;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.zip.CRC32;

/** Runs the examples of docs/chaos.md, which use only the public API. */
class CounterTest {
    /** Counts transactions, with one checksummed record for each block. */
    static class Counter implements PeerApplication {
        private static final int RECORD_BYTES = 16;

        final Storage storage;
        long blocks;
        long count;

        Counter(Storage storage) throws IOException {
            this.storage = storage;
            ByteBuffer log = ByteBuffer.wrap(storage.read("log"));
            while (log.remaining() >= RECORD_BYTES
                    && log.slice(log.position(), RECORD_BYTES)
                            .equals(ByteBuffer.wrap(record(log.getLong(log.position()))))) {
                count = log.getLong();
                log.getLong();
                blocks++;
            }
        }

        static byte[] record(long count) {
            CRC32 checksum = new CRC32();
            checksum.update(ByteBuffer.allocate(Long.BYTES).putLong(count).array());
            return ByteBuffer.allocate(RECORD_BYTES)
                    .putLong(count)
                    .putLong(checksum.getValue())
                    .array();
        }

        @Override
        public long resumeFrom() {
            return blocks + 1;
        }

        @Override
        public void onBlock(long number, List<byte[]> transactions) throws IOException {
            storage.write("log", blocks * RECORD_BYTES, record(count + transactions.size()));
            storage.sync("log");
            count += transactions.size();
            blocks++;
        }
    }

    @ChaosTest
    void everyPeerCountsTheSame(Scenario scenario) {
        Cluster net = scenario.organisations(3).application(Counter::new).start();
        net.load(10, 100);
        Node leader = net.leader("org1");

        net.inject(Faults.partition(List.of(leader)), ofSeconds(5));
        net.inject(Faults.tornDisk(net.node("peer1.org1")), ofSeconds(3));
        net.inject(Faults.fullDisk(net.node("peer2.org1")), ofSeconds(2));
        net.inject(Faults.forge(net.node("orderer2")));
        net.run(ofSeconds(10));
        net.settle();

        long expected = leader.application(Counter.class).count;
        assertThat(expected).isBetween(90L, 100L);
        assertThat(net.nodes("org1")).allMatch(peer -> peer.application(Counter.class).count == expected);
    }

    static Fault brownout(Node node) {
        return Fault.of("a brownout of " + node, () -> {
            Runnable disk = Faults.slowDisk(node, ofSeconds(1)).begin();
            Runnable link = Faults.bandwidth(node, 200_000).begin();
            return () -> {
                disk.run();
                link.run();
            };
        });
    }

    @ChaosTest
    void aSlowPeerHoldsNoOtherUp(Scenario scenario) {
        Cluster net = scenario.organisations(4, 1).start();
        Node other = net.node("peer0.org2");
        net.always("org2 keeps up", () -> net.height() - other.height() < 3);
        net.inject(brownout(net.node("peer3.org1")));
        net.load(5, 10_000);
        net.run(ofSeconds(10));
        assertThat(net.node("peer3.org1").height()).isLessThan(net.height() - 10);
        net.settle();
    }
}
