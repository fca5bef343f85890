package dev.blockvine.node.internal.embedded;

import static java.util.Objects.requireNonNull;

import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.replication.internal.CheckpointQuorum;
import dev.blockvine.replication.internal.ReplicationSettings;
import dev.blockvine.replication.internal.StateMachine;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Adapts a user's {@link dev.blockvine.node.Application} to the internal {@link StateMachine}, and holds its state on
 * this node.
 */
public final class ApplicationAdapter<S> implements StateMachine {
    private final Replication<S> replication;
    private final Predicate<Transaction> isVisible;
    private @Nullable S state;
    /** The lock that is held during each call to the user's code. */
    private volatile Object callLock = new Object();

    private volatile boolean retired;

    private interface Call<T> {
        T run() throws IOException;
    }

    /** @param isVisible returns false for a transaction that the application is not to see */
    public ApplicationAdapter(Replication<S> replication, Predicate<Transaction> isVisible) {
        this.replication = replication;
        this.isVisible = isVisible;
    }

    public dev.blockvine.replication.internal.ApplicationRunner.Plan plan() {
        return new dev.blockvine.replication.internal.ApplicationRunner.Plan(
                this,
                new ReplicationSettings(
                        replication.name(),
                        replication.interval(),
                        replication.policy().map(ApplicationAdapter::quorumOf).orElse(null),
                        replication.prunes(),
                        replication.joinPatience().orElse(Duration.ZERO)));
    }

    private static CheckpointQuorum quorumOf(CheckpointPolicy policy) {
        if (policy.isPerOrganisation()) {
            return CheckpointQuorum.organisations(policy.needed());
        }
        return policy.trusted().isEmpty()
                ? CheckpointQuorum.peers(policy.needed())
                : CheckpointQuorum.among(policy.needed(), policy.trusted());
    }

    /**
     * Makes this adapter's calls wait for those of any other adapter with the same lock. Call this method before the
     * adapter first calls the application.
     */
    void shareLock(Object shared) {
        callLock = shared;
    }

    /** Makes every later call to the application fail, even in the middle of a block. Thread-safe. */
    void retire() {
        retired = true;
    }

    <R> R query(Function<? super S, ? extends R> query) throws IOException {
        return callLocked(() -> query.apply(state()));
    }

    /**
     * Returns the application's state. Call this method only while a state exists, and while the application's runner
     * is making no other call to this adapter.
     */
    public S state() {
        return requireNonNull(state);
    }

    @Override
    public void reset() throws IOException {
        // The old state is dropped first, as the old and the new state together may not fit into memory.
        state = null;
        state = requireNonNull(callLocked(replication.application()::initialState), "initialState returned null");
    }

    @Override
    public void restore(InputStream snapshot) throws IOException {
        state = null;
        state = requireNonNull(callLocked(() -> replication.codec().read(snapshot)), "the codec read null");
    }

    @Override
    public void apply(LedgerBlock block) throws IOException {
        for (Transaction transaction : new BlockView(block).transactions()) {
            if (isVisible.test(transaction)) {
                state = requireNonNull(
                        callLocked(() -> replication.application().apply(state(), transaction)),
                        "apply returned null, and not the state");
            }
        }
    }

    @Override
    public void snapshot(OutputStream out) throws IOException {
        callLocked(() -> {
            replication.codec().write(state(), out);
            return out;
        });
    }

    private <T> T callLocked(Call<T> call) throws IOException {
        Object lock = callLock;
        synchronized (lock) {
            if (retired) {
                throw new IOException("the channel has been left");
            }
            return call.run();
        }
    }
}
