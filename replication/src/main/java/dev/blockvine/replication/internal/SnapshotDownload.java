package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.SnapshotChunk;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Fetches the chunks of a valid checkpoint's snapshot from several nodes at once, and writes them straight to disk. A
 * chunk is not fetched again if an earlier attempt has left it on disk, either in this snapshot's file or at the same
 * offset in the file of another unfinished snapshot.
 */
final class SnapshotDownload {
    private static final int MAX_CALLS = 4;
    private static final int CHUNKS_PER_CALL = 2;
    private static final int CHUNKS_PER_SCAN = 16;
    private static final Duration BETWEEN_TRIALS = ofSeconds(8);
    private static final int BUSY_BYTES_PER_SECOND = 8 << 10;
    private static final Duration TICK = ofMillis(250);
    /**
     * If no new chunk has been stored for this duration, the download stops calling new sources. The sources have
     * probably replaced the snapshot with a newer one.
     */
    private static final Duration PROGRESS_TIMEOUT = ofSeconds(8);

    private final NodeRuntime runtime;
    private final SnapshotSources sources;
    private final SnapshotFiles files;
    private final Snapshot snapshot;
    private final Runnable onWhole;
    private final Consumer<Optional<Exception>> onGivenUp;
    private final BitSet unasked = new BitSet();
    private final List<Fetcher> fetchers = new ArrayList<>();
    private final List<SnapshotCall> calls = new ArrayList<>();
    private final ResettableTimer recruiting;
    private int missing;
    private int writing;
    private long progressAtNanos;
    private long challengedAtNanos;
    private long bytesOfEndedCalls;
    private long bytesAtChallenge;
    private @Nullable Runnable ending;

    /**
     * @param onGivenUp runs if the download is abandoned. It receives the exception if this node's disk failed, or
     *     empty if the sources did not deliver.
     */
    SnapshotDownload(
            NodeRuntime runtime,
            SnapshotSources sources,
            SnapshotFiles files,
            Snapshot snapshot,
            Runnable onWhole,
            Consumer<Optional<Exception>> onGivenUp) {
        this.runtime = runtime;
        this.sources = sources;
        this.files = files;
        this.snapshot = snapshot;
        this.onWhole = onWhole;
        this.onGivenUp = onGivenUp;
        this.recruiting = new ResettableTimer(runtime.loop(), this::recruit);
        this.missing = snapshot.chunks();
    }

    void start() {
        runtime.io()
                .submit(
                        () -> {
                            files.disown(snapshot.number());
                            return files.unfinished().stream()
                                    .filter(number -> number != snapshot.number())
                                    .toList();
                        },
                        others -> scan(0, others),
                        this::failed);
    }

    String progress() {
        return "fetching the snapshot of block " + snapshot.number() + ": " + (snapshot.chunks() - missing) + " of "
                + snapshot.chunks() + " MiB";
    }

    private void scan(int from, List<Long> others) {
        int to = Math.min(snapshot.chunks(), from + CHUNKS_PER_SCAN);
        runtime.io()
                .submit(
                        () -> salvage(from, to, others),
                        lacking -> {
                            lacking.forEach(unasked::set);
                            missing -= to - from - lacking.size();
                            if (to < snapshot.chunks()) {
                                scan(to, others);
                            } else if (missing == 0) {
                                end(onWhole);
                            } else {
                                progressAtNanos = runtime.loop().nanos();
                                recruit();
                            }
                        },
                        this::failed);
    }

    /**
     * Reuses the chunks from index {@code from} up to but excluding {@code to} that are already on disk, and returns
     * the indexes of the chunks that are still missing. When the range includes the last chunk, it also deletes the
     * unfinished snapshots in {@code others}.
     */
    private List<Integer> salvage(int from, int to, List<Long> others) throws IOException {
        List<Integer> lacking = new ArrayList<>();
        for (int index = from; index < to; index++) {
            if (files.findChunk(snapshot.number(), snapshot, index).isEmpty() && !copy(index, others)) {
                lacking.add(index);
            }
        }
        if (to == snapshot.chunks()) {
            for (long other : others) {
                files.delete(other);
            }
        }
        return lacking;
    }

    private boolean copy(int index, List<Long> others) throws IOException {
        for (long other : others) {
            Optional<ByteString> chunk = files.findChunk(other, snapshot, index);
            if (chunk.isPresent()) {
                files.writeChunk(snapshot.number(), index, chunk.get());
                return true;
            }
        }
        return false;
    }

    /**
     * Calls new sources until {@link #MAX_CALLS} fetchers are at work. After {@link #PROGRESS_TIMEOUT} without progress
     * it calls no new source, and the download gives up once the open calls have ended by themselves.
     */
    private void recruit() {
        boolean mayCallMore = !runtime.loop().hasPassed(PROGRESS_TIMEOUT, progressAtNanos);
        if (mayCallMore) {
            int wanted = Math.min(MAX_CALLS - fetchers.size(), unasked.cardinality());
            sources.choose(wanted, fetchers.stream().flatMap(Fetcher::peers).toList())
                    .forEach(source -> {
                        Fetcher fetcher = new Fetcher();
                        fetcher.start(source);
                        fetchers.add(fetcher);
                    });
        }
        List.copyOf(fetchers).forEach(Fetcher::fill);
        if (mayCallMore || writing > 0 || !fetchers.isEmpty()) {
            recruiting.set(TICK);
        } else {
            end(() -> onGivenUp.accept(Optional.empty()));
        }
    }

    /**
     * Returns true if a fetcher may try a challenger, which is a second source for the same chunks. All fetchers share
     * this node's network link. While that link is busy, challengers are tried at most once per
     * {@link #BETWEEN_TRIALS}, and the fetcher that has waited longest goes first.
     */
    private boolean mayChallenge(Fetcher asking) {
        EventLoop loop = runtime.loop();
        boolean isIdle = loop.hasPassed(ofSeconds(1), challengedAtNanos)
                && bytesArrived() - bytesAtChallenge
                        < BUSY_BYTES_PER_SECOND * loop.since(challengedAtNanos).toSeconds();
        return isIdle
                || (loop.hasPassed(BETWEEN_TRIALS, challengedAtNanos)
                        && fetchers.stream()
                                .allMatch(
                                        other -> other.asked.isEmpty() || other.servedAtNanos >= asking.servedAtNanos));
    }

    private long bytesArrived() {
        calls.removeIf(call -> {
            bytesOfEndedCalls += call.isOpen() ? 0 : call.bytesArrived();
            return !call.isOpen();
        });
        return bytesOfEndedCalls
                + calls.stream().mapToLong(SnapshotCall::bytesArrived).sum();
    }

    private void failed(Exception failure) {
        end(() -> onGivenUp.accept(Optional.of(failure)));
    }

    /**
     * Ends the download, and runs {@code then} once the disk writes in progress have finished. Otherwise a late write
     * could land in the files of the next attempt.
     */
    private void end(Runnable then) {
        if (ending == null) {
            ending = then;
            recruiting.clear();
            fetchers.forEach(fetcher -> fetcher.race.close());
            countWrites(0);
        }
    }

    private void countWrites(int change) {
        writing += change;
        Invariants.check(writing >= 0, "each write of a chunk ends once");
        if (writing == 0 && ending != null) {
            ending.run();
        }
    }

    /**
     * Fetches a few chunks at a time from one source. When that source is slow, it asks a second source, the
     * challenger, for the same chunks, and keeps whichever answers first.
     */
    private final class Fetcher implements Race.Field<SnapshotCall> {
        private final Race<SnapshotCall> race = new Race<>(runtime.loop(), Race.GRACE, this);
        private final Set<Integer> asked = new LinkedHashSet<>();
        private final Set<Peer> challenged = new HashSet<>();

        /** How many chunks this fetcher has requested or is writing to disk. */
        private int underWay;

        private long servedAtNanos = runtime.loop().nanos();

        void start(SnapshotSources.Source source) {
            race.enter(callTo(source));
        }

        private SnapshotCall callTo(SnapshotSources.Source source) {
            SnapshotCall opened = sources.call(source, () -> {
                race.runners().stream().filter(call -> !call.isOpen()).forEach(race::drop);
                if (race.runners().isEmpty()) {
                    race.close();
                    fetchers.remove(this);
                    asked.forEach(unasked::set);
                    asked.clear();
                }
            });
            calls.add(opened);
            return opened;
        }

        Stream<Peer> peers() {
            return race.runners().stream().map(SnapshotCall::peer);
        }

        @Override
        public Optional<SnapshotCall> challenge() {
            if (!mayChallenge(this)) {
                return Optional.empty();
            }
            peers().forEach(challenged::add);
            Optional<SnapshotSources.Source> next =
                    sources.choose(1, challenged).stream().findAny();
            if (next.isEmpty()) {
                challenged.clear();
            }
            return next.map(source -> {
                challenged.add(source.peer());
                SnapshotCall call = callTo(source);
                bytesAtChallenge = bytesArrived();
                challengedAtNanos = runtime.loop().nanos();
                servedAtNanos = challengedAtNanos;
                asked.forEach(index -> ask(call, index));
                return call;
            });
        }

        void fill() {
            if (ending != null) {
                // The download has ended. A disk write that completes later must not restart the race between sources,
                // which would call a new source.
                return;
            }
            while (!race.runners().isEmpty() && underWay < CHUNKS_PER_CALL && !unasked.isEmpty()) {
                int index = unasked.nextSetBit(0);
                unasked.clear(index);
                asked.add(index);
                underWay++;
                race.runners().forEach(call -> ask(call, index));
            }
            race.setWaiting(!asked.isEmpty());
            if (underWay == 0) {
                // Close the idle call. A source accepts only two calls from each reader, and another fetcher may want
                // this source as a challenger.
                race.close();
                fetchers.remove(this);
            }
        }

        private void ask(SnapshotCall call, int index) {
            call.ask(
                    SnapshotRequest.newBuilder()
                            .setChunk(SnapshotChunk.newBuilder()
                                    .setStateHash(snapshot.claim().getStateHash())
                                    .setIndex(index)),
                    answer -> {
                        race.onWin(call);

                        servedAtNanos = runtime.loop().nanos();
                        store(call, index, answer.getData());
                    });
        }

        private void store(SnapshotCall call, int index, ByteString chunk) {
            Invariants.check(ending == null, "a download that has ended stores no chunk");
            boolean wasAsked = asked.remove(index);
            Invariants.check(wasAsked, "each requested chunk is stored once");
            countWrites(1);
            runtime.io()
                    .submit(
                            () -> {
                                if (!snapshot.isChunk(index, chunk)) {
                                    throw new InvalidDataException(
                                            "it does not have the hash that the checkpoint gives it");
                                }
                                files.writeChunk(snapshot.number(), index, chunk);
                                return index;
                            },
                            written -> {
                                underWay--;
                                progressAtNanos = runtime.loop().nanos();
                                if (--missing == 0) {
                                    end(onWhole);
                                }
                                fill();
                                countWrites(-1);
                            },
                            failure -> {
                                underWay--;
                                unasked.set(index);
                                if (failure instanceof InvalidDataException) {
                                    sources.blame(call, Refusal.FORGED, "a chunk of the snapshot", failure);
                                } else {
                                    failed(failure);
                                }
                                countWrites(-1);
                            });
        }
    }
}
