package dev.blockvine.sync.internal.replica;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Asks a few nodes for their newest checkpoint, and tries the offers from the highest down. One is good if the config blocks
 * lead from the trusted one to its block, the orderers have signed that, and its proof holds under the configuration there.
 */
final class OfferRound {
    private static final int ASKED = 6;

    private final NodeRuntime runtime;
    private final SnapshotSources sources;
    private final ChainTip anchor;
    private final String application;
    private final Quorum quorum;
    private final ConfigKeeper configs;
    private final Consumer<Optional<Found>> onEnd;
    private final List<SnapshotCall> calls = new ArrayList<>();
    private final List<Offer> offers = new ArrayList<>();
    private final Set<Peer> silent = new HashSet<>();
    private @Nullable Offer tried;

    record Found(Snapshot snapshot, Checkpoint checkpoint, LedgerBlock block) {}

    /** Takes each config block that has verified, and runs one of the callbacks. */
    interface ConfigKeeper {
        void keep(LedgerBlock block, ChannelConfig config, Runnable onDurable, Runnable onFailure);
    }

    private record Offer(SnapshotCall call, Snapshot snapshot, List<SignedClaim> signatures) {}

    private record Step(LedgerBlock block, ChainTip tip) {}

    /** @param anchor just after the config block that the user vouches for */
    OfferRound(
            NodeRuntime runtime,
            SnapshotSources sources,
            ChainTip anchor,
            String application,
            Quorum quorum,
            ConfigKeeper configs,
            Consumer<Optional<Found>> onEnd) {
        this.runtime = runtime;
        this.sources = sources;
        this.anchor = anchor;
        this.application = application;
        this.quorum = quorum;
        this.configs = configs;
        this.onEnd = onEnd;
    }

    void start() {
        for (SnapshotSources.Source source : sources.choose(ASKED, List.of())) {
            SnapshotCall call = sources.call(source, () -> onFailed(source.peer()));
            calls.add(call);
            silent.add(source.peer());
            call.ask(
                    SnapshotRequest.newBuilder().setOffer(application),
                    answer -> check(
                            call,
                            Refusal.FORGED,
                            "a checkpoint",
                            () -> new Offer(
                                    call,
                                    Snapshot.check(answer.getSummary(), application),
                                    Checkpoint.signaturesIn(answer.getProof())),
                            offer -> {
                                offers.add(offer);
                                onHeardFrom(source.peer());
                            }));
        }
        if (calls.isEmpty()) {
            end(Optional.empty());
        }
    }

    private void onFailed(Peer peer) {
        if (tried != null && tried.call.peer().equals(peer)) {
            tryBest();
        } else {
            onHeardFrom(peer);
        }
    }

    private void onHeardFrom(Peer peer) {
        if (silent.remove(peer) && silent.isEmpty()) {
            tryBest();
        }
    }

    private void tryBest() {
        Offer best = offers.stream()
                .filter(offer -> offer.call.isOpen() && offer.snapshot.number() >= anchor.height())
                .max(Comparator.comparingLong(offer -> offer.snapshot.number()))
                .orElse(null);
        tried = best;
        if (best == null) {
            end(Optional.empty());
            return;
        }
        long number = best.snapshot.number();
        best.call.ask(SnapshotRequest.newBuilder().setConfigsBefore(number), answer -> {
            // A list that leaves one out fails at the next, whose sequence number or link is then wrong.
            Queue<Long> wanted = answer.getConfigsList().stream()
                    .limit(SnapshotService.MAX_CONFIGS)
                    .filter(config -> config >= anchor.height() && config < number)
                    .collect(Collectors.toCollection(ArrayDeque::new));
            follow(best, anchor, wanted);
        });
    }

    private void follow(Offer offer, ChainTip tip, Queue<Long> configNumbers) {
        boolean isLast = configNumbers.isEmpty();
        long number = isLast ? offer.snapshot.number() : configNumbers.remove();
        offer.call.ask(
                SnapshotRequest.newBuilder().setBlock(number),
                answer -> check(
                        offer.call,
                        Refusal.BAD_BLOCK,
                        "block " + number,
                        () -> {
                            LedgerBlock block = LedgerBlock.parse(answer.getData());
                            if (block.number() != number || !(isLast || block.isConfig())) {
                                throw new InvalidDataException("it is not the block that was asked for");
                            }
                            return new Step(block, tip.skipTo(block).verify(block));
                        },
                        step -> {
                            if (isLast) {
                                prove(offer, step);
                            } else {
                                configs.keep(
                                        step.block,
                                        step.tip.config(),
                                        () -> follow(offer, step.tip, configNumbers),
                                        () -> offer.call.onClosed("its config blocks cannot be stored here"));
                            }
                        }));
    }

    /** Nodes with other policies have kept other signatures, so those of all who offer the same are counted together. */
    private void prove(Offer offer, Step step) {
        StateClaim claim = offer.snapshot.claim();
        List<SignedClaim> signatures = offers.stream()
                .filter(other -> other.snapshot.claim().equals(claim))
                .flatMap(other -> other.signatures.stream())
                .distinct()
                .toList();
        Instant now = runtime.loop().now();
        check(
                offer.call,
                Refusal.FORGED,
                "a checkpoint",
                () -> {
                    if (!claim.getBlockHash().equals(step.block.hash())) {
                        throw new InvalidDataException(
                                "it names another block " + claim.getNumber() + " than the orderers signed");
                    }
                    return Checkpoint.verify(claim, signatures, step.tip.config(), quorum, now);
                },
                checkpoint -> end(Optional.of(new Found(offer.snapshot, checkpoint, step.block))));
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
        calls.forEach(SnapshotCall::close);
        onEnd.accept(found);
    }
}
