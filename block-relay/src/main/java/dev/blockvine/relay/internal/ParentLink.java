package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.wire.Follow;
import dev.blockvine.proto.internal.wire.Have;
import dev.blockvine.proto.internal.wire.Pushed;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Stored;
import dev.blockvine.proto.internal.wire.Unfollow;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Chooses this node's parent in the relay tree, and receives blocks from it. A parent is replaced when it is late,
 * falls silent or sends a false block.
 */
final class ParentLink {
    private static final Logger log = LoggerFactory.getLogger(ParentLink.class);
    private static final Duration MIN_TIMEOUT = ofMillis(100);
    private static final Duration MAX_TIMEOUT = ofSeconds(2);
    /**
     * How long a node that pulls from the ordering service waits for a block that a neighbour already has, before it
     * takes a parent. When there are several leaders, the orderers may simply serve another leader a little sooner.
     */
    private static final Duration ORDERING_TIMEOUT = ofSeconds(1);

    /**
     * The timeout for the parent to send any bytes of a block that it has announced. {@link ProgressTimeout} allows a
     * longer pause once bytes have arrived.
     */
    private static final Duration TRANSFER_TIMEOUT = ofSeconds(2);

    /**
     * A neighbour that has proved slow becomes the parent only if no better neighbour has the block once this time has
     * passed since the block was first announced. A new parent is also given this time before it can be judged slow.
     */
    private static final Duration SLOW_TIMEOUT = ofSeconds(1);

    private static final Duration RECHECK = ofMillis(100);

    /**
     * A crowded neighbour is one that has turned this node down because it has enough children. If only crowded
     * neighbours have the next block, this node waits for this duration in the hope that one of their children
     * announces the block. Then it insists on a crowded neighbour as its parent.
     */
    private static final Duration CROWDED_TIMEOUT = ofMillis(600);

    private final ChannelLinks links;
    private final BlockIntake intake;
    private final GapCloser gaps;
    private final Neighbours neighbours;
    private final Stripes stripes;
    private final BooleanSupplier pullsFromOrdering;
    private final EventLoop loop;
    private final Penalties penalties;
    private final Penalties crowded;
    private final Penalties slow;
    private final ProgressTimeout transfer;
    private final ResettableTimer timer;
    private final ResettableTimer acknowledgement;
    private @Nullable Peer parent;
    /** The parent has sent all blocks below this height. */
    private long deliveredHeight;

    /** All blocks below this height are stored, and may be acknowledged to the parent. */
    private long storedHeight;

    private long followedAtNanos;
    private long unacknowledgedBytes;
    /**
     * The time at which a neighbour was first known to have the next block, or -1 if no neighbour is known to have it.
     */
    private long announcedAtNanos = -1;

    /**
     * The time at which the parent was first known to have the next block, or -1 if the parent is not known to have it.
     */
    private long promisedAtNanos = -1;
    /**
     * A running average of the time from the first announcement of a block, by any neighbour, until the parent has that
     * block.
     */
    private long usualLagNanos = MIN_TIMEOUT.toNanos();

    /**
     * The neighbour whose claim to be far ahead made this node ask catch-up to fetch the gap. It is reset to null when
     * a block arrives. If no block arrives, the neighbour is penalised.
     */
    private @Nullable Peer handedOverFor;

    /** The number of a block whose chunks did not arrive, and which is therefore requested whole. It is -1 at first. */
    private long wantedWhole = -1;

    ParentLink(
            ChannelLinks links,
            BlockIntake intake,
            GapCloser gaps,
            Neighbours neighbours,
            Stripes stripes,
            BooleanSupplier pullsFromOrdering) {
        this.stripes = stripes;
        this.links = links;
        this.intake = intake;
        this.gaps = gaps;
        this.neighbours = neighbours;
        this.pullsFromOrdering = pullsFromOrdering;
        this.loop = links.runtime().loop();
        this.penalties = new Penalties(links.runtime());
        this.crowded = new Penalties(links.runtime(), ofSeconds(10), ofMinutes(2));
        this.slow = Penalties.forSlowness(links.runtime());
        this.transfer = new ProgressTimeout(
                loop, () -> parent == null ? 0 : links.bulkBytesFrom(parent, true), this::onTransferStalled);
        this.timer = new ResettableTimer(loop, this::decide);
        this.acknowledgement = new ResettableTimer(loop, () -> {
            unacknowledgedBytes = 0;
            tellParent(RelayMessage.newBuilder().setStored(Stored.newBuilder().setHeight(storedHeight)));
        });
    }

    Optional<Peer> parent() {
        return Optional.ofNullable(parent);
    }

    boolean isExpectingBlock() {
        return parent != null && promisedAtNanos >= 0;
    }

    void onHave(Have have) {
        if (have.getHeight() > intake.next()) {
            decide();
        }
    }

    void onPushed(Peer from, Pushed pushed, ByteString block) {
        long number = pushed.getNumber();
        if (from.equals(parent) && number <= Math.max(deliveredHeight, intake.next())) {
            deliveredHeight = Math.max(deliveredHeight, number + 1);
        }
        neighbours.raiseHeight(from, from.equals(parent) ? deliveredHeight : 0);
        if (pushed.hasManifest()) {
            stripes.offer(from, number, pushed.getManifest(), verdict -> {
                wantedWhole = verdict.isSettled() || number != intake.next() ? wantedWhole : number;
                onVerdict(from, number, Children.WINDOW_BYTES, verdict);
            });
        } else {
            long weight = Math.max(block.size(), Children.WINDOW_BYTES / Children.WINDOW_BLOCKS);
            intake.offer(
                    number,
                    block,
                    new BlockIntake.Origin(BlockIntake.Route.RELAY, from),
                    verdict -> onVerdict(from, number, weight, verdict));
        }
    }

    void onVerified(BlockIntake.Origin origin) {
        if (announcedAtNanos < 0 && parent != null) {
            // The parent delivered the block before any neighbour announced it, so count the
            // parent's lag for this block as zero.
            usualLagNanos -= usualLagNanos / 8;
        }
        announcedAtNanos = -1;
        forgetPromise();
        handedOverFor = null;
        // Another source is now bringing the blocks, so the parent's blocks would be duplicates.
        if (origin.route() == BlockIntake.Route.ORDERING || origin.route() == BlockIntake.Route.CATCH_UP) {
            leaveParent();
        }
        decide();
    }

    void onLost(PkiId id) {
        if (parent != null && parent.id().equals(id)) {
            leaveParent();
            decide();
        }
    }

    /**
     * Leaves the parent because another source has brought blocks sooner, and returns that parent. A parent that was
     * chosen too recently to be judged is kept, and the result is then empty.
     */
    Optional<Peer> onOutpaced() {
        Optional<Peer> left = parent().filter(peer -> loop.hasPassed(SLOW_TIMEOUT, followedAtNanos));
        left.ifPresent(peer -> {
            log.info("Channel {}: {} does not keep this node up to date. Asking another node.", links.channel(), peer);
            slow.add(peer);
            leaveParent();
            decide();
        });
        return left;
    }

    void onCrowded(Peer from) {
        crowded.add(from);
        onLost(from.id());
    }

    private void onVerdict(Peer from, long number, long bytes, BlockIntake.Verdict verdict) {
        if (verdict == BlockIntake.Verdict.REFUSED) {
            penalties.add(from);
        }
        if (!from.equals(parent)) {
            return;
        }
        if (verdict.isSettled()) {
            storedHeight = Math.max(storedHeight, number + 1);
            unacknowledgedBytes += bytes;
            if (promisedAtNanos >= 0) {
                // The parent may have been unable to send because too many of its blocks were
                // unacknowledged, so restart its timeout.
                transfer.set(TRANSFER_TIMEOUT);
            }
            // Acknowledgements are batched. The parent needs one only before it reaches its limit
            // of unacknowledged blocks or bytes.
            if (unacknowledgedBytes >= Children.WINDOW_BYTES / 8) {
                acknowledgement.set(Duration.ZERO);
            }
        } else {
            leaveParent();
            timer.set(verdict == BlockIntake.Verdict.REFUSED ? Duration.ZERO : RECHECK);
        }
    }

    /**
     * Checks which neighbours have the next block. If the parent is among them, waits for the parent to send it.
     * Otherwise looks for a new source, or sets the timer for when that is due.
     */
    private void decide() {
        long next = intake.next();
        List<Peer> having = neighbours.having(next);
        if (having.isEmpty() || intake.isHalted()) {
            forgetPromise();
            timer.clear();
            return;
        }
        if (announcedAtNanos < 0) {
            announcedAtNanos = loop.nanos();
        }
        if (parent != null && having.contains(parent)) {
            awaitPromisedBlock();
            return;
        }
        forgetPromise();
        if (!waitsUntil(announcedAtNanos, sourceTimeout())) {
            turnTo(having, next);
        }
    }

    private void awaitPromisedBlock() {
        if (promisedAtNanos < 0) {
            promisedAtNanos = loop.nanos();
            usualLagNanos += (Math.min(promisedAtNanos - announcedAtNanos, MAX_TIMEOUT.toNanos()) - usualLagNanos) / 8;
        }
        timer.clear();
        transfer.setIfClear(TRANSFER_TIMEOUT);
    }

    private void onTransferStalled() {
        Peer from = parent;
        if (deliveredHeight > intake.next() || storedHeight < deliveredHeight) {
            // The parent is not at fault: this node's own verification or disk is slow.
            transfer.set(TRANSFER_TIMEOUT);
        } else if (from != null) {
            log.info(
                    "Channel {}: {} announced block {} and did not send it. Asking another node.",
                    links.channel(),
                    from,
                    intake.next());
            penalties.add(from);
            leaveParent();
            decide();
        }
    }

    private void turnTo(List<Peer> having, long next) {
        if (gaps.isBusy()) {
            timer.set(RECHECK);
            return;
        }
        if (handedOverFor != null) {
            // That neighbour claimed to be far ahead, but catch-up has brought no block since.
            penalties.add(handedOverFor);
            handedOverFor = null;
        }
        List<Peer> trusted =
                having.stream().filter(peer -> !penalties.isPenalised(peer)).toList();
        if (trusted.isEmpty()) {
            timer.set(MAX_TIMEOUT);
        } else if (neighbours.heightOf(trusted.get(0)) - next >= GapCloser.FAR) {
            handedOverFor = trusted.get(0);
            trusted.forEach(peer -> gaps.onAhead(peer, neighbours.heightOf(peer), true));
            timer.set(RECHECK);
        } else {
            List<Peer> quick =
                    trusted.stream().filter(peer -> !slow.isPenalised(peer)).toList();
            Optional<Peer> roomy =
                    quick.stream().filter(peer -> !crowded.isPenalised(peer)).findFirst();
            if (roomy.isPresent() || !waitsUntil(announcedAtNanos, quick.isEmpty() ? SLOW_TIMEOUT : CROWDED_TIMEOUT)) {
                follow(roomy.orElse((quick.isEmpty() ? trusted : quick).get(0)), next, roomy.isPresent());
            }
        }
    }

    private void follow(Peer peer, long next, boolean mayRefuse) {
        Invariants.check(!peer.equals(parent), "a new parent differs from the present one");
        log.debug("Channel {}: following {} from block {}", links.channel(), peer, next);
        if (parent != null) {
            // Each change of parent risks receiving a block twice, so wait longer before the next
            // change.
            usualLagNanos = Math.min(usualLagNanos * 2, MAX_TIMEOUT.toNanos());
        }
        leaveParent();
        parent = peer;
        followedAtNanos = loop.nanos();
        promisedAtNanos = loop.nanos();
        deliveredHeight = next;
        storedHeight = next;
        tellParent(RelayMessage.newBuilder()
                .setFollow(Follow.newBuilder()
                        .setFrom(next)
                        .setWhole(next == wantedWhole)
                        .setMayRefuse(mayRefuse)));
        decide();
    }

    private void leaveParent() {
        tellParent(RelayMessage.newBuilder().setUnfollow(Unfollow.getDefaultInstance()));
        parent = null;
        forgetPromise();
    }

    private void forgetPromise() {
        promisedAtNanos = -1;
        transfer.clear();
    }

    /**
     * Returns how long to wait for the current parent or orderer once another neighbour has announced the next block.
     * Returns zero if this node has neither.
     */
    private Duration sourceTimeout() {
        if (parent != null) {
            return Durations.min(MAX_TIMEOUT, MIN_TIMEOUT.plusNanos(3 * usualLagNanos));
        }
        return pullsFromOrdering.getAsBoolean() ? ORDERING_TIMEOUT : Duration.ZERO;
    }

    /**
     * Returns true, and sets the timer for the rest of the wait, if {@code wait} has not yet passed since
     * {@code sinceNanos}.
     */
    private boolean waitsUntil(long sinceNanos, Duration wait) {
        boolean waits = !loop.hasPassed(wait, sinceNanos);
        if (waits) {
            timer.set(wait.minus(loop.since(sinceNanos)));
        }
        return waits;
    }

    private void tellParent(RelayMessage.Builder message) {
        if (parent != null) {
            links.tell(parent, message);
        }
    }
}
