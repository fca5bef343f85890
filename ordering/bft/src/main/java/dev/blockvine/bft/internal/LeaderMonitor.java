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
 * Decides when to suspect the leader. Time is counted in ticks, so a replica that was itself paused suspects nobody for it.
 * While the payload of a proposal is on its way to some replica, the clock for progress stands still, for as long as the
 * proposal's size can justify. That time is a debt of the leader's, so it cannot have the same excuse over and over.
 */
final class LeaderMonitor {
    static final Duration TICK = ofMillis(100);
    static final int STATUS_TICKS = 5;
    static final int STALL_TICKS = 50;

    private static final int UNREACHABLE_TICKS = 3;
    private static final int SILENCE_TICKS = 30;
    private static final int VIEW_CHANGE_TICKS = 20;
    /** Timeouts double with each f + 2 views in a row that commit nothing, up to this many times. */
    private static final int MAX_DOUBLINGS = 4;
    /** The slowest transfer that is waited for: 16 KiB a second. */
    private static final int TRANSFER_BYTES_PER_TICK = (16 << 10) / 10;

    private static final int MAX_DEBT_TICKS = 600;
    /** Committed blocks repay a second for each 64 KiB. */
    private static final int REPAYING_BYTES_PER_TICK = (64 << 10) / 10;
    /** One tick in this many repays one as well. */
    private static final int FORGIVING_TICKS = 10;

    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final Map<Integer, Long> receivingAtTick = new HashMap<>();
    private final Set<Integer> leaving = new HashSet<>();
    private long ticks;
    private long viewSinceTick;
    private long leaderHeardAtTick;
    private long progressAtTick;
    /** As {@link #progressAtTick}, and moved on by each tick that is excused. */
    private long excusedUntilTick;
    /** Of the ticks since the last progress, those that went on transfers. */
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

    /** @param round null while the view has not started */
    void tick(@Nullable View round) {
        ticks++;
        if (round == null) {
            return;
        }
        if (context.isReceivingFrom(group.leaderOf(round.view()))) {
            onLeaderHeard();
        }
        if (debtTicks < MAX_DEBT_TICKS && transferTicks < transferAllowance(round)) {
            transferTicks++;
            debtTicks++;
            excusedUntilTick++;
            context.excuseLeader(TICK);
        } else if (debtTicks > 0 && ticks % FORGIVING_TICKS == 0) {
            debtTicks--;
        }
        if (!round.hasBlocksInFlight()) {
            noteProgress();
        }
    }

    /** How many ticks may go on transfers until the next commit; none unless one is under way. */
    private long transferAllowance(View round) {
        int leader = group.leaderOf(round.view());
        if (round.isReceivingBase() || (!context.takesOutlines(leader) && context.isReceivingFrom(leader))) {
            // Nothing has announced how large a whole proposal is.
            return MAX_DEBT_TICKS;
        }
        boolean othersReceive = receivingAtTick.entrySet().stream()
                .anyMatch(entry -> entry.getKey() != leader && ticks - entry.getValue() <= 2 * STATUS_TICKS);
        return othersReceive || isReceiving(round)
                ? Math.min(MAX_DEBT_TICKS, round.bytesInFlight() / TRANSFER_BYTES_PER_TICK)
                : 0;
    }

    /** True while what this replica needs for its next vote is arriving. */
    boolean isReceiving(View round) {
        return round.isReceivingBase()
                || (round.isCompletingProposal() && context.isReceivingFrom(group.leaderOf(round.view())));
    }

    /** True if votes may have been lost. No excuse counts here, since a liar can make one up. */
    boolean isStalled() {
        return ticks - progressAtTick >= STATUS_TICKS;
    }

    /** False in a view so young that what waits in the pool cannot be held against its leader. */
    boolean isViewSettled() {
        return hasWaited(viewSinceTick, SILENCE_TICKS);
    }

    /**
     * True if a quorum is left without this replica. Up to f of the claims to be leaving may be lies. A change of view needs f
     * members beside this one that know what leaving means, which those of version 1 do not.
     */
    boolean canOthersGoOn(boolean needsViewChange) {
        List<Integer> reachable = group.others().stream()
                .filter(member -> !context.isUnreachable(member))
                .toList();
        long surelyLeaving =
                Math.max(0, reachable.stream().filter(leaving::contains).count() - group.faulty());
        return reachable.size() - surelyLeaving >= context.quorum()
                && (!needsViewChange
                        || reachable.stream().filter(context::takesOutlines).count() >= group.faulty());
    }

    /** Why the leader of that view should be replaced; empty if it should not. */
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
