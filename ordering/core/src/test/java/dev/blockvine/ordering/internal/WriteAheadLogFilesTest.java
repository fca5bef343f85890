package dev.blockvine.ordering.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.simulator.internal.SimulatedDisk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class WriteAheadLogFilesTest {
    private static final Path FOLDER = Path.of("/channel");

    private static List<ByteString> records(int from, int to) {
        return IntStream.range(from, to)
                .mapToObj(i -> ByteString.copyFromUtf8("record " + i))
                .toList();
    }

    /**
     * The test writes consecutively numbered records, and a rewrite keeps only the last two.
     */
    @Test
    void powerCutsAtAnyWriteLoseNothingThatWasDurable() throws IOException {
        for (int seed = 0; seed < 500; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            SimulatedDisk disk = new SimulatedDisk(random);
            int durable = 0;
            for (int life = 0; life < 8; life++) {
                disk.cutPowerAfter(random.nextInt(30));
                try (WriteAheadLogFiles wal = WriteAheadLogFiles.open(disk, FOLDER)) {
                    List<ByteString> found = wal.takeRecovered();
                    int end = found.isEmpty()
                            ? 0
                            : Integer.parseInt(found.get(found.size() - 1)
                                            .toStringUtf8()
                                            .substring(7))
                                    + 1;
                    assertThat(end).as("seed %d", seed).isGreaterThanOrEqualTo(durable);
                    assertThat(found)
                            .as("seed %d", seed)
                            .isEqualTo(records(end - found.size(), end))
                            .hasSizeGreaterThanOrEqualTo(Math.min(2, end));
                    durable = end;
                    while (true) {
                        int more = random.nextInt(4);
                        if (more == 0) {
                            wal.rewrite(0, random.nextLong(), records(Math.max(0, durable - 2), durable));
                        } else {
                            wal.append(records(durable, durable + more));
                        }
                        durable += more;
                    }
                } catch (SimulatedDisk.PowerCut cut) {
                    disk.crash();
                }
            }
        }
    }

    @Test
    void versionOneIsTheseBytesAndDamageOrALaterVersionIsNamed() throws IOException {
        SimulatedDisk disk = new SimulatedDisk(new SplittableRandom(1));
        try (WriteAheadLogFiles wal = WriteAheadLogFiles.open(disk, FOLDER)) {
            wal.rewrite(7, 9, List.of(ByteString.copyFromUtf8("abc")));
        }
        Disk.OpenFile file = disk.openForWriting(FOLDER.resolve("journal.0"));
        assertThat(Hashes.hex(file.read(0, 100)))
                .isEqualTo("42564a4c0000000100000000000000020000000000000007000000000000000900000001" + "93c531d5"
                        + "00000003d7ffe36b616263");
        file.write(20, ByteString.copyFromUtf8("x"));
        assertThatThrownBy(() -> WriteAheadLogFiles.open(disk, FOLDER)).hasMessageContaining("damaged");
        file.write(7, ByteString.fromHex("02"));
        assertThatThrownBy(() -> WriteAheadLogFiles.open(disk, FOLDER)).hasMessageContaining("has format version 2");
    }
}
