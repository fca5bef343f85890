package dev.blockvine.ledger.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.FileBlockStore.DamagedTail;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.simulator.internal.SimulatedDisk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FileBlockStoreTest {
    private static final int SEGMENT_BYTES = 1000;

    @TempDir
    Path folder;

    private final Disk disk = new FileDisk();

    private static ByteString block(long number) {
        return ByteString.copyFromUtf8(("block " + number + ";").repeat(10 + (int) (number % 7)));
    }

    private static List<ByteString> blocks(long from, long to) {
        return LongStream.range(from, to).mapToObj(FileBlockStoreTest::block).toList();
    }

    private static List<ByteString> readAll(LedgerStore store) throws IOException {
        List<ByteString> all = new ArrayList<>();
        while (all.size() < store.height()) {
            all.addAll(store.read(all.size(), 5, 1 << 20));
        }
        return all;
    }

    private FileBlockStore open(DamagedTail tail) throws IOException {
        return FileBlockStore.open(disk, folder, SEGMENT_BYTES, tail);
    }

    private void fill(int count) throws IOException {
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            for (int i = 0; i < count; i += 2) {
                store.append(blocks(i, i + 2));
            }
        }
    }

    private Segment segment(int index) throws IOException {
        List<Segment> all = Segment.in(disk, folder);
        return all.get(Math.floorMod(index, all.size()));
    }

    private static void flip(Path file, int position) throws IOException {
        byte[] bytes = Files.readAllBytes(file);
        bytes[Math.floorMod(position, bytes.length)] ^= 0x10;
        Files.write(file, bytes);
    }

    @Test
    void bothStoresReadBackWithinTheLimitsGiven() throws IOException {
        try (LedgerStore files = open(DamagedTail.REFUSE);
                LedgerStore memory = new MemoryBlockStore()) {
            for (LedgerStore store : List.of(files, memory)) {
                store.append(blocks(0, 6));
                assertThat(store.read(1, 3, 1 << 20)).isEqualTo(blocks(1, 4));
                assertThat(store.read(4, 100, 1 << 20)).isEqualTo(blocks(4, 6));
                assertThat(store.read(2, 100, 1)).isEqualTo(blocks(2, 3));
            }
        }
    }

    @Test
    void versionOneIsTheseBytes() throws IOException {
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            store.append(List.of(ByteString.copyFromUtf8("abc")));
        }
        assertThat(HexFormat.of().formatHex(Files.readAllBytes(folder.resolve("0000000000000000000.blocks"))))
                .isEqualTo("42564c47000000010000000000000000432cae16" + "00000003fcfe2a35616263");
        assertThat(HexFormat.of().formatHex(Files.readAllBytes(folder.resolve("0000000000000000000.index"))))
                .isEqualTo("42564958000000010000000000000000508ed918" + "000000000000001400000003c0f27aa9");
    }

    @Test
    void lostIndexesAreRebuilt() throws IOException {
        fill(40);
        assertThat(Segment.in(disk, folder)).hasSizeGreaterThan(3);
        Files.delete(segment(1).indexFile());
        Files.write(segment(2).indexFile(), new byte[7]);
        Files.delete(segment(-1).indexFile());
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            assertThat(readAll(store)).isEqualTo(blocks(0, 40));
        }
    }

    @Test
    void aSecondUserIsLockedOutUntilTheFirstCloses() throws IOException {
        try (LedgerStore first = open(DamagedTail.DROP)) {
            first.append(blocks(0, 1));
            assertThatThrownBy(() -> open(DamagedTail.DROP))
                    .isInstanceOf(SetupException.class)
                    .hasMessageContaining("in use");
        }
        try (LedgerStore second = open(DamagedTail.DROP)) {
            assertThat(second.height()).isEqualTo(1);
        }
    }

    @Test
    void aDamagedBlockIsNeverReturnedAndHarmsNoOther() throws IOException {
        fill(6);
        flip(segment(0).blocksFile(), 150);
        try (LedgerStore store = open(DamagedTail.DROP)) {
            assertThat(store.read(0, 6, 1 << 20)).isEqualTo(blocks(0, 1));
            assertThatThrownBy(() -> store.read(1)).hasMessageContaining("block 1 is damaged");
            assertThat(store.read(2, 6, 1 << 20)).isEqualTo(blocks(2, 6));
        }
        List<ByteString> scanned = new ArrayList<>();
        assertThatThrownBy(() -> LedgerScan.scan(disk, folder, scanned::add)).hasMessageContaining("checksum");
        assertThat(scanned).hasSize(1);
    }

    @Test
    void aPatchOfAnotherLengthStandsInAlsoForALostIndexAndIsTheseBytes() throws IOException, InvalidDataException {
        fill(6);
        flip(segment(0).blocksFile(), 150);
        List<ByteString> repaired = new ArrayList<>(blocks(0, 6));
        repaired.set(1, ByteString.copyFromUtf8("new"));
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            store.repair(1, repaired.get(1));
            assertThat(readAll(store)).isEqualTo(repaired);
        }
        Files.delete(segment(0).indexFile());
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            assertThat(readAll(store)).isEqualTo(repaired);
        }
        List<ByteString> scanned = new ArrayList<>();
        LedgerScan.scan(disk, folder, scanned::add);
        assertThat(scanned).isEqualTo(repaired);
        assertThat(HexFormat.of().formatHex(Files.readAllBytes(folder.resolve("0000000000000000001.patch"))))
                .isEqualTo("4256505400000001000000000000000110f939c8"
                        + "000000000000006c000000585e30869f"
                        + "00000003c0b343146e6577");
    }

    @Test
    void damagedIndexEntriesHideNoBlock() throws IOException {
        fill(20);
        flip(segment(0).indexFile(), SegmentFormat.FILE_HEADER_BYTES + 3);
        flip(segment(0).indexFile(), SegmentFormat.FILE_HEADER_BYTES + 3 * SegmentFormat.INDEX_ENTRY_BYTES);
        try (LedgerStore store = open(DamagedTail.REFUSE)) {
            for (long number = 0; number < 20; number++) {
                assertThat(store.read(number)).isEqualTo(block(number));
            }
        }
    }

    @Test
    void aDurableTailThatIsDamagedIsDroppedOnlyByWhoCanFetchIt() throws IOException {
        fill(6);
        flip(segment(-1).blocksFile(), -1);
        assertThatThrownBy(() -> open(DamagedTail.REFUSE)).hasMessageContaining("block 5 is damaged");
        try (LedgerStore store = open(DamagedTail.DROP)) {
            assertThat(readAll(store)).isEqualTo(blocks(0, 5));
        }
    }

    @Test
    void aDamagedIndexEntryDoesNotLowerTheHeight() throws IOException {
        fill(6);
        flip(segment(-1).indexFile(), SegmentFormat.FILE_HEADER_BYTES + SegmentFormat.INDEX_ENTRY_BYTES);
        assertThat(LedgerPeek.height(disk, folder)).isEqualTo(6);
    }

    @Test
    void aDamagedTailDoesNotPassForATornWriteBehindADamagedIndexEntry() throws IOException {
        fill(6);
        flip(segment(-1).indexFile(), SegmentFormat.FILE_HEADER_BYTES + SegmentFormat.INDEX_ENTRY_BYTES);
        flip(segment(-1).blocksFile(), -1);
        assertThatThrownBy(() -> open(DamagedTail.REFUSE)).hasMessageContaining("block 5 is damaged");
        assertThatThrownBy(() -> LedgerScan.scan(disk, folder, block -> {})).hasMessageContaining("checksum");
    }

    @Test
    void aMissingSegmentAndANewerFormatAreNamedAndNothingIsChanged() throws IOException {
        fill(40);
        Path last = segment(-1).blocksFile();
        flip(last, 7);
        byte[] before = Files.readAllBytes(last);
        assertThatThrownBy(() -> open(DamagedTail.DROP)).hasMessageContaining("format version 17");
        assertThat(last).hasBinaryContent(before);
        Segment gone = segment(1);
        Files.delete(gone.blocksFile());
        assertThatThrownBy(() -> open(DamagedTail.DROP)).hasMessageContaining("block " + gone.first() + " is damaged");
    }

    @Test
    void powerCutsAtAnyWriteLoseNothingThatWasAcknowledged() throws IOException {
        Path path = Path.of("/ledger");
        for (int seed = 0; seed < 300; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            SimulatedDisk simulated = new SimulatedDisk(random);
            long acknowledged = 0;
            for (int life = 0; life < 8; life++) {
                simulated.cutPowerAfter(random.nextInt(40));
                try (LedgerStore store = FileBlockStore.open(simulated, path, SEGMENT_BYTES, DamagedTail.REFUSE)) {
                    assertThat(store.height()).as("seed %d", seed).isGreaterThanOrEqualTo(acknowledged);
                    assertThat(readAll(store)).as("seed %d", seed).isEqualTo(blocks(0, store.height()));
                    while (true) {
                        acknowledged = store.height();
                        store.append(blocks(acknowledged, acknowledged + 1 + random.nextInt(4)));
                    }
                } catch (SimulatedDisk.PowerCut cut) {
                    simulated.crash();
                }
            }
        }
    }
}
