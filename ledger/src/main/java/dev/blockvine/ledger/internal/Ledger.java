package dev.blockvine.ledger.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.CountedWorkers;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Wraps a {@link LedgerStore} for use on the event loop, and runs its calls on workers. Blocks that are appended while
 * a write is under way share the next sync. The newest blocks are also kept in memory, even before they are durable, so that forwarding them to other nodes never waits for the disk.
 */
public final class Ledger {
    private static final Logger log = LoggerFactory.getLogger(Ledger.class);
    private static final int MAX_RECENT_BLOCKS = 64;
    private static final long MAX_BATCH_BYTES = 16 << 20;

    private final String channel;
    private final LedgerStore store;
    private final NodeRuntime runtime;
    private final CountedWorkers diskJobs;
    private final ByteBudget cacheBudget;
    private final NavigableMap<Long, ByteString> recent = new TreeMap<>();
    private final Set<Runnable> listeners = new LinkedHashSet<>();
    private final Backoff retry;
    private LongConsumer onDamaged = number -> {};
    private long height;
    private long appendedHeight;
    private ByteString lastHash;
    private final Deque<ByteString> unwrittenHashes = new ArrayDeque<>();
    private boolean writing;
    private long writeBeganAtNanos;
    private boolean closed;
    private @Nullable String fault;

    /**
     * Wraps a store that nothing else writes to.
     *
     * @param cacheBudget limits the durable blocks that stay in memory. The caller of {@link #append} must limit the
     *     blocks that are not durable yet.
     */
    public Ledger(String channel, LedgerStore store, ByteString lastHash, NodeRuntime runtime, ByteBudget cacheBudget) {
        this.channel = channel;
        this.store = store;
        this.lastHash = lastHash;
        this.runtime = runtime;
        this.diskJobs = new CountedWorkers(runtime.io(), runtime.loop());
        this.cacheBudget = cacheBudget.share();
        this.retry = new Backoff(ofMillis(200), ofSeconds(5), runtime.random());
        this.height = store.height();
        this.appendedHeight = height;
    }

    /** Returns the durable height: every block below it is on disk. */
    public long height() {
        return height;
    }

    /**
     * Returns the number of the oldest stored block. Pruning runs on a worker, so the number may rise at any moment.
     */
    public long first() {
        return store.first();
    }

    /** Returns the numbers of the config blocks below {@link #first} that can still be read. */
    public NavigableSet<Long> keptConfigs() {
        return store.keptConfigs();
    }

    /** Returns the hash of the last durable block. */
    public ByteString lastHash() {
        return lastHash;
    }

    /** Returns the height including blocks that are not durable yet. Every block below it can be read. */
    public long appendedHeight() {
        return appendedHeight;
    }

    /** Returns how long the current write has taken so far, or zero if none is under way. */
    public Duration writingFor() {
        return writing ? runtime.loop().since(writeBeganAtNanos) : Duration.ZERO;
    }

    /** Returns why writes are failing, or empty if they work. A failed write is retried for ever. */
    public Optional<String> fault() {
        return Optional.ofNullable(fault);
    }

    /** Runs {@code listener} whenever the durable height has risen, and when the ledger is closed. */
    public void addListener(Runnable listener) {
        listeners.add(listener);
    }

    public void removeListener(Runnable listener) {
        listeners.remove(listener);
    }

    /** Tells {@code listener} the number of each damaged block that a read meets. */
    public void setDamageListener(LongConsumer listener) {
        onDamaged = listener;
    }

    /** Replaces a damaged block on a worker, with {@link LedgerStore#repair}. */
    public void repair(LedgerBlock block, Runnable onDurable, Consumer<Exception> onFailure) {
        onDisk(
                () -> {
                    store.repair(block.number(), block.bytes());
                    return block;
                },
                repaired -> onDurable.run(),
                onFailure);
    }

    /** Deletes old blocks on a worker, with {@link LedgerStore#pruneBelow}. */
    public void pruneBelow(long number, Runnable onDone, Consumer<Exception> onFailure) {
        onDisk(
                () -> {
                    store.pruneBelow(number);
                    return number;
                },
                pruned -> onDone.run(),
                onFailure);
    }

    public boolean isClosed() {
        return closed;
    }

    /**
     * Closes the ledger and tells the listeners. No further batch is written, and later reads from disk fail.
     *
     * @param whenIdle runs once no disk job is left, so that the store may be closed
     */
    public void close(Runnable whenIdle) {
        closed = true;
        cacheBudget.dissolve();
        // Each listener gets a task of its own, so that one that throws cannot keep the ledger from closing.
        listeners.forEach(runtime.loop()::execute);
        diskJobs.whenIdle(whenIdle);
    }

    private <T> void onDisk(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        if (closed) {
            runtime.loop().execute(() -> onFailure.accept(new IOException("this node has left channel " + channel)));
        } else {
            diskJobs.submit(job, onDone, onFailure);
        }
    }

    public void append(LedgerBlock block) {
        runtime.loop().checkOnLoop();
        if (block.number() != appendedHeight) {
            throw new IllegalArgumentException("Block " + block.number() + " does not follow height " + appendedHeight);
        }
        recent.put(appendedHeight++, block.bytes());
        unwrittenHashes.add(block.hash());
        write();
    }

    /** Returns the block if it is in memory, and otherwise null. */
    public @Nullable ByteString recent(long number) {
        return recent.get(number);
    }

    /**
     * Reads like {@link LedgerStore#read}, but up to the appended height. If the blocks are in memory, {@code onRead}
     * runs before this method returns.
     */
    public void read(
            long from, int maxCount, long maxBytes, Consumer<List<ByteString>> onRead, Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        if (recent.containsKey(from)) {
            onRead.accept(fromMemory(from, maxCount, maxBytes));
        } else {
            readDisk(from, maxCount, maxBytes, onRead, onFailure);
        }
    }

    /** Reads like {@link #read}, but always from disk, and so only below the durable height. */
    void readDisk(
            long from, int maxCount, long maxBytes, Consumer<List<ByteString>> onRead, Consumer<Exception> onFailure) {
        onDisk(() -> store.read(from, maxCount, maxBytes), onRead, failure -> {
            if (failure instanceof DamagedBlockException damage) {
                onDamaged.accept(damage.number());
            } else if (!closed && (from >= first() || keptConfigs().contains(from))) {
                log.error("Channel {}: cannot read block {}: {}", channel, from, Text.cause(failure));
            }
            onFailure.accept(failure);
        });
    }

    private List<ByteString> fromMemory(long from, int maxCount, long maxBytes) {
        List<ByteString> blocks = new ArrayList<>();
        long bytes = 0;
        for (ByteString block : recent.tailMap(from).values()) {
            blocks.add(block);
            bytes += block.size();
            if (blocks.size() >= maxCount || bytes >= maxBytes) {
                break;
            }
        }
        return blocks;
    }

    private void write() {
        if (writing || closed || height == appendedHeight) {
            return;
        }
        writing = true;
        writeBeganAtNanos = runtime.loop().nanos();
        Invariants.check(recent.containsKey(height), "a block stays in memory until it is durable");
        List<ByteString> batch = fromMemory(height, Integer.MAX_VALUE, MAX_BATCH_BYTES);
        long first = height;
        onDisk(
                () -> {
                    store.append(batch.subList((int) (store.height() - first), batch.size()));
                    return batch;
                },
                this::written,
                this::failed);
    }

    private void written(List<ByteString> batch) {
        Invariants.check(writing, "only the write that is under way can finish");
        Invariants.check(
                height + batch.size() <= appendedHeight,
                "only appended blocks become durable",
                height + batch.size(),
                appendedHeight);
        if (fault != null) {
            log.info("Channel {}: the ledger can be written again", channel);
        }
        fault = null;
        retry.reset();
        writing = false;
        for (ByteString block : batch) {
            height++;
            lastHash = unwrittenHashes.remove();
            cacheBudget.take(block.size());
        }
        write();
        List.copyOf(listeners).forEach(Runnable::run);
        while (!recent.isEmpty()
                && recent.firstKey() < height
                && (height - recent.firstKey() > MAX_RECENT_BLOCKS || !cacheBudget.fits(0))) {
            cacheBudget.release(
                    requireNonNull(recent.pollFirstEntry()).getValue().size());
        }
    }

    private void failed(Exception failure) {
        if (fault == null) {
            log.error(
                    "Channel {}: cannot write block {}: {}. Commits wait, and resume once the disk works or has room.",
                    channel,
                    height,
                    Text.cause(failure));
        }
        fault = "the ledger cannot be written: " + Text.cause(failure);
        runtime.loop().schedule(retry.next(), () -> {
            writing = false;
            write();
        });
    }
}
