package dev.blockvine.testkit.internal.chaos;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.testkit.PeerApplication;
import java.io.IOException;
import java.nio.file.Path;
import java.util.regex.Pattern;

/** Stores an application's files in a folder on its node's disk. */
record NodeStorage(Disk disk, Path folder) implements PeerApplication.Storage {
    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9][A-Za-z0-9.-]{0,63}");

    @Override
    public byte[] read(String name) throws IOException {
        try (Disk.OpenFile file = open(name)) {
            return file.read(0, Math.toIntExact(file.size())).toByteArray();
        }
    }

    @Override
    public void write(String name, long position, byte[] bytes) throws IOException {
        try (Disk.OpenFile file = open(name)) {
            file.write(position, ByteString.copyFrom(bytes));
        }
    }

    @Override
    public void truncate(String name, long size) throws IOException {
        try (Disk.OpenFile file = open(name)) {
            file.truncate(size);
        }
    }

    @Override
    public void sync(String name) throws IOException {
        try (Disk.OpenFile file = open(name)) {
            file.sync();
        }
        disk.syncDirectory(folder);
    }

    private Disk.OpenFile open(String name) throws IOException {
        if (!NAME.matcher(name).matches()) {
            throw new IllegalArgumentException(
                    "A file is named by up to 64 letters, digits, dots and dashes, not \"" + Text.safe(name) + "\"");
        }
        disk.createDirectories(folder);
        return disk.openForWriting(folder.resolve(name));
    }
}
