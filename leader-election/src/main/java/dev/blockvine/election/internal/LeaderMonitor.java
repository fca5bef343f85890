package dev.blockvine.election.internal;

import static java.time.Duration.ofMinutes;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Tracks the leader that this node follows, and how long that leader may stay silent. */
final class LeaderMonitor {
    private static final Duration FALSE_ALARM_MEMORY = ofMinutes(2);
    private static final int MAX_TIMEOUT_FACTOR = 4;

    private final EventLoop loop;
    private @Nullable Peer leader;
    private Pace pace = Pace.of(ElectionSettings.Timers.QUICK, false);
    private long declaredAtNanos;

    /**
     * The last leader that this node stopped following in favour of another node, although the old
     * leader was still declaring itself.
     */
    private @Nullable Peer superseded;

    /**
     * The leader whose silence last caused an election. If that leader declares itself again, the election was a false
     * alarm, and either that leader or this node was only overloaded.
     */
    private @Nullable Peer givenUp;

    /**
     * The factor by which the leader's allowed silence is multiplied. It doubles, up to a limit,
     * each time a leader that was given up for its silence declares itself again.
     */
    private int timeoutFactor = 1;

    private long falseAlarmAtNanos;

    /**
     * Says how often a leader's declarations are expected to reach this node.
     *
     * @param interval the usual time between two declarations
     * @param silence the time without a declaration after which the leader is given up
     * @param byRelay whether the leader and this node both speak the relay dialect
     */
    record Pace(Duration interval, Duration silence, boolean byRelay) {
        static final Pace BY_DIGEST =
                new Pace(LeadershipMessages.DIGEST_INTERVAL, LeadershipMessages.DIGEST_INTERVAL.multipliedBy(4), true);

        static Pace of(ElectionSettings.Timers timers, boolean byRelay) {
            return new Pace(timers.declareInterval(), timers.leaderSilence(), byRelay);
        }
    }

    LeaderMonitor(EventLoop loop) {
        this.loop = loop;
    }

    @Nullable
    Peer leader() {
        return leader;
    }

    /**
     * Follows the sender of a declaration, unless the present leader is to be preferred.
     *
     * <p>Two nodes may both go on declaring themselves: a deposed leader and its successor, or a sidecar and a Fabric
     * peer. If only one of the two shares the relay dialect with this node, this node follows that one. Otherwise it follows the one that began declaring itself later.
     *
     * @return false if the declaration is ignored
     */
    boolean follow(Peer from, Pace now) {
        boolean isFresh = leader != null && !loop.hasPassed(pace.interval.multipliedBy(2), declaredAtNanos);
        if (!from.equals(leader)) {
            if (isFresh && (pace.byRelay == now.byRelay ? from.equals(superseded) : pace.byRelay)) {
                return false;
            }
            superseded = isFresh ? leader : superseded;
        } else if (isFresh && now.interval.compareTo(pace.interval) > 0) {
            // This declaration came through DigestGossip, ahead of the copy that the leader sent
            // directly. Direct declarations are still arriving, so keep expecting them at their
            // shorter interval.
            now = pace;
        }
        if (from.equals(givenUp)) {
            timeoutFactor = Math.min(MAX_TIMEOUT_FACTOR, timeoutFactor * 2);
            falseAlarmAtNanos = loop.nanos();
        } else if (loop.hasPassed(FALSE_ALARM_MEMORY, falseAlarmAtNanos)) {
            timeoutFactor = 1;
        }
        givenUp = null;
        leader = from;
        pace = now;
        declaredAtNanos = loop.nanos();
        return true;
    }

    /**
     * Returns how much longer the leader may stay silent. The result is zero or less if its time is up.
     *
     * @param lostTime the time that this node has lately lost to overload, which is not held against the leader
     */
    Duration timeLeft(Duration lostTime) {
        return leader == null
                ? Duration.ZERO
                : pace.silence.multipliedBy(timeoutFactor).plus(lostTime).minus(loop.since(declaredAtNanos));
    }

    Duration allowedDelay() {
        return pace.silence.multipliedBy(3).dividedBy(2);
    }

    /**
     * Returns true if the leader has stayed alive through a delay of {@code time}. That means
     * {@code time} is at least {@link #allowedDelay}, and the leader's last declaration is less
     * than half of {@code time} old.
     */
    boolean hasOutlasted(Duration time) {
        return time.compareTo(allowedDelay()) >= 0 && !loop.hasPassed(time.dividedBy(2), declaredAtNanos);
    }

    /**
     * Stops following the leader.
     *
     * @param forSilence true if the leader has only fallen silent, and false if it is known to be gone or faulty
     */
    void leave(boolean forSilence) {
        givenUp = leader == null ? givenUp : forSilence ? leader : null;
        leader = null;
    }

    Optional<Peer> givenUp() {
        return Optional.ofNullable(givenUp);
    }
}
