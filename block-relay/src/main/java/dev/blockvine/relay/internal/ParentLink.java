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
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Chooses this node's parent, takes its blocks, and replaces it when it is late, silent or false. */
final class ParentLink {
    private static final Logger log = LoggerFactory.getLogger(ParentLink.class);
    private static final Duration MIN_PATIENCE = ofMillis(100);
    private static final Duration MAX_PATIENCE = ofSeconds(2);
    /** A leader's source is ordering, which may serve another leader a little sooner. */
    private static final Duration ORDERING_PATIENCE = ofSeconds(1);

    /** For a block that the parent has announced, while no bytes come. */
    private static final Duration TRANSFER_PATIENCE = ofSeconds(2);

    /** A neighbour that has been outpaced is followed only if nobody else has had the block for this long. */
    private static final Duration SLOW_PATIENCE = ofSeconds(1);

    private static final Duration RECHECK = ofMillis(100);

    /** If only crowded nodes have the next block, their followers get this long to tell of it. */
    private static final Duration CROWD_PATIENCE = ofMillis(600);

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
    private final ResettableTimer alarm;
    private final ResettableTimer acknowledgement;
    private @Nullable Peer parent;
    /** The parent has handed over every block below this, and this node is done with those below the other. */
    private long deliveredHeight;

    private long storedHeight;
    private long followedAtNanos;
    private long unacknowledgedBytes;
    /** When a neighbour, and when the parent, was first known to have the next block; -1 until then. */
    private long announcedAtNanos = -1;

    private long promisedAtNanos = -1;
    /** A running average of how long after the first announcement the parent has a block. */
    private long usualLagNanos = MIN_PATIENCE.toNanos();

    private @Nullable Peer handedOverFor;

    /** A block whose chunks did not come. */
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
        this.alarm = new ResettableTimer(loop, this::decide);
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
            // The parent was first.
            usualLagNanos -= usualLagNanos / 8;
        }
        announcedAtNanos = -1;
        forgetPromise();
        handedOverFor = null;
        // With a second source at work, the parent's blocks would be second copies.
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

    /** Leaves a parent that has had its chance to bring the blocks that another source has brought. Returns that parent. */
    Optional<Peer> onOutpaced() {
        Optional<Peer> left = parent().filter(peer -> loop.hasPassed(SLOW_PATIENCE, followedAtNanos));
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
                // The parent's window may have been full until now.
                transfer.set(TRANSFER_PATIENCE);
            }
            // The parent needs to hear only before its window runs short.
            if (unacknowledgedBytes >= Children.WINDOW_BYTES / 8) {
                acknowledgement.set(Duration.ZERO);
            }
        } else {
            leaveParent();
            alarm.set(verdict == BlockIntake.Verdict.REFUSED ? Duration.ZERO : RECHECK);
        }
    }

    /** Looks at who has the next block, and either acts or sets the alarm for when it will be time to. */
    private void decide() {
        long next = intake.next();
        List<Peer> having = neighbours.having(next);
        if (having.isEmpty() || intake.isHalted()) {
            forgetPromise();
            alarm.clear();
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
        if (!waitsUntil(announcedAtNanos, patience())) {
            turnTo(having, next);
        }
    }

    private void awaitPromisedBlock() {
        if (promisedAtNanos < 0) {
            promisedAtNanos = loop.nanos();
            usualLagNanos += (Math.min(promisedAtNanos - announcedAtNanos, MAX_PATIENCE.toNanos()) - usualLagNanos) / 8;
        }
        alarm.clear();
        transfer.setIfClear(TRANSFER_PATIENCE);
    }

    private void onTransferStalled() {
        Peer from = parent;
        if (deliveredHeight > intake.next() || storedHeight < deliveredHeight) {
            // It is our own checking or disk that is slow.
            transfer.set(TRANSFER_PATIENCE);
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
            alarm.set(RECHECK);
            return;
        }
        if (handedOverFor != null) {
            // Its claim to be far ahead has brought no block.
            penalties.add(handedOverFor);
            handedOverFor = null;
        }
        List<Peer> trusted =
                having.stream().filter(peer -> !penalties.isPenalised(peer)).toList();
        if (trusted.isEmpty()) {
            alarm.set(MAX_PATIENCE);
        } else if (neighbours.heightOf(trusted.get(0)) - next >= GapCloser.FAR) {
            handedOverFor = trusted.get(0);
            trusted.forEach(peer -> gaps.onAhead(peer, neighbours.heightOf(peer), true));
            alarm.set(RECHECK);
        } else {
            List<Peer> quick =
                    trusted.stream().filter(peer -> !slow.isPenalised(peer)).toList();
            Optional<Peer> roomy =
                    quick.stream().filter(peer -> !crowded.isPenalised(peer)).findFirst();
            if (roomy.isPresent() || !waitsUntil(announcedAtNanos, quick.isEmpty() ? SLOW_PATIENCE : CROWD_PATIENCE)) {
                follow(roomy.orElse((quick.isEmpty() ? trusted : quick).get(0)), next, roomy.isPresent());
            }
        }
    }

    private void follow(Peer peer, long next, boolean mayRefuse) {
        log.debug("Channel {}: following {} from block {}", links.channel(), peer, next);
        if (parent != null) {
            // Each change of parent risks a second copy, so the next one takes more patience.
            usualLagNanos = Math.min(usualLagNanos * 2, MAX_PATIENCE.toNanos());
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

    private Duration patience() {
        if (parent != null) {
            return Durations.min(MAX_PATIENCE, MIN_PATIENCE.plusNanos(3 * usualLagNanos));
        }
        return pullsFromOrdering.getAsBoolean() ? ORDERING_PATIENCE : Duration.ZERO;
    }

    /** False if the time is up; otherwise sets the alarm for it. */
    private boolean waitsUntil(long sinceNanos, Duration wait) {
        boolean waits = !loop.hasPassed(wait, sinceNanos);
        if (waits) {
            alarm.set(wait.minus(loop.since(sinceNanos)));
        }
        return waits;
    }

    private void tellParent(RelayMessage.Builder message) {
        if (parent != null) {
            links.tell(parent, message);
        }
    }
}
