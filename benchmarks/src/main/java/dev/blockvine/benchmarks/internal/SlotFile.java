package dev.blockvine.benchmarks.internal;

import dev.blockvine.node.Application;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;

/**
 * An application whose state is a file of a fixed size. A transaction holds the number of a slot, and writes the
 * bitwise complement of that number into the slot.
 */
final class SlotFile implements Application<Path>, Codec<Path> {
    private static final int MEGABYTE = 1 << 20;

    private final Path file;
    private final int megabytes;

    private SlotFile(Path file, int megabytes) {
        this.file = file;
        this.megabytes = megabytes;
    }

    static Replication<Path> replication(Path file, int megabytes, int interval) {
        SlotFile slots = new SlotFile(file, megabytes);
        return Replication.of("slots", slots, slots)
                .withInterval(interval)
                .withCheckpoints(CheckpointPolicy.tolerating(1));
    }

    static byte[] transaction(int slot) {
        return ByteBuffer.allocate(Integer.BYTES).putInt(slot).array();
    }

    /** Returns a checksum by which states are compared. */
    static long checksum(Path state) {
        try (CheckedInputStream in = new CheckedInputStream(Files.newInputStream(state), new CRC32C())) {
            in.transferTo(OutputStream.nullOutputStream());
            return in.getChecksum().getValue();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public Path initialState() throws IOException {
        RandomGenerator random = new SplittableRandom(1);
        byte[] bytes = new byte[MEGABYTE];
        try (OutputStream out = Files.newOutputStream(file)) {
            for (int i = 0; i < megabytes; i++) {
                random.nextBytes(bytes);
                out.write(bytes);
            }
        }
        return file;
    }

    @Override
    public Path apply(Path state, Transaction transaction) throws IOException {
        int slot = ByteBuffer.wrap(transaction.data()).getInt();
        try (FileChannel out = FileChannel.open(state, StandardOpenOption.WRITE)) {
            out.write(ByteBuffer.wrap(transaction(~slot)), (long) slot * Integer.BYTES);
        }
        return state;
    }

    @Override
    public void write(Path state, OutputStream out) throws IOException {
        Files.copy(state, out);
    }

    @Override
    public Path read(InputStream in) throws IOException {
        Files.copy(in, file, StandardCopyOption.REPLACE_EXISTING);
        return file;
    }
}
