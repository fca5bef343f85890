package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.wire.Holding;
import dev.blockvine.proto.internal.wire.Late;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Skip;
import dev.blockvine.proto.internal.wire.Take;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Randoms;
import java.time.Duration;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Watches the stripes of one block arrive, and repairs those that stall. It asks the neighbours which stripes they
 * hold, and takes a stalled stripe from one of them instead of from its parent. A source that claims to have chunks and
 * sends none is distrusted.
 */
final class StripeRepair {
    /** How long a neighbour that has turned a request down is not asked again. */
    private static final Duration FULL_PAUSE = ofMillis(100);

    private final ChannelLinks links;
    private final BlockChunks block;
    private final StripeParents parents;
    private final Supplier<Collection<Peer>> neighbours;
    private final EventLoop loop;
    private final List<Stripe> stripes;
    private final Map<Peer, Holder> holders = new LinkedHashMap<>();
    private final Set<Peer> told = new HashSet<>();
    private long toldAtNanos;
    private final Set<Peer> blamed = new HashSet<>();
    private long progressAtNanos;
    private boolean late;

    private static final class Holder {
        private Holding holding = Holding.getDefaultInstance();
        private final long[] claimedAtNanos = new long[BlockManifest.STRIPES];
        private long fullUntilNanos;
    }

    private static final class Stripe {
        private final int number;
        private final Set<Peer> tried = new HashSet<>();

        /** The peer that sends this stripe in place of the present parent, or null if the parent sends it. */
        private @Nullable Peer source;

        private long progressAtNanos;
        private boolean repaired;
        private boolean failed;

        /**
         * The running total of bytes from the stripe's source at the last check, or -1 if there has been no check since
         * the stripe's last chunk.
         */
        private long arrivedBytes = -1;

        Stripe(int number, long nowNanos) {
            this.number = number;
            this.progressAtNanos = nowNanos;
        }
    }

    StripeRepair(ChannelLinks links, BlockChunks block, StripeParents parents, Supplier<Collection<Peer>> neighbours) {
        this.links = links;
        this.block = block;
        this.parents = parents;
        this.neighbours = neighbours;
        this.loop = links.runtime().loop();
        this.progressAtNanos = loop.nanos();

        this.stripes = IntStream.range(0, BlockManifest.STRIPES)
                .mapToObj(number -> new Stripe(number, loop.nanos()))
                .toList();
    }

    Duration idleFor() {
        return loop.since(progressAtNanos);
    }

    /**
     * Counts a chunk as progress of its stripe, and returns the time since the stripe's previous progress. The chunk
     * may belong to an earlier block, because this block's chunks queue behind it on the same links.
     */
    Duration onChunk(int stripe) {
        Duration gap = loop.since(stripes.get(stripe).progressAtNanos);
        progressAtNanos = loop.nanos();
        stripes.get(stripe).progressAtNanos = progressAtNanos;
        stripes.get(stripe).arrivedBytes = -1;
        return gap;
    }

    /**
     * Counts a valid chunk as progress of all stripes from its source. A source sends its stripes one after the other,
     * so the waiting ones have not stalled.
     */
    void onValidChunkFrom(Peer source) {
        stripes.stream()
                .filter(stripe -> source.equals(sourceOf(stripe)))
                .forEach(stripe -> stripe.progressAtNanos = loop.nanos());
    }

    /**
     * Distrusts the sources of all incomplete stripes, because the whole block has arrived by another route, seconds
     * late. Those sources were sending just fast enough to avoid the timeout.
     */
    void onOutrun() {
        for (Stripe stripe : stripes) {
            Peer source = sourceOf(stripe);
            if (source != null && block.have(stripe.number) < block.perStripe()) {
                parents.distrust(source);
            }
        }
    }

    /** Forgives a peer that was blamed for sending nothing, because its chunks were on their way after all. */
    void onSentBy(Peer peer) {
        if (!blamed.isEmpty() && blamed.remove(peer)) {
            parents.forgive(peer);
        }
    }

    void onInvalidChunk(Peer from, int number) {
        Stripe stripe = stripes.get(number);
        blamed.remove(from);
        stripe.failed |= from.equals(sourceOf(stripe));
        stripe.tried.add(from);
        parents.distrust(from);
    }

    void onHolding(Peer from, Holding holding) {
        Holder holder = holders.computeIfAbsent(from, added -> new Holder());
        int news =
                (holding.getBegun() & ~holder.holding.getBegun()) | (holding.getWhole() & ~holder.holding.getWhole());
        for (int stripe = 0; stripe < BlockManifest.STRIPES; stripe++) {
            holder.claimedAtNanos[stripe] =
                    BlockManifest.includes(news, stripe) ? loop.nanos() : holder.claimedAtNanos[stripe];
        }
        holder.holding = holding;
    }

    void onFull(Peer from, int mask) {
        for (Stripe stripe : stripes) {
            if (BlockManifest.includes(mask, stripe.number) && from.equals(stripe.source)) {
                stripe.failed = true;
                stripe.tried.remove(from);
                holders.computeIfAbsent(from, added -> new Holder()).fullUntilNanos =
                        loop.nanos() + FULL_PAUSE.toNanos();
            }
        }
    }

    /**
     * Keeps a stripe of this block with its present source when the stripe's parent changes. The new parent is told to
     * skip the stripe, because it would otherwise send the stripe from its start.
     */
    void onParentChanged(int number, @Nullable Peer before, Peer now) {
        Stripe stripe = stripes.get(number);
        if (stripe.source == null && !stripe.failed) {
            stripe.source = before;
        }
        if (block.have(number) == block.perStripe()
                || (stripe.source != null && !stripe.failed && !now.equals(stripe.source))) {
            skip(now, number);
        }
    }

    void onReset(PkiId id) {
        stripes.forEach(stripe -> stripe.failed |=
                Optional.ofNullable(sourceOf(stripe)).map(Peer::id).equals(Optional.of(id)));
        holders.forEach((peer, holder) ->
                holder.holding = peer.id().equals(id) ? Holding.getDefaultInstance() : holder.holding);
        told.removeIf(peer -> peer.id().equals(id));
    }

    /**
     * Makes the next check report the block late to the neighbours without waiting for a stall, as when no trees exist
     * yet.
     */
    void setLate() {
        late = true;
    }

    /**
     * Moves each stalled stripe to another source, and tells the neighbours if the block is late.
     *
     * @param stallTimeout how long a stripe may stall
     */
    void check(Duration stallTimeout) {
        for (Stripe stripe : stripes) {
            if (block.have(stripe.number) == block.perStripe()) {
                continue;
            }
            recordArrivals(stripe);
            Duration idle = loop.since(stripe.progressAtNanos);
            boolean isOrphan = stripe.failed || sourceOf(stripe) == null;
            late |= isOrphan || idle.compareTo(stallTimeout.multipliedBy(2).dividedBy(3)) >= 0;
            if (isOrphan || idle.compareTo(stripe.source == null ? stallTimeout : stallTimeout.dividedBy(2)) >= 0) {
                choose(stripe, idle.compareTo(stallTimeout.multipliedBy(4)) >= 0)
                        .ifPresent(next -> turnTo(stripe, next, stallTimeout));
            }
        }
        if (late && (told.isEmpty() || loop.hasPassed(stallTimeout, toldAtNanos))) {
            toldAtNanos = loop.nanos();
            neighbours.get().stream()
                    .filter(told::add)
                    .forEach(peer -> links.tell(
                            peer,
                            RelayMessage.newBuilder().setLate(Late.newBuilder().setBlock(block.manifest.ref()))));
        }
    }

    /** Counts arriving bytes as progress, because on a slow link one chunk can take longer than the stall timeout. */
    private void recordArrivals(Stripe stripe) {
        Peer source = sourceOf(stripe);
        long before = stripe.arrivedBytes;
        stripe.arrivedBytes = source == null ? -1 : links.bulkBytesFrom(source, true);
        if (before >= 0 && stripe.arrivedBytes > before && !stripe.failed) {
            progressAtNanos = loop.nanos();
            stripe.progressAtNanos = progressAtNanos;
        }
    }

    /** Records for each stripe whether its parent delivered it. It is called when the block is complete. */
    void finish() {
        Invariants.check(block.isComplete(), "stripe parents are judged only on a complete block");
        stripes.forEach(stripe -> parents.onOutcome(stripe.number, !stripe.repaired));
    }

    /**
     * Chooses a new source for a stripe, among the peers that claim to hold some of it.
     *
     * @param isDesperate true to consider also the peers that have already failed or are distrusted
     */
    private Optional<Peer> choose(Stripe stripe, boolean isDesperate) {
        List<Peer> able = holders.entrySet().stream()
                .filter(entry -> BlockManifest.includes(entry.getValue().holding.getBegun(), stripe.number)
                        && loop.nanos() >= entry.getValue().fullUntilNanos)
                .map(Map.Entry::getKey)
                .filter(peer -> isDesperate
                        || (!stripe.tried.contains(peer)
                                && !parents.isDistrusted(peer)
                                && (stripe.failed || !peer.equals(sourceOf(stripe)))))
                .toList();
        return Randoms.sample(able, able.size(), links.runtime().random()).stream()
                .min(Comparator.comparing((Peer peer) -> !parents.isProven(peer))
                        .thenComparing(peer -> !hasWhole(peer, stripe))
                        .thenComparingLong(peer -> stripes.stream()
                                .filter(other -> peer.equals(other.source))
                                .count()));
    }

    private void turnTo(Stripe stripe, Peer next, Duration stallTimeout) {
        Peer before = sourceOf(stripe);
        if (before != null) {
            Holder holder = holders.get(before);
            if (!stripe.failed
                    && holder != null
                    && loop.hasPassed(stallTimeout.dividedBy(6), holder.claimedAtNanos[stripe.number])
                    && (hasWhole(before, stripe)
                            || (block.have(stripe.number) == 0
                                    && BlockManifest.includes(holder.holding.getBegun(), stripe.number)))) {
                blamed.add(before);
                parents.distrust(before);
            }
            skip(before, stripe.number);
        }
        stripe.source = next;
        stripe.tried.add(next);
        stripe.arrivedBytes = -1;
        stripe.repaired = true;
        stripe.failed = false;
        stripe.progressAtNanos = loop.nanos();
        links.tell(
                next,
                RelayMessage.newBuilder()
                        .setTake(Take.newBuilder()
                                .setBlock(block.manifest.ref())
                                .setStripe(stripe.number)
                                .setFrom(block.have(stripe.number))));
    }

    private void skip(Peer at, int stripe) {
        links.tell(
                at,
                RelayMessage.newBuilder()
                        .setSkip(
                                Skip.newBuilder().setBlock(block.manifest.ref()).setStripe(stripe)));
    }

    private boolean hasWhole(Peer peer, Stripe stripe) {
        return BlockManifest.includes(requireNonNull(holders.get(peer)).holding.getWhole(), stripe.number);
    }

    private @Nullable Peer sourceOf(Stripe stripe) {
        return stripe.source != null ? stripe.source : parents.of(stripe.number);
    }
}
