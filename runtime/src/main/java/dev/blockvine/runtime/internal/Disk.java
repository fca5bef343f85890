package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * The file system as a node sees it. These calls block, so they belong on the I/O workers, or before the node starts.
 * Thread-safe.
 */
public interface Disk {
    /** Creates the directory and any missing parents, so that they survive a crash. */
    void createDirectories(Path directory) throws IOException;

    /** Returns the sorted names in a directory, or an empty list if the directory does not exist. */
    List<String> list(Path directory) throws IOException;

    OpenFile openForReading(Path file) throws IOException;

    /**
     * Opens the file, and creates it if need be. A new file is sure to survive a crash only after
     * {@link #syncDirectory}.
     */
    OpenFile openForWriting(Path file) throws IOException;

    /** Deletes the file if it exists. The deletion is sure to survive a crash only after {@link #syncDirectory}. */
    void delete(Path file) throws IOException;

    void syncDirectory(Path directory) throws IOException;

    /** Takes a lock that lasts at most as long as the process. Returns empty if someone else holds the lock. */
    Optional<Closeable> tryLock(Path file) throws IOException;

    /** An open file. Any part of what was written since the last {@link #sync} may be lost in a crash. */
    interface OpenFile extends Closeable {
        long size() throws IOException;

        /** Reads {@code length} bytes, or fewer if the file ends before that. */
        ByteString read(long position, int length) throws IOException;

        void write(long position, ByteString bytes) throws IOException;

        void truncate(long size) throws IOException;

        void sync() throws IOException;
    }
}
