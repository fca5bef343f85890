package dev.blockvine.scenarios.internal.membership;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.simulator.internal.Simulation;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** The file in which a peer notes its starts. */
class IncarnationTest {
    private static final Path FILE = Path.of("/data/incarnation");

    @Test
    void itHasItsDocumentedBytesAndOneOfALaterVersionIsLeftAsItIs() throws IOException {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestPeer peer = net.addOrg("org1", 1).peer(0);
        peer.start();
        SimulatedDisk disk = peer.host().disk();
        assertThat(Hashes.hex(disk.openForReading(FILE).read(0, 16)))
                .isEqualTo("4256494e" + "00000001" + "%016x".formatted(Simulation.EPOCH.toEpochMilli()));

        peer.crash();
        disk.flipBit(FILE, 6);
        ByteString later = disk.openForReading(FILE).read(0, 100);
        peer.start();
        assertThat(disk.openForReading(FILE).read(0, 100)).isEqualTo(later);
    }
}
