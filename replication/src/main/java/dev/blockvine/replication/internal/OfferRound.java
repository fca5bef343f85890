package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Runs one round of the search for a checkpoint to join from. It asks a few nodes to offer their newest checkpoint, and
 * tries the offers from the highest block down, in a {@link Race}.
 *
 * <p>An offer is good if three things hold: its config blocks lead from the trusted config block to the checkpoint's
 * block, the orderers have signed that block, and the peers' signatures on the checkpoint are valid under the
 * configuration at that block.
 */
final class OfferRound implements Race.Field<SnapshotCall> {
    private static final int ASKED = 6;

    /** How long to wait, after the first offer has arrived, for the remaining sources to offer a newer checkpoint. */
    private static final Duration CHOICE_WAIT = ofMillis(500);

    private static final int TIMEOUTS_PER_PERIOD = 4;
    private static final int LEAST_BYTES_PER_PERIOD = 160 << 10;

    private final NodeRuntime runtime;
    private final SnapshotSources sources;
    private final ChainTip anchor;
    private final String application;
    private final CheckpointQuorum quorum;
    private final ConfigKeeper configs;
    private final Consumer<Optional<Found>> onEnd;
    private final Race<SnapshotCall> race;
    private final ResettableTimer choice;
    private final ResettableTimer progressCheck;
    private final Map<Peer, SnapshotCall> calls = new LinkedHashMap<>();
    private final List<Offer> offers = new ArrayList<>();

    /**
     * The offers whose sources have not failed, in the order in which to try them. An offer that is tried moves to the
     * back.
     */
    private final List<Offer> candidates = new ArrayList<>();

    /** The peers that have been asked for an offer and have not answered yet. */
    private final Set<Peer> silent = new LinkedHashSet<>();

    private long bytesAtLastCheck;
    private boolean over;

    record Found(Snapshot snapshot, Checkpoint checkpoint, LedgerBlock block) {}

    /**
     * Stores a config block that has been verified. It then runs {@code onDurable}, or {@code onFailure} if the block
     * could not be stored.
     */
    interface ConfigKeeper {
        void keep(LedgerBlock block, ChannelConfig config, Runnable onDurable, Runnable onFailure);
    }

    private record Offer(SnapshotSources.Source source, Snapshot snapshot, List<SignedClaim> signatures) {}

    /** @param anchor the chain's tip just after the config block that the user trusts */
    OfferRound(
            NodeRuntime runtime,
            SnapshotSources sources,
            ChainTip anchor,
            String application,
            CheckpointQuorum quorum,
            ConfigKeeper configs,
            Consumer<Optional<Found>> onEnd) {
        this.runtime = runtime;
        this.sources = sources;
        this.anchor = anchor;
        this.application = application;
        this.quorum = quorum;
        this.configs = configs;
        this.onEnd = onEnd;
        this.race = new Race<>(runtime.loop(), Race.GRACE, this);
        this.choice = new ResettableTimer(runtime.loop(), this::proceed);
        this.progressCheck = new ResettableTimer(runtime.loop(), this::checkProgress);
    }

    void start() {
        askAround();
        progressCheck.set(period());
        proceed();
    }

    private void askAround() {
        List<Peer> busy = Stream.concat(silent.stream(), candidates.stream().map(offer -> offer.source.peer()))
                .toList();
        for (SnapshotSources.Source source : sources.choose(ASKED - busy.size(), busy)) {
            SnapshotCall call = callTo(source);
            silent.add(source.peer());
            call.ask(
                    SnapshotRequest.newBuilder().setOffer(application),
                    answer -> check(
                            call,
                            Refusal.FORGED,
                            "a checkpoint",
                            () -> new Offer(
                                    source,
                                    Snapshot.check(answer.getSummary(), application),
                                    Checkpoint.signaturesIn(answer.getProof())),
                            this::onOffer));
        }
    }

    private Duration period() {
        return sources.timeout().multipliedBy(TIMEOUTS_PER_PERIOD);
    }

    /**
     * Ends the round if too few bytes have arrived since the previous check, and makes the next round wait longer
     * between checks. A {@link Race} replaces a slow source only if there is another source to try. Without this check,
     * a single slow source could keep the round going far beyond the join timeout.
     */
    private void checkProgress() {
        long before = bytesAtLastCheck;
        bytesAtLastCheck =
                calls.values().stream().mapToLong(SnapshotCall::bytesArrived).sum();
        if (bytesAtLastCheck - before >= LEAST_BYTES_PER_PERIOD) {
            progressCheck.set(period());
        } else {
            sources.waitLonger();
            end(Optional.empty());
        }
    }

    private SnapshotCall callTo(SnapshotSources.Source source) {
        SnapshotCall open = calls.get(source.peer());
        if (open == null || !open.isOpen()) {
            open = sources.call(source, () -> onFailed(source.peer()));
            calls.put(source.peer(), open);
        }
        return open;
    }

    private void onOffer(Offer offer) {
        silent.remove(offer.source.peer());
        offers.removeIf(earlier -> earlier.source.peer().equals(offer.source.peer()));
        if (offer.snapshot.number() < anchor.height()) {
            callTo(offer.source).onClosed("its checkpoint is from before the block that this node joins with");
        } else {
            offers.add(offer);
            candidates.add(offer);
            candidates.sort(Comparator.comparingLong(each -> -each.snapshot.number()));
        }
        if (silent.isEmpty()) {
            proceed();
        } else {
            choice.setIfClear(CHOICE_WAIT);
        }
    }

    private void onFailed(Peer peer) {
        silent.remove(peer);
        candidates.removeIf(offer -> offer.source.peer().equals(peer));
        race.runners().stream().filter(call -> !call.isOpen()).forEach(race::drop);
        if (silent.isEmpty() || !choice.isSet()) {
            proceed();
        }
    }

    private void proceed() {
        if (over || !race.runners().isEmpty()) {
            return;
        }
        nextCandidate().map(this::attempt).ifPresent(race::enter);
        race.setWaiting(!race.runners().isEmpty());
        if (race.runners().isEmpty() && silent.isEmpty()) {
            end(Optional.empty());
        }
    }

    @Override
    public Optional<SnapshotCall> challenge() {
        Optional<Offer> next = nextCandidate();
        if (next.isEmpty()) {
            // Nodes that had no checkpoint at first may have one by now.
            askAround();
        }
        return next.map(this::attempt);
    }

    private Optional<Offer> nextCandidate() {
        return candidates.stream()
                .filter(offer ->
                        race.runners().stream().noneMatch(call -> call.peer().equals(offer.source.peer())))
                .findFirst();
    }

    private SnapshotCall attempt(Offer offer) {
        candidates.remove(offer);
        candidates.add(offer);
        SnapshotCall call = callTo(offer.source);
        long number = offer.snapshot.number();
        call.ask(SnapshotRequest.newBuilder().setConfigsBefore(number), answer -> {
            // The list need not be trusted. If it leaves a config block out, the next block that is fetched fails to
            // verify. Either that block's configuration has the wrong sequence number, or its signed pointer to the
            // last config block does not match.
            Queue<Long> wanted = answer.getConfigsList().stream()
                    .limit(SnapshotService.MAX_CONFIGS)
                    .filter(config -> config >= anchor.height() && config < number)
                    .collect(Collectors.toCollection(ArrayDeque::new));
            follow(offer, call, anchor, wanted);
        });
        return call;
    }

    /** Fetches and verifies the listed config blocks one by one, and then the checkpoint's own block. */
    private void follow(Offer offer, SnapshotCall call, ChainTip tip, Queue<Long> configNumbers) {
        boolean isLast = configNumbers.isEmpty();
        long number = isLast ? offer.snapshot.number() : configNumbers.remove();
        call.ask(
                SnapshotRequest.newBuilder().setBlock(number),
                answer -> check(
                        call,
                        Refusal.BAD_BLOCK,
                        "block " + number,
                        () -> {
                            LedgerBlock block = LedgerBlock.parse(answer.getData());
                            if (block.number() != number || !(isLast || block.isConfig())) {
                                throw new InvalidDataException("it is not the block that was asked for");
                            }
                            return tip.leapTo(block);
                        },
                        step -> {
                            if (isLast) {
                                prove(offer, call, step);
                            } else {
                                configs.keep(
                                        step.block(),
                                        step.after().config(),
                                        () -> follow(offer, call, step.after(), configNumbers),
                                        () -> call.onClosed("its config blocks cannot be stored here"));
                            }
                        }));
    }

    /**
     * Verifies that enough peers have signed an offer's checkpoint. A source with a different checkpoint policy may
     * have kept too few of the signatures that this node needs. So the signatures from all offers of the same
     * checkpoint are counted together.
     */
    private void prove(Offer offer, SnapshotCall call, ChainTip.Step step) {
        StateClaim claim = offer.snapshot.claim();
        List<SignedClaim> signatures = offers.stream()
                .filter(other -> other.snapshot.claim().equals(claim))
                .flatMap(other -> other.signatures.stream())
                .distinct()
                .toList();
        Instant now = runtime.loop().now();
        check(
                call,
                Refusal.FORGED,
                "a checkpoint",
                () -> {
                    if (!claim.getBlockHash().equals(step.block().hash())) {
                        throw new InvalidDataException(
                                "it names another block " + claim.getNumber() + " than the orderers signed");
                    }
                    return Checkpoint.verify(claim, signatures, step.after().config(), quorum, now);
                },
                checkpoint -> end(Optional.of(new Found(offer.snapshot, checkpoint, step.block()))));
    }

    /**
     * Checks an answer on a worker, and blames the source if the check fails. A good result is used only if the call is
     * still open, because a closed call means that this source has been dropped or the round has ended.
     */
    private <T> void check(SnapshotCall call, Refusal kind, String what, Callable<T> job, Consumer<T> onGood) {
        runtime.cpu()
                .submit(
                        job,
                        result -> {
                            if (call.isOpen()) {
                                onGood.accept(result);
                            }
                        },
                        failure -> sources.blame(call, kind, what, failure));
    }

    private void end(Optional<Found> found) {
        Invariants.check(!over, "a round ends once");
        over = true;
        race.close();
        choice.clear();
        progressCheck.clear();
        calls.values().forEach(SnapshotCall::close);
        onEnd.accept(found);
    }
}
