package dev.blockvine.replication.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.ProofWanted;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Publishes a signed claim of the state hash of each of this node's snapshots, and counts all peers' votes to find
 * valid {@link Checkpoint}s. It compares each checkpoint with this node's own claim for the same block. If the two
 * differ, this node's state has diverged, and the channel halts.
 */
final class Checkpoints {
    private static final int OWN_CLAIMS_KEPT = 64;
    private static final int AHEAD_KEPT = 4;
    /**
     * The factor by which the interval between snapshots grows while this node is catching up, that is, while it knows
     * of a valid checkpoint at a later block.
     */
    private static final int CATCH_UP_STRIDE = 16;

    private static final Duration PROOF_INTERVAL = ofSeconds(5);

    private final ChannelLinks links;
    private final ChannelView view;
    private final CheckpointGossip checkpointGossip;
    private final SnapshotRetention retention;
    private final ReplicationSettings settings;
    private final ApplicationRunner.Host host;
    private final LongSupplier applied;
    private final Consumer<String> onDiverged;
    private final CheckpointTally tally = new CheckpointTally();
    private final NavigableMap<Long, StateClaim> own = new TreeMap<>();
    /** The valid checkpoints of blocks that have not been applied yet, by block number. */
    private final NavigableMap<Long, Checkpoint> ahead = new TreeMap<>();

    private @Nullable Checkpoint matched;
    private @Nullable Peer askedForProof;
    private long ownAtNanos;
    private boolean diverged;

    /** @param applied supplies the last block that has been applied and whose snapshot, if one was due, is finished */
    Checkpoints(
            ChannelLinks links,
            ChannelView view,
            CheckpointGossip checkpointGossip,
            SnapshotRetention retention,
            ReplicationSettings settings,
            ApplicationRunner.Host host,
            LongSupplier applied,
            Consumer<String> onDiverged) {
        this.links = links;
        this.view = view;
        this.checkpointGossip = checkpointGossip;
        this.retention = retention;
        this.settings = settings;
        this.host = host;
        this.applied = applied;
        this.onDiverged = onDiverged;
    }

    void start() {
        CheckpointQuorum quorum = settings.quorum();
        if (quorum == null) {
            return;
        }
        checkpointGossip.setListener(vote -> count(vote, quorum));
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                tally.forget(peer);
            }
        });
        links.on(
                RelayMessage.KindCase.PROOF_WANTED,
                (from, message) -> onProofWanted(from.peer(), message.getProofWanted()));
        links.on(RelayMessage.KindCase.PROOF, (from, message) -> onProof(from, message.getProof(), quorum));
        links.runtime().loop().repeat(PROOF_INTERVAL, PROOF_INTERVAL, this::askForProof);
    }

    /**
     * Reads the stored snapshots and checks their proofs. It waits for the disk, so it runs on a worker. The caller
     * runs the returned task on the loop, to adopt the snapshots.
     */
    Runnable load(ChannelConfig config, Instant now) throws IOException {
        List<Runnable> steps = new ArrayList<>();
        for (SnapshotFiles.Stored stored : retention.files().load()) {
            Checkpoint checkpoint = recheck(stored, config, now);
            steps.add(() -> {
                retention.add(stored.snapshot(), checkpoint);
                remember(stored.snapshot().claim());
                if (checkpoint != null) {
                    onValid(checkpoint);
                }
            });
        }
        return () -> {
            steps.forEach(Runnable::run);
            retention.tidy();
            retention.newest().ifPresent(this::publish);
        };
    }

    /**
     * Verifies a stored proof again, because the checkpoint policy may have changed and signers' certificates may have
     * expired. Returns null if the snapshot is not a valid checkpoint now.
     */
    private @Nullable Checkpoint recheck(SnapshotFiles.Stored stored, ChannelConfig config, Instant now) {
        CheckpointQuorum quorum = settings.quorum();
        try {
            return quorum == null
                    ? null
                    : Checkpoint.verify(stored.snapshot().claim(), stored.signatures(), config, quorum, now);
        } catch (InvalidDataException unproven) {
            return null;
        }
    }

    /** Returns true if a snapshot should be taken after block {@code number}. */
    boolean isDue(long number) {
        long interval = (long) settings.interval() * (ahead.higherKey(number) == null ? 1 : CATCH_UP_STRIDE);
        return !own.containsKey(number) && (ahead.containsKey(number) || number % interval == 0);
    }

    /**
     * Adopts a snapshot that has become durable, and publishes its claim. If this node's state has diverged, the
     * snapshot is set aside instead.
     */
    void onSnapshot(Snapshot snapshot) {
        retention.add(snapshot, null);
        if (diverged) {
            retention.disownUnproven();
            return;
        }
        publish(snapshot);
        remember(snapshot.claim());
        retention.tidy();
    }

    /** Forgets the claim of a snapshot that has turned out to be damaged, so that the snapshot may be taken again. */
    void forget(long number) {
        own.remove(number);
    }

    /**
     * Returns the block number of the newest valid checkpoint that this node's state has matched, or 0 if there is
     * none.
     */
    long matched() {
        return matched == null ? 0 : matched.number();
    }

    private void publish(Snapshot snapshot) {
        if (settings.quorum() != null && !diverged) {
            checkpointGossip.publish(snapshot.claim());
        }
    }

    private void remember(StateClaim claim) {
        links.runtime().loop().checkOnLoop();
        own.put(claim.getNumber(), claim);
        ownAtNanos = links.runtime().loop().nanos();
        if (own.size() > OWN_CLAIMS_KEPT) {
            own.pollFirstEntry();
        }
        // A snapshot that replaces a damaged one has to be compared with its checkpoint again.
        Checkpoint valid = claim.getNumber() == matched() ? matched : ahead.remove(claim.getNumber());
        if (valid != null) {
            onValid(valid);
        }
    }

    private void count(CheckpointVote vote, CheckpointQuorum quorum) {
        if (!vote.claim().getApplication().equals(settings.application())) {
            return;
        }
        Collection<CheckpointVote> agreeing = tally.add(vote);
        Optional<Checkpoint> known = Stream.of(matched, ahead.get(vote.claim().getNumber()))
                .filter(checkpoint -> checkpoint != null && checkpoint.claim().equals(vote.claim()))
                .findFirst();
        known.ifPresentOrElse(
                checkpoint -> checkpoint.add(vote),
                () -> Checkpoint.of(agreeing, quorum).ifPresent(this::onValid));
    }

    private void onValid(Checkpoint checkpoint) {
        links.runtime().loop().checkOnLoop();
        long number = checkpoint.number();
        StateClaim mine = own.get(number);
        if (diverged) {
            return;
        }
        if (mine == null) {
            ahead.putIfAbsent(number, checkpoint);
            ahead.headMap(applied.getAsLong(), true).clear();
            if (ahead.size() > AHEAD_KEPT) {
                // Drop the checkpoint with the second highest block number. The lowest ones must stay, or a node that
                // lags would never reach a checkpoint that it still remembers.
                ahead.remove(ahead.lowerKey(ahead.lastKey()));
            }
        } else if (!mine.equals(checkpoint.claim())) {
            diverge(mine, checkpoint.claim());
        } else {
            retention.prove(checkpoint);
            if (number > matched()) {
                matched = checkpoint;
                host.onCheckpoint(mine);
            }
        }
    }

    private void diverge(StateClaim mine, StateClaim valid) {
        diverged = true;
        retention.disownUnproven();
        boolean sameBlock = mine.getBlockHash().equals(valid.getBlockHash());
        onDiverged.accept((sameBlock ? "the state of " + settings.application() + " after block " : "block ")
                + mine.getNumber()
                + " differs from a valid checkpoint: its hash is "
                + Hashes.hex(sameBlock ? mine.getStateHash() : mine.getBlockHash())
                + " here, and " + Hashes.hex(sameBlock ? valid.getStateHash() : valid.getBlockHash()) + " there");
    }

    /**
     * Asks a random peer for the signatures of its newest checkpoint, if this node's latest snapshots have not been
     * matched by any checkpoint. This helps a node that hears too few votes itself, because it talks only to its own
     * organisation or because the signers are down.
     */
    private void askForProof() {
        askedForProof = null;
        int unproven = own.tailMap(matched(), false).size();
        if (!diverged
                && (unproven > 1 || (unproven == 1 && links.runtime().loop().hasPassed(PROOF_INTERVAL, ownAtNanos)))) {
            List<ChannelView.Entry> members = view.members().stream()
                    .filter(entry -> links.gossip().sharesRelayWith(entry.member()))
                    .toList();
            for (ChannelView.Entry entry :
                    Randoms.sample(members, 1, links.runtime().random())) {
                askedForProof = entry.peer();
                links.tell(
                        entry.peer(),
                        RelayMessage.newBuilder()
                                .setProofWanted(ProofWanted.newBuilder()
                                        .setApplication(settings.application())
                                        .setAbove(matched())));
            }
        }
    }

    private void onProofWanted(Peer from, ProofWanted wanted) {
        if (matched != null
                && matched.number() > wanted.getAbove()
                && wanted.getApplication().equals(settings.application())
                && links.hasRoom(from, true, 1 << 20)) {
            links.sendRelay(from, RelayMessage.newBuilder().setProof(matched.proof()), Lane.BULK);
        }
    }

    private void onProof(Link from, ClaimProof proof, CheckpointQuorum quorum) throws InvalidDataException {
        if (!from.peer().equals(askedForProof)) {
            return;
        }
        askedForProof = null;
        List<SignedClaim> signatures = Checkpoint.signaturesIn(proof);
        StateClaim claim = CheckpointVote.statementIn(signatures.get(0).getPayload(), links.channel())
                .getClaim();
        if (!claim.getApplication().equals(settings.application())) {
            throw new InvalidDataException("its proof is for another application");
        }
        ChannelConfig config = host.config();
        Instant now = links.runtime().loop().now();
        links.runtime()
                .cpu()
                .submit(
                        () -> Checkpoint.verify(claim, signatures, config, quorum, now),
                        this::onValid,
                        failure -> from.refuse(
                                Refusal.FORGED, "a checkpoint of channel " + links.channel(), Text.cause(failure)));
    }
}
