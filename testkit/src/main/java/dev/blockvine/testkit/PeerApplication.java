package dev.blockvine.testkit;

import java.io.IOException;
import java.util.List;

/**
 * Code under test that takes a peer's blocks. It lives and crashes with that peer: each start makes a new one, which has only
 * its {@link Storage} to go on. After an {@link IOException}, as from a full disk, it is made anew a second later. Anything else
 * that it throws fails the test.
 */
public interface PeerApplication {
    /** The number of the first block that it wants, from 1 up. It is asked once. */
    long resumeFrom() throws IOException;

    /** @param transactions the data of each, as submitted; none for a config block. The testkit's own transactions are left out */
    void onBlock(long number, List<byte[]> transactions) throws IOException;

    /** Makes the application of a peer. */
    interface Factory {
        PeerApplication start(Storage storage) throws IOException;
    }

    /**
     * Files on the peer's disk, named by up to 64 letters, digits, dots and dashes. In a simulated crash, any part of what has not
     * been synced may be lost, or turn into zeros.
     */
    interface Storage {
        /** No bytes if the file does not exist. */
        byte[] read(String name) throws IOException;

        void write(String name, long position, byte[] bytes) throws IOException;

        void truncate(String name, long size) throws IOException;

        void sync(String name) throws IOException;
    }
}
