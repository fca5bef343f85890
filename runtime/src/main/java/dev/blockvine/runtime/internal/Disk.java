package dev.blockvine.runtime.internal;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** Files. These calls wait, so they belong on the I/O workers or before the node starts. Thread-safe. */
public interface Disk {
    /** Durably, with any missing parents. */
    void createDirectories(Path directory) throws IOException;

    /** The names in a directory, sorted; none if it does not exist. */
    List<String> list(Path directory) throws IOException;

    OpenFile openForReading(Path file) throws IOException;

    /** Creates the file if need be. A new file is sure to survive a crash only after {@link #syncDirectory}. */
    OpenFile openForWriting(Path file) throws IOException;

    /** Does nothing if the file is not there. It is sure to stay gone in a crash only after {@link #syncDirectory}. */
    void delete(Path file) throws IOException;

    void syncDirectory(Path directory) throws IOException;

    /** Takes a lock that ends with the process; empty if someone else holds it. */
    Optional<Closeable> tryLock(Path file) throws IOException;

    /** An open file. Any part of what was written since the last {@link #sync} may be lost in a crash. */
    interface OpenFile extends Closeable {
        long size() throws IOException;

        /** Returns fewer bytes only at the end of the file. */
        ByteString read(long position, int length) throws IOException;

        void write(long position, ByteString bytes) throws IOException;

        void truncate(long size) throws IOException;

        void sync() throws IOException;
    }
}
