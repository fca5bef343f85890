package dev.blockvine.testkit;

import java.io.IOException;
import java.util.List;

/**
 * Your code under test, which consumes the blocks of one peer. Register it with {@link Scenario#application}. All its
 * methods are called on the test's thread.
 *
 * <p>The application crashes with its peer. Each start of the peer creates a new instance, which should recover only
 * from its {@link Storage}. If a method throws an {@link IOException}, for example because the disk is full, a new
 * instance is created a second later. Any other exception fails the test.
 */
public interface PeerApplication {
    /**
     * Returns the number of the first block that this instance wants, which must be at least 1. This is called once,
     * before any block is delivered.
     */
    long resumeFrom() throws IOException;

    /**
     * Handles the next block. Blocks arrive in order and without gaps, starting at {@link #resumeFrom}.
     *
     * @param number the block's number
     * @param transactions the data of each transaction, as it was submitted. The list is empty for a config block, and
     *     never has the transactions that the testkit submits for its own checks
     */
    void onBlock(long number, List<byte[]> transactions) throws IOException;

    /** Creates a peer's application, each time that the application starts. */
    interface Factory {
        /** Returns a new instance, which recovers its state from {@code storage}. */
        PeerApplication start(Storage storage) throws IOException;
    }

    /**
     * The application's files on its peer's disk, which disk faults also affect. A file name has up to 64 letters,
     * digits, dots and dashes, and starts with a letter or digit; any other name causes an
     * {@link IllegalArgumentException}. In a simulated crash, any part of the data that has not been synced may be lost
     * or turn into zeros.
     */
    interface Storage {
        /** Returns the whole content of a file, or an empty array if the file does not exist. */
        byte[] read(String name) throws IOException;

        /**
         * Writes bytes at a position, and creates the file if needed. The bytes are durable only after {@link #sync}.
         */
        void write(String name, long position, byte[] bytes) throws IOException;

        /** Shortens a file to {@code size} bytes. The change is durable only after {@link #sync}. */
        void truncate(String name, long size) throws IOException;

        /** Makes a file and all earlier changes to it durable, so that they survive a crash. */
        void sync(String name) throws IOException;
    }
}
