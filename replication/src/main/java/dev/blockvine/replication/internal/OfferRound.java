package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.proto.internal.wire.StateClaim;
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
 * Asks a few nodes for their newest checkpoint, and tries the offers from the highest down, in a {@link Race}. One is good if the config blocks
 * lead from the trusted one to its block, the orderers have signed that, and its proof holds under the configuration there.
 */
final class OfferRound implements Race.Field<SnapshotCall> {
    private static final int ASKED = 6;

    /** Once there is an offer, the others get this long to bring a better one. */
    private static final Duration CHOICE_WAIT = ofMillis(500);

    private static final int SILENCES_PER_PERIOD = 4;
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
    private final ResettableTimer lastCall;
    private final Map<Peer, SnapshotCall> calls = new LinkedHashMap<>();
    private final List<Offer> offers = new ArrayList<>();

    /** The offers whose sources have not failed. One that is tried goes to the back. */
    private final List<Offer> line = new ArrayList<>();

    private final Set<Peer> silent = new LinkedHashSet<>();
    private long bytesAtLastCall;
    private boolean over;

    record Found(Snapshot snapshot, Checkpoint checkpoint, LedgerBlock block) {}

    /** Takes each config block that has verified, and runs one of the callbacks. */
    interface ConfigKeeper {
        void keep(LedgerBlock block, ChannelConfig config, Runnable onDurable, Runnable onFailure);
    }

    private record Offer(SnapshotSources.Source source, Snapshot snapshot, List<SignedClaim> signatures) {}

    /** @param anchor just after the config block that the user vouches for */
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
        this.lastCall = new ResettableTimer(runtime.loop(), this::onLastCall);
    }

    void start() {
        askAround();
        lastCall.set(period());
        proceed();
    }

    private void askAround() {
        List<Peer> busy = Stream.concat(silent.stream(), line.stream().map(offer -> offer.source.peer()))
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
        return sources.patience().multipliedBy(SILENCES_PER_PERIOD);
    }

    /** A source that has no rival cannot be raced. So a round that only creeps ends, and the user's patience can run out. The next has longer periods. */
    private void onLastCall() {
        long before = bytesAtLastCall;
        bytesAtLastCall =
                calls.values().stream().mapToLong(SnapshotCall::bytesArrived).sum();
        if (bytesAtLastCall - before >= LEAST_BYTES_PER_PERIOD) {
            lastCall.set(period());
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
            line.add(offer);
            line.sort(Comparator.comparingLong(each -> -each.snapshot.number()));
        }
        if (silent.isEmpty()) {
            proceed();
        } else {
            choice.setIfClear(CHOICE_WAIT);
        }
    }

    private void onFailed(Peer peer) {
        silent.remove(peer);
        line.removeIf(offer -> offer.source.peer().equals(peer));
        race.runners().stream().filter(call -> !call.isOpen()).forEach(race::drop);
        if (silent.isEmpty() || !choice.isSet()) {
            proceed();
        }
    }

    private void proceed() {
        if (over || !race.runners().isEmpty()) {
            return;
        }
        nextInLine().map(this::attempt).ifPresent(race::enter);
        race.setWaiting(!race.runners().isEmpty());
        if (race.runners().isEmpty() && silent.isEmpty()) {
            end(Optional.empty());
        }
    }

    @Override
    public Optional<SnapshotCall> challenge() {
        Optional<Offer> next = nextInLine();
        if (next.isEmpty()) {
            // Those who had no checkpoint at first may have one by now.
            askAround();
        }
        return next.map(this::attempt);
    }

    private Optional<Offer> nextInLine() {
        return line.stream()
                .filter(offer ->
                        race.runners().stream().noneMatch(call -> call.peer().equals(offer.source.peer())))
                .findFirst();
    }

    private SnapshotCall attempt(Offer offer) {
        line.remove(offer);
        line.add(offer);
        SnapshotCall call = callTo(offer.source);
        long number = offer.snapshot.number();
        call.ask(SnapshotRequest.newBuilder().setConfigsBefore(number), answer -> {
            // A list that leaves one out fails at the next block, whose sequence number or signed last config is then
            // wrong.
            Queue<Long> wanted = answer.getConfigsList().stream()
                    .limit(SnapshotService.MAX_CONFIGS)
                    .filter(config -> config >= anchor.height() && config < number)
                    .collect(Collectors.toCollection(ArrayDeque::new));
            follow(offer, call, anchor, wanted);
        });
        return call;
    }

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

    /** Nodes with other policies have kept other signatures, so those of all who offer the same are counted together. */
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

    /** What a call has brought counts only while it is open, as the round has moved on otherwise. */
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
        over = true;
        race.close();
        choice.clear();
        lastCall.clear();
        calls.values().forEach(SnapshotCall::close);
        onEnd.accept(found);
    }
}
