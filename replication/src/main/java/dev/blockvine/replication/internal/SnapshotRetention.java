package dev.blockvine.replication.internal;

import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Decides which snapshots this node keeps, deletes the others, and prunes the ledger below the oldest checkpoint that
 * is kept. A snapshot is <em>proven</em> once it matches a valid {@link Checkpoint}.
 */
final class SnapshotRetention {
    private static final Logger log = Loggers.under("sync", SnapshotRetention.class);
    private static final int VALID_KEPT = 2;
    private static final int UNPROVEN_KEPT = 3;
    /** The most snapshots that are kept only because joining nodes are reading them. */
    private static final int READ_KEPT = 2;

    private static final Duration READER_TIMEOUT = ofMinutes(1);

    private final ChannelLinks links;
    private final Ledger ledger;
    private final SnapshotFiles files;
    private final boolean prunes;
    private final NavigableMap<Long, Entry> entries = new TreeMap<>();
    private boolean pruning;

    /** A snapshot together with the valid checkpoint that it matches. */
    record ProvenSnapshot(Snapshot snapshot, Checkpoint checkpoint) {}

    private static final class Entry {
        private final Snapshot snapshot;
        private @Nullable Checkpoint checkpoint;
        private long wantedUntilNanos;

        Entry(Snapshot snapshot) {
            this.snapshot = snapshot;
        }
    }

    private interface DiskJob {
        void run() throws IOException;
    }

    SnapshotRetention(ChannelLinks links, Ledger ledger, SnapshotFiles files, boolean prunes) {
        this.links = links;
        this.ledger = ledger;
        this.files = files;
        this.prunes = prunes;
    }

    SnapshotFiles files() {
        return files;
    }

    /** @param checkpoint the checkpoint that the snapshot matches, or null while the snapshot is unproven */
    void add(Snapshot snapshot, @Nullable Checkpoint checkpoint) {
        Entry entry = new Entry(snapshot);
        entry.checkpoint = checkpoint;
        entries.put(snapshot.number(), entry);
    }

    Optional<Snapshot> newest() {
        return Optional.ofNullable(entries.lastEntry()).map(last -> last.getValue().snapshot);
    }

    Optional<ProvenSnapshot> newestProven() {
        return proven().findFirst();
    }

    /**
     * Marks the snapshot of the checkpoint's block as proven, and stores the proof. It does nothing if the snapshot is
     * gone.
     */
    void prove(Checkpoint checkpoint) {
        Entry entry = entries.get(checkpoint.number());
        if (entry != null && entry.checkpoint == null) {
            Invariants.check(
                    entry.snapshot.claim().equals(checkpoint.claim()), "a snapshot is proven only by its own claim");
            entry.checkpoint = checkpoint;
            ClaimProof proof = checkpoint.proof();
            onDisk("keep the proof of a checkpoint", () -> files.writeProof(checkpoint.number(), proof), this::tidy);
        }
    }

    /** Finds a snapshot for a joining node, and protects it from deletion for a while. */
    Optional<Snapshot> borrow(ByteString stateHash) {
        Optional<Entry> found = entries.descendingMap().values().stream()
                .filter(entry -> entry.snapshot.claim().getStateHash().equals(stateHash))
                .findFirst();
        found.ifPresent(entry -> entry.wantedUntilNanos = links.runtime().loop().nanos() + READER_TIMEOUT.toNanos());
        return found.map(entry -> entry.snapshot);
    }

    void discard(long number, Runnable next) {
        entries.remove(number);
        onDisk("delete a snapshot", () -> files.delete(number), next);
    }

    /**
     * Withdraws the unproven snapshots after this node's state has differed from a valid checkpoint. The next start
     * then returns to a state that other nodes agree with. The state files of those snapshots stay until that start,
     * for an operator to inspect.
     */
    void disownUnproven() {
        for (Entry entry : List.copyOf(entries.values())) {
            if (entry.checkpoint == null) {
                entries.remove(entry.snapshot.number());
                onDisk("set a snapshot aside", () -> files.disown(entry.snapshot.number()), () -> {});
            }
        }
    }

    /**
     * Deletes the snapshots that are no longer needed, and then prunes the ledger. It keeps the newest proven
     * snapshots, the newest unproven snapshots that are later than those, and a few that joining nodes are still
     * reading.
     */
    void tidy() {
        int valid = 0;
        int unproven = 0;
        int read = 0;
        for (Entry entry : List.copyOf(entries.descendingMap().values())) {
            boolean needed =
                    entry.checkpoint != null ? ++valid <= VALID_KEPT : valid == 0 && ++unproven <= UNPROVEN_KEPT;
            if (!needed && (links.runtime().loop().nanos() >= entry.wantedUntilNanos || ++read > READ_KEPT)) {
                discard(entry.snapshot.number(), () -> {});
            }
        }
        prune();
    }

    /**
     * Prunes the ledger below the oldest proven snapshot, if pruning is turned on. That snapshot's block and all later
     * blocks stay, for joining nodes and in case a newer snapshot is damaged.
     */
    private void prune() {
        long below = pruneLimit();
        if (prunes && !pruning && below > ledger.first()) {
            pruning = true;
            ledger.pruneBelow(
                    below,
                    () -> {
                        pruning = false;
                        if (pruneLimit() > below) {
                            prune();
                        }
                    },
                    failure -> {
                        pruning = false;
                        warn("prune the ledger", failure);
                    });
        }
    }

    private long pruneLimit() {
        return Math.min(
                ledger.height() - 1,
                proven().mapToLong(each -> each.snapshot.number()).min().orElse(0));
    }

    /** Returns the proven snapshots, newest first. */
    private Stream<ProvenSnapshot> proven() {
        return entries.descendingMap().values().stream()
                .flatMap(entry -> Stream.ofNullable(entry.checkpoint)
                        .map(checkpoint -> new ProvenSnapshot(entry.snapshot, checkpoint)));
    }

    private void onDisk(String what, DiskJob job, Runnable next) {
        links.runtime()
                .io()
                .submit(
                        () -> {
                            job.run();
                            return what;
                        },
                        done -> next.run(),
                        failure -> {
                            warn(what, failure);
                            next.run();
                        });
    }

    private void warn(String what, Exception failure) {
        if (!links.runtime().isClosed()) {
            log.warn(
                    "Channel {}: cannot {}: {}. Check the disk.",
                    links.channel(),
                    what,
                    Text.safe(Text.cause(failure)));
        }
    }
}
