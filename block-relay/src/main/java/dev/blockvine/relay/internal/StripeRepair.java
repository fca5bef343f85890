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
 * Watches the {@linkplain Stripes stripes} of one block arrive, and fetches a stalled stripe from another peer. It asks
 * the neighbours which stripes they hold, and takes the stalled stripe from one of those neighbours instead of from the
 * stripe's parent. A source that claims to have chunks and sends none is distrusted.
 */
final class StripeRepair {
    /** How long this node waits before it asks a neighbour again, after that neighbour has turned a request down. */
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
         * The total bytes that had arrived from the stripe's source when {@link #check} last ran, or -1 if it has not
         * run since the stripe's last chunk or change of source.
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
     * Counts a chunk as progress of its stripe, and returns the time since the stripe's previous progress. A chunk of
     * an earlier block counts too, because this block's chunks have to wait behind that block's chunks on the same
     * links.
     */
    Duration onChunk(int stripe) {
        Duration gap = loop.since(stripes.get(stripe).progressAtNanos);
        progressAtNanos = loop.nanos();
        stripes.get(stripe).progressAtNanos = progressAtNanos;
        stripes.get(stripe).arrivedBytes = -1;
        return gap;
    }

    /**
     * Counts a valid chunk as progress for every stripe that {@code source} supplies. A source sends its stripes one
     * after another, so a stripe that is waiting for its turn has not stalled.
     */
    void onValidChunkFrom(Peer source) {
        stripes.stream()
                .filter(stripe -> source.equals(sourceOf(stripe)))
                .forEach(stripe -> stripe.progressAtNanos = loop.nanos());
    }

    /**
     * Distrusts the sources of all incomplete stripes, because the block was seconds overdue and has now been fetched
     * whole from elsewhere. Those sources may have been sending just fast enough to avoid the timeout.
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
     * Handles a change of a stripe's parent while this block is arriving. If the stripe is complete or its present
     * source still works, the new parent is told to skip that stripe of this block. The new parent would otherwise send
     * the stripe again from its start.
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
     * Makes the next {@link #check} tell the neighbours that the block is late, without waiting for a stall. This is
     * for a block that arrives before the stripe trees have formed.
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
     * @param isDesperate true to include peers that have already been tried for this stripe or are distrusted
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
