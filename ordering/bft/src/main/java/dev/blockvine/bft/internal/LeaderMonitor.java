package dev.blockvine.bft.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.proto.internal.wire.ReplicaStatus;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides when to suspect the leader. Time is counted in ticks, so a replica that was itself paused
 * does not blame the leader for the pause.
 *
 * <p>While a proposal's transactions are on their way to some replica, the timeout for committing
 * the next block is paused. A larger proposal allows a longer pause. The ticks of such a pause are
 * called <em>excused</em>, and each adds one to the leader's <em>debt</em>. No tick is excused
 * while the debt is at its limit, so a leader cannot stall for ever by sending slowly. Blocks that
 * reach the ledger reduce the debt, and so does time.
 */
final class LeaderMonitor {
    static final Duration TICK = ofMillis(100);
    static final int STATUS_TICKS = 5;
    static final int STALL_TICKS = 50;

    private static final int UNREACHABLE_TICKS = 3;
    private static final int SILENCE_TICKS = 30;
    private static final int VIEW_CHANGE_TICKS = 20;
    /**
     * The most times that the timeouts double. They double each time that f + 2 views in a row add
     * no block to the ledger, where f is the most replicas that may be faulty.
     */
    private static final int MAX_DOUBLINGS = 4;
    /**
     * The slowest rate of transfer that a replica tolerates, which is 16 KiB a second.
     */
    private static final int TRANSFER_BYTES_PER_TICK = (16 << 10) / 10;

    private static final int MAX_DEBT_TICKS = 600;
    /**
     * How many bytes of blocks must reach the ledger to cancel one tick of the leader's debt. Each
     * 64 KiB cancels a second.
     */
    private static final int REPAYING_BYTES_PER_TICK = (64 << 10) / 10;
    /**
     * Time also reduces the leader's debt, by one tick for every {@code FORGIVING_TICKS} ticks that
     * are not excused.
     */
    private static final int FORGIVING_TICKS = 10;

    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final Map<Integer, Long> receivingAtTick = new HashMap<>();
    private final Set<Integer> leaving = new HashSet<>();
    private long ticks;
    private long viewSinceTick;
    private long leaderHeardAtTick;
    private long progressAtTick;
    /** The tick from which the progress timeout counts: {@link #progressAtTick} plus the ticks excused since then. */
    private long excusedUntilTick;
    /**
     * The number of ticks that were excused for transfers since a block last reached the ledger, or
     * since the view started.
     */
    private int transferTicks;

    private long debtTicks;
    private int fruitlessViews;

    LeaderMonitor(ReplicaGroup group) {
        this.group = group;
        this.context = group.context();
    }

    long ticks() {
        return ticks;
    }

    void onLeaderHeard() {
        leaderHeardAtTick = ticks;
    }

    void onStatus(int from, ReplicaStatus status) {
        if (status.getReceiving()) {
            receivingAtTick.put(from, ticks);
        }
        if (status.getLeaving()) {
            leaving.add(from);
        } else {
            leaving.remove(from);
        }
    }

    void onCommitted(long bytes) {
        noteProgress();
        debtTicks = Math.max(0, debtTicks - bytes / REPAYING_BYTES_PER_TICK);
        transferTicks = 0;
        fruitlessViews = 0;
    }

    void onViewLeft() {
        fruitlessViews++;
        restart();
    }

    void restart() {
        viewSinceTick = ticks;
        leaderHeardAtTick = ticks;
        noteProgress();
        transferTicks = 0;
        debtTicks = 0;
    }

    private void noteProgress() {
        progressAtTick = ticks;
        excusedUntilTick = ticks;
    }

    /**
     * Counts one tick, and excuses it if a proposal is being transferred and the leader is within
     * its limits.
     * @param view the current view, or null if it has not started yet
     */
    void tick(@Nullable View view) {
        ticks++;
        if (view == null) {
            return;
        }
        if (context.isReceivingFrom(group.leaderOf(view.view()))) {
            onLeaderHeard();
        }
        if (debtTicks < MAX_DEBT_TICKS && transferTicks < transferAllowance(view)) {
            transferTicks++;
            debtTicks++;
            excusedUntilTick++;
            context.excuseLeader(TICK);
        } else if (debtTicks > 0 && ticks % FORGIVING_TICKS == 0) {
            debtTicks--;
        }
        if (!view.hasBlocksInFlight()) {
            noteProgress();
        }
    }

    /**
     * Returns how many ticks in all may be excused before the next block reaches the ledger. It is
     * zero unless a transfer is under way.
     */
    private long transferAllowance(View view) {
        int leader = group.leaderOf(view.view());
        if (view.isReceivingBase() || (!context.takesOutlines(leader) && context.isReceivingFrom(leader))) {
            // The block is being sent whole, with no outline to announce its size, so the transfer
            // gets the longest allowance.
            return MAX_DEBT_TICKS;
        }
        boolean othersReceive = receivingAtTick.entrySet().stream()
                .anyMatch(entry -> entry.getKey() != leader && ticks - entry.getValue() <= 2 * STATUS_TICKS);
        return othersReceive || isReceiving(view)
                ? Math.min(MAX_DEBT_TICKS, view.bytesInFlight() / TRANSFER_BYTES_PER_TICK)
                : 0;
    }

    /** Returns true while data that this replica needs for its next vote is arriving. */
    boolean isReceiving(View view) {
        return view.isReceivingBase()
                || (view.isCompletingProposal() && context.isReceivingFrom(group.leaderOf(view.view())));
    }

    /**
     * Returns true if there has been no progress for half a second, so that votes may have been
     * lost and should be sent again. Excused ticks count as well, because a Byzantine replica can
     * falsely report that it is receiving a transfer.
     */
    boolean isStalled() {
        return ticks - progressAtTick >= STATUS_TICKS;
    }

    /**
     * Returns true once the view has lasted long enough for its leader to be blamed for
     * transactions that still wait in the pool.
     */
    boolean isViewSettled() {
        return hasWaited(viewSinceTick, SILENCE_TICKS);
    }

    /**
     * Returns true if the other reachable replicas make a quorum without this one. Replicas that
     * say that they are stopping are not counted, except that f of them (the most that may be
     * faulty) are assumed to be lying.
     *
     * <p>If a view change is needed, at least f of the other replicas must also understand the
     * {@code leaving} flag in this replica's status. Replicas of protocol version 1 do not.
     */
    boolean canOthersGoOn(boolean needsViewChange) {
        List<Integer> reachable = group.others().stream()
                .filter(replica -> !context.isUnreachable(replica))
                .toList();
        long surelyLeaving =
                Math.max(0, reachable.stream().filter(leaving::contains).count() - group.faulty());
        return reachable.size() - surelyLeaving >= context.quorum()
                && (!needsViewChange
                        || reachable.stream().filter(context::takesOutlines).count() >= group.faulty());
    }

    /** Returns why the view's leader should be replaced, or empty if there is no reason to replace it. */
    Optional<String> complaint(long view, boolean hasStarted) {
        int leader = group.leaderOf(view);
        boolean isRemote = leader != context.self();
        if (leaving.contains(leader)) {
            return Optional.of("it is stopping");
        } else if (isRemote
                && context.isUnreachable(leader)
                && ticks - leaderHeardAtTick >= (hasStarted ? STATUS_TICKS + UNREACHABLE_TICKS : UNREACHABLE_TICKS)) {
            return Optional.of("it cannot be reached");
        } else if (!hasStarted && hasWaited(viewSinceTick, VIEW_CHANGE_TICKS)) {
            return Optional.of("it has not started the view");
        } else if (hasStarted && isRemote && hasWaited(leaderHeardAtTick, SILENCE_TICKS)) {
            return Optional.of("it is silent");
        } else if (hasStarted && hasWaited(excusedUntilTick, STALL_TICKS)) {
            return Optional.of("blocks in flight do not commit");
        }
        return Optional.empty();
    }

    private boolean hasWaited(long sinceTick, int limitTicks) {
        return ticks - sinceTick >= (long) limitTicks << Math.min(MAX_DOUBLINGS, fruitlessViews / (group.faulty() + 2));
    }
}
