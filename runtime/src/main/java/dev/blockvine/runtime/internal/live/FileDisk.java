package dev.blockvine.runtime.internal.live;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.runtime.internal.Disk;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** The real disk, through the operating system's files. */
public final class FileDisk implements Disk {
    /**
     * The most bytes that one system call reads or writes. The JDK copies heap bytes through a
     * native buffer as large as the read or write, and each thread then keeps its buffer.
     */
    private static final int MAX_BYTES_PER_CALL = 256 << 10;

    /**
     * The files that this process has locked. They must not be opened a second time, because
     * closing any {@code FileChannel} of a file drops the process's lock on that file.
     */
    private static final Set<Path> LOCKED_BY_THIS_PROCESS = ConcurrentHashMap.newKeySet();

    @Override
    public void createDirectories(Path directory) throws IOException {
        Path absolute = directory.toAbsolutePath();
        Path parent = absolute.getParent();
        if (parent != null && !Files.isDirectory(absolute)) {
            createDirectories(parent);
            Files.createDirectories(absolute);
            syncDirectory(parent);
        }
    }

    @Override
    public List<String> list(Path directory) throws IOException {
        try (Stream<Path> entries = Files.list(directory)) {
            return entries.map(entry -> entry.getFileName().toString()).sorted().toList();
        } catch (NoSuchFileException e) {
            return List.of();
        }
    }

    @Override
    public OpenFile openForReading(Path file) throws IOException {
        return new ChannelFile(FileChannel.open(file, StandardOpenOption.READ));
    }

    @Override
    public OpenFile openForWriting(Path file) throws IOException {
        return new ChannelFile(
                FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE, StandardOpenOption.CREATE));
    }

    @Override
    public void delete(Path file) throws IOException {
        Files.deleteIfExists(file);
    }

    @Override
    public void syncDirectory(Path directory) throws IOException {
        // Only POSIX systems can open a directory, and only they need a directory to be synced.
        if (directory.getFileSystem().supportedFileAttributeViews().contains("posix")) {
            try (FileChannel channel = FileChannel.open(directory, StandardOpenOption.READ)) {
                channel.force(true);
            }
        }
    }

    @Override
    public Optional<Closeable> tryLock(Path file) throws IOException {
        Path real =
                requireNonNull(file.toAbsolutePath().getParent()).toRealPath().resolve(file.getFileName());
        if (!LOCKED_BY_THIS_PROCESS.add(real)) {
            return Optional.empty();
        }
        boolean locked = false;
        try {
            FileChannel channel = FileChannel.open(real, StandardOpenOption.WRITE, StandardOpenOption.CREATE);
            try {
                locked = channel.tryLock() != null;
            } finally {
                if (!locked) {
                    channel.close();
                }
            }
            return locked ? Optional.of(() -> unlock(real, channel)) : Optional.empty();
        } finally {
            if (!locked) {
                LOCKED_BY_THIS_PROCESS.remove(real);
            }
        }
    }

    private static void unlock(Path file, FileChannel channel) throws IOException {
        if (channel.isOpen()) {
            channel.close();
            LOCKED_BY_THIS_PROCESS.remove(file);
        }
    }

    private record ChannelFile(FileChannel channel) implements OpenFile {
        @Override
        public long size() throws IOException {
            return channel.size();
        }

        @Override
        public ByteString read(long position, int length) throws IOException {
            byte[] bytes = new byte[length];
            int done = 0;
            while (done < length) {
                int count = channel.read(
                        ByteBuffer.wrap(bytes, done, Math.min(length - done, MAX_BYTES_PER_CALL)), position + done);
                if (count < 0) {
                    break;
                }
                done += count;
            }
            return UnsafeByteOperations.unsafeWrap(bytes, 0, done);
        }

        @Override
        public void write(long position, ByteString bytes) throws IOException {
            long at = position;
            for (int start = 0; start < bytes.size(); start += MAX_BYTES_PER_CALL) {
                ByteString part = bytes.substring(start, Math.min(bytes.size(), start + MAX_BYTES_PER_CALL));
                for (ByteBuffer buffer : part.asReadOnlyByteBufferList()) {
                    while (buffer.hasRemaining()) {
                        at += channel.write(buffer, at);
                    }
                }
            }
        }

        @Override
        public void truncate(long size) throws IOException {
            channel.truncate(size);
        }

        @Override
        public void sync() throws IOException {
            channel.force(false);
        }

        @Override
        public void close() throws IOException {
            channel.close();
        }
    }
}
