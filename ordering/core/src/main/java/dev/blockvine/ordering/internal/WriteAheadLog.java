package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lets the event loop use the write-ahead log without blocking. Records that arrive during a write share the next sync,
 * and failed writes are retried.
 */
final class WriteAheadLog {
    private static final Logger log = LoggerFactory.getLogger(WriteAheadLog.class);

    private final NodeRuntime runtime;
    private final WriteAheadLogFiles files;
    private final long growthBytes;
    private final Backoff retry;
    private final Queue<Step> steps = new ArrayDeque<>();
    private Supplier<List<ByteString>> snapshot = List::of;
    private long epoch;
    private long shortenAboveBytes;
    private boolean writing;
    private @Nullable String fault;

    /** One write: records to append or, in a rewrite, records that replace the log. */
    private record Step(boolean isRewrite, long epoch, List<ByteString> records, List<Runnable> callbacks) {}

    /**
     * Creates the log on files that have been opened and recovered.
     * @param growthBytes how many bytes the log may grow beyond twice the size of its last
     * snapshot, before a new snapshot replaces it
     */
    WriteAheadLog(NodeRuntime runtime, WriteAheadLogFiles files, long growthBytes) {
        this.runtime = runtime;
        this.files = files;
        this.growthBytes = growthBytes;
        this.shortenAboveBytes = growthBytes;
        this.retry = new Backoff(ofMillis(200), ofSeconds(5), runtime.random());
        this.epoch = files.epoch();
    }

    /**
     * Begins an {@link Epoch}, which has the number of its config block. Returns the records that
     * were logged in that epoch before a restart, and drops the records of any other epoch.
     */
    List<ByteString> begin(long configNumber, Supplier<List<ByteString>> engineSnapshot) {
        snapshot = engineSnapshot;
        List<ByteString> recovered = files.takeRecovered();
        if (configNumber == epoch) {
            return recovered;
        }
        epoch = configNumber;
        rewrite(List.of());
        return List.of();
    }

    void append(ByteString record, Runnable onDurable) {
        steps.add(new Step(false, epoch, List.of(record), List.of(onDurable)));
        write();
    }

    Optional<String> fault() {
        return Optional.ofNullable(fault);
    }

    private void rewrite(List<ByteString> records) {
        shortenAboveBytes = Long.MAX_VALUE;
        steps.add(new Step(true, epoch, records, List.of()));
        write();
    }

    private void write() {
        if (writing || steps.isEmpty()) {
            return;
        }
        writing = true;
        if (steps.element().isRewrite) {
            perform(steps.remove());
            return;
        }
        Step batch = new Step(false, epoch, new ArrayList<>(), new ArrayList<>());
        while (!steps.isEmpty() && !steps.element().isRewrite) {
            batch.records.addAll(steps.element().records);
            batch.callbacks.addAll(steps.remove().callbacks);
        }
        perform(batch);
    }

    private void perform(Step step) {
        long salt = runtime.random().nextLong();
        runtime.io()
                .submit(
                        () -> step.isRewrite
                                ? files.rewrite(step.epoch, salt, step.records)
                                : files.append(step.records),
                        size -> done(step, size),
                        failure -> {
                            if (fault == null) {
                                log.error(
                                        "Cannot write the write-ahead log: {}. This orderer casts no vote until it can.",
                                        Text.cause(failure));
                            }
                            fault = "the write-ahead log cannot be written: " + Text.cause(failure);
                            runtime.loop().schedule(retry.next(), () -> perform(step));
                        });
    }

    private void done(Step step, long size) {
        Invariants.check(writing, "each write of the log ends once");
        fault = null;
        retry.reset();
        if (step.isRewrite) {
            shortenAboveBytes = 2 * size + growthBytes;
        }
        step.callbacks.forEach(Runnable::run);
        writing = false;
        if (size > shortenAboveBytes) {
            rewrite(snapshot.get());
        }
        write();
    }
}
