package dev.blockvine.ledger.internal;

import static dev.blockvine.ledger.internal.SampleBlocks.block;
import static dev.blockvine.ledger.internal.SampleBlocks.blocks;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.simulator.internal.SimulatedDisk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Tests the two stores for development, ram and json. */
class DevelopmentStoresTest {
    @TempDir
    Path folder;

    private final Disk disk = new FileDisk();

    private List<ByteString> scan(Disk from) throws IOException, InvalidDataException {
        List<ByteString> found = new ArrayList<>();
        LedgerScan.scan(from, folder, found::add);
        return found;
    }

    private Path writeJson(int count, long wanted) throws IOException {
        try (LedgerStore store = JsonBlockStore.open(disk, folder)) {
            store.append(blocks(0, count));
        }
        return new JsonBlockFile(disk, folder, wanted).path();
    }

    @Test
    void ramKeepsItsWindowAndEveryConfigBlock() throws IOException {
        try (LedgerStore store = MemoryBlockStore.open(disk, folder, 5, Long.MAX_VALUE)) {
            store.append(blocks(0, 23));
            assertThat(store.first()).isEqualTo(18);
            assertThat(store.read(18, 9, Long.MAX_VALUE)).isEqualTo(blocks(18, 23));
            assertThat(store.keptConfigs()).containsExactly(0L, 10L);
            assertThat(store.read(10, 9, Long.MAX_VALUE)).containsExactly(block(10));
            assertThatThrownBy(() -> store.read(17))
                    .isInstanceOf(IOException.class)
                    .hasMessageContaining("not kept");
            assertThatThrownBy(() -> MemoryBlockStore.open(disk, folder, 5, 5)).hasMessageContaining("in use");
        }
    }

    @Test
    void ramStaysWithinItsBytesButKeepsTheNewestBlock() throws IOException {
        try (LedgerStore store = MemoryBlockStore.open(disk, folder, 1000, 1)) {
            store.append(blocks(0, 4));
            assertThat(store.first()).isEqualTo(3);
            assertThat(store.read(3)).isEqualTo(block(3));
        }
    }

    @Test
    void jsonIsReadableAndGivesBackTheVeryBytes() throws IOException, InvalidDataException {
        assertThat(writeJson(3, 1)).content().contains("\"version\": 1", "\"text\": \"data 1\"");
        try (LedgerStore store = JsonBlockStore.open(disk, folder)) {
            store.append(blocks(3, 5));
            assertThat(store.read(1)).isEqualTo(block(1));
            assertThat(scan(disk)).isEqualTo(blocks(0, 5));
            assertThatThrownBy(() -> JsonBlockStore.open(disk, folder)).hasMessageContaining("in use");
        }
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void jsonLosesNoDurableBlockToPowerCutsOrAFullDisk(long seed) throws IOException, InvalidDataException {
        SplittableRandom random = new SplittableRandom(seed);
        SimulatedDisk flaky = new SimulatedDisk(random);
        long durable = 0;
        for (int round = 0; round < 60; round++) {
            flaky.cutPowerAfter(random.nextInt(30));
            try {
                LedgerStore store = JsonBlockStore.open(flaky, folder);
                assertThat(store.height()).isBetween(durable, durable + 1);
                durable = store.height();
                flaky.setFull(true);
                assertThatThrownBy(() -> store.append(List.of(block(store.height()))))
                        .isInstanceOfAny(IOException.class, SimulatedDisk.PowerCut.class);
                flaky.setFull(false);
                for (int i = 0; i < 3; i++) {
                    store.append(List.of(block(durable)));
                    durable++;
                }
            } catch (SimulatedDisk.PowerCut cut) {
                // The next round opens the store again, and so recovers it.
            }
            flaky.crash();
        }
        assertThat(durable).isGreaterThan(10);
        assertThat(scan(flaky))
                .isEqualTo(blocks(0, JsonBlockStore.open(flaky, folder).height()));
    }

    @Test
    void aDamagedJsonBlockKeepsItsNumberAndCanBeRepaired() throws IOException, InvalidDataException {
        Path newest = writeJson(3, 2);
        Files.writeString(newest, Files.readString(newest).replace("\"encoded\": \"C", "\"encoded\": \"D"));
        Files.delete(new JsonBlockFile(disk, folder, 1).path());
        try (LedgerStore store = JsonBlockStore.open(disk, folder)) {
            assertThat(store.height()).isEqualTo(3);
            for (long number : List.of(1L, 2L)) {
                assertThatThrownBy(() -> store.read(number)).isInstanceOf(DamagedBlockException.class);
                assertThatThrownBy(() -> scan(disk)).hasMessageContaining(number + ".block.json");
                store.repair(number, block(number));
            }
        }
        assertThat(scan(disk)).isEqualTo(blocks(0, 3));
    }

    @Test
    void aJsonFileOfALaterVersionIsRefusedAndLeftAlone() throws IOException {
        Path last = writeJson(1, 1);
        Files.writeString(last, "{\"version\": 2, \"checksum\": []}");
        assertThatThrownBy(() -> JsonBlockStore.open(disk, folder)).hasMessageContaining("format version 2");
        assertThat(last).content().contains("checksum");
    }
}
