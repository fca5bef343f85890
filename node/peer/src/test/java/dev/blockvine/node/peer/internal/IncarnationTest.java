package dev.blockvine.node.peer.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.simulator.internal.Simulation;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import org.junit.jupiter.api.Test;

/** Tests the file in which a peer records its {@link Incarnation}, the start time that must rise with every restart. */
class IncarnationTest {
    private static final Path FOLDER = Path.of("/data");
    private static final Path FILE = FOLDER.resolve("incarnation");

    private final Host host = new Simulation(1).addHost("peer");
    private final SimulatedDisk disk = host.disk();

    /**
     * Simulates a power cut and a restart with the clock at {@code now}, and returns the incarnation that the peer then
     * chooses.
     */
    private Instant restart(Instant now) {
        host.crash();
        return Incarnation.next(host.boot().disk(), FOLDER, now);
    }

    @Test
    void eachStartIsLaterThanTheLastEvenIfTheClockHasBeenSetBack() {
        Instant first = restart(Simulation.EPOCH);
        Instant second = restart(Simulation.EPOCH.minusSeconds(60));
        assertThat(second).isAfter(first);
        assertThat(restart(Simulation.EPOCH.minusSeconds(120))).isAfter(second);
    }

    @Test
    void itHasItsDocumentedBytesAndOneOfALaterVersionIsLeftAsItIs() throws IOException {
        restart(Simulation.EPOCH);
        assertThat(Hashes.hex(disk.openForReading(FILE).read(0, 16)))
                .isEqualTo("4256494e" + "00000001" + "%016x".formatted(Simulation.EPOCH.toEpochMilli()));

        disk.flipBit(FILE, 6);
        ByteString later = disk.openForReading(FILE).read(0, 100);
        restart(Simulation.EPOCH);
        assertThat(disk.openForReading(FILE).read(0, 100)).isEqualTo(later);
    }
}
