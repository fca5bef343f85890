package dev.blockvine.raft.internal;

import dev.blockvine.ledger.internal.FileFormats;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.storage.FileInfo;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.StateMachineStorage;
import org.apache.ratis.statemachine.TransactionContext;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.statemachine.impl.SimpleStateMachineStorage;
import org.apache.ratis.statemachine.impl.SingleFileSnapshotInfo;
import org.apache.ratis.util.AtomicFileOutputStream;
import org.apache.ratis.util.LifeCycle;
import org.apache.ratis.util.MD5FileUtil;
import org.jspecify.annotations.Nullable;

/**
 * The state machine that Ratis requires. It has no state of its own, because {@link RatisLog} reads
 * records straight from the Raft log whenever the orderer is ready for more. A snapshot holds only
 * a format version, and means that all records up to its index are in blocks. A node that receives
 * a snapshot fetches those blocks from other orderers.
 */
final class LogStateMachine extends BaseStateMachine {
    private static final int MAGIC = 0x42565253; // BVRS
    private static final int VERSION = 1;

    private final SimpleStateMachineStorage storage = new SimpleStateMachineStorage();
    private final Runnable onChange;
    private volatile @Nullable TermIndex due;
    private volatile long compacted = -1;

    /**
     * Creates the state machine.
     *
     * @param onChange runs on Ratis's threads when there may be more records to read
     */
    LogStateMachine(Runnable onChange) {
        this.onChange = onChange;
    }

    /**
     * Returns the index of the last entry that is known to be committed by Raft, or -1 if there is
     * none.
     */
    long committed() {
        TermIndex last = getLastAppliedTermIndex();
        return last == null ? -1 : last.getIndex();
    }

    /**
     * Returns the index of the latest snapshot, or -1 if there is none. No entry up to that index
     * may be read. If the snapshot came from the leader, this node's log may still hold old entries
     * there that Raft never committed.
     */
    long compacted() {
        return compacted;
    }

    /** Sets the entry at which the next snapshot is taken. */
    void compactAt(TermIndex entry) {
        due = entry;
    }

    @Override
    public void initialize(RaftServer server, RaftGroupId group, RaftStorage files) throws IOException {
        getLifeCycle()
                .startAndTransition(
                        () -> {
                            super.initialize(server, group, files);
                            storage.init(files);
                            load();
                        },
                        IOException.class);
    }

    @Override
    public void pause() {
        if (getLifeCycle().compareAndTransition(LifeCycle.State.RUNNING, LifeCycle.State.PAUSING)) {
            getLifeCycle().transition(LifeCycle.State.PAUSED);
        }
    }

    @Override
    public void reinitialize() throws IOException {
        getLifeCycle().startAndTransition(this::load, IOException.class);
        onChange.run();
    }

    private void load() throws IOException {
        SingleFileSnapshotInfo snapshot = storage.loadLatestSnapshot();
        if (snapshot != null) {
            Path file = snapshot.getFile().getPath();
            ByteBuffer fields = ByteBuffer.wrap(Files.readAllBytes(file));
            if (fields.remaining() >= 2 * Integer.BYTES && fields.getInt() == MAGIC) {
                FileFormats.checkVersion(file, fields.getInt(), VERSION);
            }
            compacted = snapshot.getIndex();
            setLastAppliedTermIndex(snapshot.getTermIndex());
        }
    }

    @Override
    public StateMachineStorage getStateMachineStorage() {
        return storage;
    }

    /** Notes that an entry is committed. The reply is empty, because Ratis keeps each reply in memory for a minute. */
    @Override
    public CompletableFuture<Message> applyTransaction(TransactionContext transaction) {
        updateLastAppliedTermIndex(
                transaction.getLogEntry().getTerm(), transaction.getLogEntry().getIndex());
        onChange.run();
        return CompletableFuture.completedFuture(Message.EMPTY);
    }

    @Override
    public long takeSnapshot() throws IOException {
        TermIndex entry = due;
        if (entry == null || entry.getIndex() <= compacted()) {
            return -1;
        }
        File file = storage.getSnapshotFile(entry.getTerm(), entry.getIndex());
        try (OutputStream out = new AtomicFileOutputStream(file)) {
            out.write(ByteBuffer.allocate(2 * Integer.BYTES)
                    .putInt(MAGIC)
                    .putInt(VERSION)
                    .array());
        }
        storage.updateLatestSnapshot(new SingleFileSnapshotInfo(
                new FileInfo(file.toPath(), MD5FileUtil.computeAndSaveMd5ForFile(file)), entry));
        compacted = entry.getIndex();
        return entry.getIndex();
    }
}
