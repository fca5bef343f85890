package dev.blockvine.replication.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.SnapshotSummary;
import dev.blockvine.simulator.internal.SimulatedDisk;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SnapshotFilesTest {
    private static final int CHUNK = Snapshot.CHUNK_BYTES;
    private static final Path CHANNEL = Path.of("/main");
    private static final Path FOLDER = CHANNEL.resolve("snapshots/app");
    private static final ByteString BLOCK_HASH = Hashes.sha256(ByteString.copyFromUtf8("a block"));
    private static final ClaimProof PROOF = ClaimProof.newBuilder()
            .addSignatures(SignedClaim.newBuilder().setSignature(ByteString.copyFromUtf8("a signature")))
            .build();

    private SimulatedDisk disk;
    private SnapshotFiles files;

    SnapshotFilesTest() {
        useNewDisk(new Random(1));
    }

    private void useNewDisk(Random random) {
        disk = new SimulatedDisk(random);
        files = new SnapshotFiles(disk, CHANNEL, "app");
    }

    private Snapshot store(long number, StateMachine machine) throws Exception {
        Snapshot snapshot = files.write(number, BLOCK_HASH, machine, () -> false);
        files.commit(snapshot);
        return snapshot;
    }

    private ByteString restore(Snapshot snapshot) throws Exception {
        RecordingMachine machine = new RecordingMachine(0);
        ChunkReader.restore(machine, files, snapshot);
        return machine.state();
    }

    private static Path file(long number, String kind) {
        return FOLDER.resolve(FileFormats.numbered(number, kind));
    }

    /** An application that ignores every failure of its streams. */
    private static final class CarelessMachine implements StateMachine {
        private int bytesRead;

        @Override
        public void reset() {}

        @Override
        public void apply(LedgerBlock block) {}

        @Override
        public void restore(InputStream snapshot) {
            try {
                while (snapshot.read() >= 0) {
                    bytesRead++;
                }
            } catch (IOException ignored) {
                // The application ignores the failure, and carries on with only part of its state.
            }
        }

        @Override
        public void snapshot(OutputStream out) {
            try {
                out.write(new byte[2 * CHUNK]);
            } catch (IOException ignored) {
                // The application ignores the failure, and returns as if it had written its whole state.
            }
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK + 7})
    void aCommittedSnapshotSurvivesACrashWhateverItsSize(int bytes) throws Exception {
        RecordingMachine machine = new RecordingMachine(bytes);
        Snapshot snapshot = store(5, machine);
        files.writeProof(5, PROOF);
        disk.crash();

        assertThat(files.load()).containsExactly(new SnapshotFiles.Stored(snapshot, PROOF.getSignaturesList()));
        assertThat(restore(snapshot).equals(machine.state())).isTrue();
    }

    @Seeded
    void aPowerCutAtAnyWriteLeavesOnlyWholeSnapshotsAndNeverNone(long seed) throws Exception {
        Random random = new Random(seed);
        Map<Long, RecordingMachine> machines = Map.of(5L, new RecordingMachine(100), 10L, new RecordingMachine(3000));
        boolean finished = false;
        for (int changes = 0; !finished; changes++) {
            // A crash damages unsynced writes at random, so the power is cut several times at each point.
            for (int attempt = 0; attempt < 20; attempt++) {
                useNewDisk(random);
                store(5, machines.get(5L));
                disk.cutPowerAfter(changes);
                try {
                    store(10, machines.get(10L));
                    files.writeProof(10, PROOF);
                    files.delete(5);
                    finished = true;
                } catch (SimulatedDisk.PowerCut expected) {
                    // The disk is checked below.
                }
                disk.crash();

                List<SnapshotFiles.Stored> found = files.load();
                assertThat(found).isNotEmpty();
                for (SnapshotFiles.Stored stored : found) {
                    assertThat(restore(stored.snapshot()))
                            .isEqualTo(machines.get(stored.snapshot().number()).state());
                    assertThat(stored.signatures()).isIn(List.of(), PROOF.getSignaturesList());
                }
                assertThat(files.unfinished()).isEmpty();
            }
        }
    }

    @Test
    void aDamagedSummaryLosesItsSnapshotAndADamagedProofOnlyItself() throws Exception {
        store(5, new RecordingMachine(100));
        Snapshot newer = store(10, new RecordingMachine(200));
        files.writeProof(10, PROOF);
        disk.flipBit(file(5, "summary"), 25);
        disk.flipBit(file(10, "proof"), 20);

        assertThat(files.load()).containsExactly(new SnapshotFiles.Stored(newer, List.of()));
        assertThat(disk.list(FOLDER)).doesNotContain(FileFormats.numbered(5, "state"));
    }

    @Test
    void aFileOfALaterFormatIsRefusedAndNothingIsDeleted() throws Exception {
        files.writeChunk(3, 0, BLOCK_HASH);
        store(5, new RecordingMachine(100));
        List<String> before = disk.list(FOLDER);
        disk.flipBit(file(5, "summary"), 6);

        assertThatThrownBy(files::load).isInstanceOf(IOException.class).hasMessageContaining("format version 257");
        assertThat(disk.list(FOLDER)).isEqualTo(before);
    }

    @Test
    void noByteOfADamagedChunkReachesTheApplicationAndItCannotHideTheDamage() throws Exception {
        Snapshot snapshot = store(5, new RecordingMachine(CHUNK + 100));
        disk.flipBit(files.stateFile(5), CHUNK + 99);
        CarelessMachine careless = new CarelessMachine();

        assertThatThrownBy(() -> ChunkReader.restore(careless, files, snapshot))
                .isInstanceOf(SnapshotFiles.DamageException.class);
        assertThat(careless.bytesRead).isEqualTo(CHUNK);
    }

    @Test
    void aWriteThatTheApplicationIgnoredStillFailsTheSnapshot() {
        // The stop signal is true only for the first chunk, so a later write could succeed. The snapshot must fail all
        // the same.
        Iterator<Boolean> stopped = List.of(true, false).iterator();

        assertThatThrownBy(() -> files.write(5, BLOCK_HASH, new CarelessMachine(), stopped::next))
                .isInstanceOf(IOException.class);
    }

    @Test
    void theChunksOfAnUnfinishedDownloadAreFoundByTheirHashes() throws Exception {
        RecordingMachine machine = new RecordingMachine(CHUNK + 100);
        Snapshot snapshot = store(10, machine);
        files.writeChunk(5, 1, machine.state().substring(CHUNK));

        assertThat(files.unfinished()).containsExactly(5L);
        assertThat(files.findChunk(5, snapshot, 0)).isEmpty();
        assertThat(files.findChunk(5, snapshot, 1)).contains(machine.state().substring(CHUNK));
    }

    @Test
    void aSummaryThatDoesNotMatchItsClaimIsRefused() throws Exception {
        SnapshotSummary summary = store(5, new RecordingMachine(100)).summary();
        assertThat(Snapshot.check(summary, "app").summary()).isEqualTo(summary);

        for (SnapshotSummary.Builder changed : List.of(
                summary.toBuilder().setBytes(101),
                summary.toBuilder().setBytes(-1),
                summary.toBuilder().setChunkHashes(BLOCK_HASH),
                summary.toBuilder().setClaim(summary.getClaim().toBuilder().setNumber(0)),
                summary.toBuilder().setClaim(summary.getClaim().toBuilder().setApplication("other")))) {
            assertThatThrownBy(() -> Snapshot.check(changed.build(), "app")).isInstanceOf(InvalidDataException.class);
        }
    }
}
