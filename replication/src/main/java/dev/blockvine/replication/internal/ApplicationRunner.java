package dev.blockvine.replication.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ApplicationStatus;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.UserCalls;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Applies a channel's durable blocks to an application. The application's state is always the newest snapshot plus the
 * blocks after it, each applied once. When the runner starts, and after the application has failed to apply a block,
 * the state is discarded and rebuilt from that snapshot and those blocks.
 */
public final class ApplicationRunner {
    private static final Logger log = Loggers.under("sync", ApplicationRunner.class);
    private static final int READ_BLOCKS = 64;
    private static final int READ_BYTES = 1 << 20;
    private static final int MAX_QUERIES = 16_384;

    private final ChannelLinks links;
    private final Ledger ledger;
    private final BlockCursor cursor;
    private final StateMachine machine;
    private final ReplicationSettings settings;
    private final Host host;
    private final SnapshotRetention retention;
    private final Checkpoints checkpoints;
    private final UserCalls calls;
    private final Backoff backoff;
    private final Deque<ByteString> unapplied = new ArrayDeque<>();
    private final List<Query<?>> queries = new ArrayList<>();
    private final long lastAtStart;
    private int queriesRunning;
    /**
     * The number of the first block that has not been applied, or 0 while the application's state has yet to be built
     * or rebuilt.
     */
    private long next;

    /**
     * The number of the last block that is fully dealt with: it has been applied, and any snapshot that was due after
     * it has been written or has failed.
     */
    private long settled;
    /**
     * The number of the last block in the most recent batch that the application failed to apply. The application
     * counts as working again once it has applied that block.
     */
    private long failedAt;

    private ByteString lastHash = ByteString.EMPTY;
    private boolean waiting;
    private @Nullable String fault;
    private volatile boolean halted;
    /**
     * A token that is replaced whenever the application's state can no longer be trusted. A query remembers the token
     * when it is queued, and fails instead of running if the token has changed since.
     */
    private volatile Object epoch = new Object();

    /** What the runner needs from its channel, and reports to it. */
    public interface Host {
        ChannelConfig config();

        /**
         * Reports that this node's state after some block matches a valid {@link Checkpoint}, which is the state that
         * enough peers have signed for.
         */
        void onCheckpoint(StateClaim claim);

        void onFailed(String why, Exception cause);

        /** Reports that this node's state differs from a valid checkpoint, so the channel has to halt. */
        void onDiverged(String why, String remedy);
    }

    private record Query<T>(long after, Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {}

    /** Wraps an exception that the application threw while it applied a block, and names that block. */
    private static final class BlockFailure extends Exception {
        private static final long serialVersionUID = 1L;
        private final long number;

        BlockFailure(long number, Exception cause) {
            super(cause);
            this.number = number;
        }
    }

    /** An application, and the settings for replicating it. */
    public record Plan(StateMachine machine, ReplicationSettings settings) {}

    /** @param cursor reads the channel's blocks, including those that have been pruned from the ledger */
    public ApplicationRunner(
            ChannelLinks links,
            ChannelView view,
            CheckpointGossip checkpointGossip,
            Ledger ledger,
            BlockCursor cursor,
            Path folder,
            Plan plan,
            Host host) {
        this.links = links;
        this.ledger = ledger;
        this.cursor = cursor;
        this.lastAtStart = ledger.height() - 1;
        this.machine = plan.machine;
        this.settings = plan.settings;
        this.host = host;
        this.retention = new SnapshotRetention(
                links,
                ledger,
                new SnapshotFiles(links.runtime().disk(), folder, settings.application()),
                settings.prunes());
        this.checkpoints =
                new Checkpoints(links, view, checkpointGossip, retention, settings, host, () -> settled, this::halt);
        this.calls = new UserCalls(links.runtime(), links.channel(), "the application " + settings.application());
        this.backoff = new Backoff(ofSeconds(1), ofSeconds(30), links.runtime().random());
    }

    public void start() {
        checkpoints.start();
        ledger.addListener(() -> {
            if (waiting) {
                advance();
            }
        });
        links.runtime().onClose(() -> halted = true);
        load();
    }

    /**
     * Stops applying blocks, and aborts any snapshot that is being written. It is called when the node closes.
     * Thread-safe.
     */
    public void stop() {
        halted = true;
    }

    /**
     * Runs {@code job} on the application between two blocks. The job waits until {@code block} has been applied, and
     * so have all blocks that the ledger held when this runner was created. It fails instead if the application has
     * failed, or if too many queries are waiting.
     */
    public <T> void query(long block, Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        links.runtime().loop().checkOnLoop();
        long after = Math.max(block, lastAtStart);
        if (fault != null) {
            onFailure.accept(new UnavailableException(fault));
        } else if (queries.size() + queriesRunning >= MAX_QUERIES) {
            onFailure.accept(new UnavailableException(MAX_QUERIES + " queries are waiting already"));
        } else if (next > after) {
            run(new Query<>(after, job, onDone, onFailure));
        } else {
            queries.add(new Query<>(after, job, onDone, onFailure));
        }
    }

    /**
     * Signals that a query cannot be run, for example because the application has failed and its state is being
     * rebuilt. The message gives the reason.
     */
    public static final class UnavailableException extends Exception {
        private static final long serialVersionUID = 1L;

        UnavailableException(String why) {
            super(why);
        }
    }

    public ApplicationStatus status() {
        return ApplicationStatus.newBuilder()
                .setName(settings.application())
                .setHeight(next)
                .setCheckpoint(checkpoints.matched())
                .build();
    }

    public Optional<String> warning() {
        return calls.warning().or(() -> Optional.ofNullable(halted ? null : fault));
    }

    SnapshotRetention retention() {
        return retention;
    }

    private void load() {
        ChannelConfig config = host.config();
        Instant now = links.runtime().loop().now();
        links.runtime()
                .io()
                .submit(
                        () -> checkpoints.load(config, now),
                        adopt -> {
                            adopt.run();
                            restore();
                        },
                        failure -> fail(" to read its snapshots", failure, this::load));
    }

    private void restore() {
        if (halted) {
            return;
        }
        Snapshot snapshot = retention.newest().orElse(null);
        calls.submit(
                () -> {
                    if (snapshot == null) {
                        machine.reset();
                    } else {
                        ChunkReader.restore(machine, retention.files(), snapshot);
                    }
                    return snapshot == null ? StateClaim.getDefaultInstance() : snapshot.claim();
                },
                claim -> {
                    settled = claim.getNumber();
                    next = settled + 1;
                    lastHash = claim.getBlockHash();
                    advance();
                },
                failure -> {
                    if (snapshot != null && failure instanceof SnapshotFiles.DamageException) {
                        log.warn(
                                "Channel {}: {}. The state is built from an earlier one; check the disk.",
                                links.channel(),
                                Text.safe(Text.cause(failure)));
                        checkpoints.forget(snapshot.number());
                        retention.discard(snapshot.number(), this::restore);
                    } else {
                        fail(
                                snapshot == null
                                        ? " to make its initial state"
                                        : " to restore its state of block " + snapshot.number(),
                                failure,
                                this::restore);
                    }
                });
    }

    private void advance() {
        waiting = false;
        if (halted) {
            return;
        }
        if (fault != null && next > failedAt) {
            log.info("Channel {}: the application {} works again", links.channel(), settings.application());
            fault = null;
            backoff.reset();
        }
        queries.stream().filter(query -> query.after < next).forEach(this::run);
        queries.removeIf(query -> query.after < next);
        if (!unapplied.isEmpty()) {
            apply();
        } else if (next < ledger.height()) {
            cursor.read(
                    next,
                    (int) Math.min(READ_BLOCKS, ledger.height() - next),
                    READ_BYTES,
                    blocks -> {
                        unapplied.addAll(blocks);
                        advance();
                    },
                    failure -> links.runtime().loop().schedule(ofSeconds(1), this::advance));
        } else {
            waiting = true;
        }
    }

    private void apply() {
        Invariants.check(next > 0, "blocks are applied only to a state that has been built");
        List<ByteString> batch = new ArrayList<>();
        do {
            batch.add(unapplied.remove());
        } while (!unapplied.isEmpty() && !checkpoints.isDue(next + batch.size() - 1));
        long last = next + batch.size() - 1;
        ByteString before = lastHash;
        calls.submit(
                () -> applyAll(batch, before),
                hash -> {
                    Invariants.check(
                            next + batch.size() == last + 1, "each block is applied once, in order", next, last);
                    next = last + 1;
                    lastHash = hash;
                    if (!halted && checkpoints.isDue(last)) {
                        snapshot(last);
                    } else {
                        settle(last);
                    }
                },
                failure -> {
                    failedAt = last;
                    if (failure instanceof BlockFailure at) {
                        fail(
                                " at block " + at.number,
                                Workers.asException(requireNonNull(at.getCause())),
                                this::restore);
                    } else {
                        fail("", failure, this::restore);
                    }
                });
    }

    private ByteString applyAll(List<ByteString> batch, ByteString before) throws Exception {
        ByteString hash = before;
        for (ByteString bytes : batch) {
            LedgerBlock block = LedgerBlock.parse(bytes);
            if (!hash.isEmpty() && !hash.equals(block.header().getPreviousHash())) {
                throw new IOException(
                        retention.files().stateFile(block.number() - 1) + " is of another chain. Move its folder away");
            }
            try {
                machine.apply(block);
            } catch (Exception e) {
                throw new BlockFailure(block.number(), e);
            }
            hash = block.hash();
        }
        return hash;
    }

    /**
     * Takes a snapshot after block {@code number}. A failed snapshot does not harm the state, so later blocks are
     * applied either way.
     */
    private void snapshot(long number) {
        ByteString hash = lastHash;
        Consumer<Exception> failed = failure -> {
            host.onFailed(calls.report(" to take its snapshot of block " + number, failure), failure);
            retention.discard(number, () -> settle(number));
        };
        calls.submit(
                () -> retention.files().write(number, hash, machine, () -> halted),
                snapshot -> links.runtime()
                        .io()
                        .submit(
                                () -> {
                                    retention.files().commit(snapshot);
                                    return snapshot;
                                },
                                durable -> {
                                    checkpoints.onSnapshot(durable);
                                    settle(number);
                                },
                                failed),
                failure -> {
                    if (!halted) {
                        failed.accept(failure);
                    }
                });
    }

    private void settle(long number) {
        settled = Invariants.rising("the last settled block", settled, number);
        advance();
    }

    private <T> void run(Query<T> query) {
        queriesRunning++;
        // A call to the application that is queued before this query may fail and leave the state half changed. The
        // epoch token is then replaced, and the query fails instead of reading that state.
        Object asked = epoch;
        calls.submit(
                () -> asked.equals(epoch)
                        ? Optional.of(Collections.singletonList(query.job.call()))
                        : Optional.<List<T>>empty(),
                answer -> {
                    endQuery();
                    answer.ifPresentOrElse(
                            one -> query.onDone.accept(one.get(0)),
                            () -> query.onFailure.accept(new UnavailableException(String.valueOf(fault))));
                },
                failure -> {
                    endQuery();
                    query.onFailure.accept(failure);
                });
    }

    private void endQuery() {
        Invariants.check(queriesRunning > 0, "each query ends once");
        queriesRunning--;
    }

    private void fail(String when, Exception failure, Runnable retry) {
        next = 0;
        unapplied.clear();
        if (!halted) {
            String why = calls.report(when, failure);
            refuseQueries(why);
            host.onFailed(why, failure);
            links.runtime().loop().schedule(backoff.next(), retry);
        }
    }

    private void halt(String why) {
        halted = true;
        refuseQueries(why);
        host.onDiverged(why, "Find what makes the application or its codec differ from other nodes'");
    }

    private void refuseQueries(String why) {
        fault = why;
        epoch = new Object();
        queries.forEach(query -> query.onFailure.accept(new UnavailableException(why)));
        queries.clear();
    }
}
