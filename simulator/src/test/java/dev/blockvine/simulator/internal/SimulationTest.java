package dev.blockvine.simulator.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SimulationTest {
    private static final ByteString MEGABYTE = ByteString.copyFrom(new byte[1_000_000]);

    private final Simulation sim = new Simulation(1);
    private final Host a = sim.addHost("a");
    private final Host b = sim.addHost("b");
    private final NodeRuntime client = a.boot();
    private final Recorder atServer = new Recorder();
    private final Recorder atClient = new Recorder();
    private MessageStream served;

    private static final class Recorder implements MessageStream.Listener {
        final List<ByteString> messages = new ArrayList<>();
        String closed;

        @Override
        public void onMessage(ByteString message) {
            messages.add(message);
        }

        @Override
        public void onClosed(String cause) {
            closed = cause;
        }
    }

    @BeforeEach
    void listen() {
        b.boot().network().listen(new Endpoint("b", 1), Map.of("echo", stream -> {
            served = stream;
            stream.admit();
            stream.start(atServer);
        }));
    }

    private MessageStream dial() {
        MessageStream stream =
                client.network().connect(new Endpoint("b", 1), List.of()).open("echo");
        stream.start(atClient);
        return stream;
    }

    @Test
    void aMessageTakesItsTransferTimePlusTheLatency() {
        a.setBandwidth(80_000_000);
        sim.links().setLatency(ofMillis(20));
        dial().send(MEGABYTE);
        assertThat(sim.runUntil("arrival", ofSeconds(1), () -> !atServer.messages.isEmpty()))
                .isBetween(ofMillis(120), ofMillis(123));
    }

    @Test
    void aSmallMessageOvertakesALargeOneOnAnotherStream() {
        dial().send(MEGABYTE);
        dial().send(ByteString.copyFromUtf8("small"));
        sim.run(ofSeconds(1));
        assertThat(atServer.messages).extracting(ByteString::size).containsExactly(5, 1_000_000);
    }

    @Test
    void aReaderThatPausesStopsTheSender() {
        MessageStream stream = dial();
        sim.run(ofSeconds(1));
        served.setReading(false);
        for (int i = 0; i < 10; i++) {
            stream.send(MEGABYTE);
        }
        sim.run(ofSeconds(1));
        assertThat(stream.isWritable()).isFalse();
        assertThat(b.bytesReceived()).isLessThan(3_000_000);
        served.setReading(true);
        sim.run(ofSeconds(1));
        assertThat(atServer.messages).hasSize(10);
    }

    @Test
    void aShortPartitionDelaysAndALongOneCloses() {
        MessageStream stream = dial();
        sim.links().partition(List.of(a));
        stream.send(MEGABYTE);
        sim.run(ofSeconds(30));
        assertThat(atServer.messages).isEmpty();
        sim.links().heal();
        sim.run(ofMinutes(2));
        assertThat(atServer.messages).hasSize(1);
        assertThat(atClient.closed).isNull();
        sim.links().partition(List.of(a));
        sim.run(ofMinutes(2));
        assertThat(List.of(atClient.closed, atServer.closed)).containsOnly("the keepalive timed out");
    }

    @Test
    void aCrashResetsStreamsAndEndsTimers() {
        dial();
        client.loop().schedule(ofSeconds(2), () -> {
            throw new AssertionError("a dead process ran");
        });
        sim.run(ofSeconds(1));
        a.crash();
        sim.run(ofSeconds(5));
        assertThat(atServer.closed).isEqualTo("Connection reset");
    }

    @Test
    void aStoppedHostRefusesConnections() {
        b.crash();
        dial();
        sim.run(ofSeconds(1));
        assertThat(atClient.closed).isEqualTo("Connection refused");
    }

    @Test
    void aCrashKeepsWhatWasSyncedAndTearsTheRest() throws IOException {
        Path path = Path.of("/data/file");
        Set<String> outcomes = new TreeSet<>();
        for (int seed = 0; seed < 100; seed++) {
            SimulatedDisk disk = new SimulatedDisk(new SplittableRandom(seed));
            Disk.OpenFile file = disk.openForWriting(path);
            file.write(0, ByteString.copyFromUtf8("kept"));
            file.sync();
            disk.syncDirectory(path.getParent());
            file.write(4, ByteString.copyFromUtf8("ab"));
            file.write(6, ByteString.copyFromUtf8("c"));
            disk.crash();
            outcomes.add(disk.openForReading(path).read(0, 100).toStringUtf8().replace('\0', '_'));
        }
        assertThat(outcomes).allMatch(text -> text.startsWith("kept")).contains("kept", "kepta", "kept__c", "keptabc");
    }

    @Test
    void aFailureNamesItsSeed() {
        client.loop().execute(() -> {
            throw new IllegalStateException("broken");
        });
        assertThatThrownBy(() -> sim.run(ofSeconds(1)))
                .hasMessageContaining("Seed 1")
                .hasMessageContaining("broken");
    }
}
