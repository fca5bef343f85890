package dev.blockvine.election.internal;

import static java.time.Duration.ofMinutes;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The leader that a node follows, and how long that leader may stay silent. */
final class LeaderMonitor {
    private static final Duration FALSE_ALARM_MEMORY = ofMinutes(2);
    private static final int MAX_PATIENCE = 4;

    private final EventLoop loop;
    private @Nullable Peer leader;
    private Pace pace = Pace.of(ElectionSettings.Timers.QUICK, false);
    private long declaredAtNanos;

    /** The last leader that was left for another while it still declared. */
    private @Nullable Peer superseded;

    /** The leader whose silence last caused an election. If it speaks again, it or this node was only overloaded. */
    private @Nullable Peer givenUp;

    /** How many times the usual silence a leader is allowed, after such false alarms. */
    private int patience = 1;

    private long falseAlarmAtNanos;

    /** How often a leader's declarations come here. */
    record Pace(Duration interval, Duration silence, boolean byRelay) {
        static final Pace RUMOURED =
                new Pace(LeadershipMessages.RUMOUR_INTERVAL, LeadershipMessages.RUMOUR_INTERVAL.multipliedBy(4), true);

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
     * Two nodes may both go on declaring: one that was deposed and its successor, or a sidecar and a Fabric peer. The later
     * one is followed, and a relay node before any other.
     *
     * @return false if the declaration is passed over
     */
    boolean follow(Peer from, Pace now) {
        boolean isFresh = leader != null && !loop.hasPassed(pace.interval.multipliedBy(2), declaredAtNanos);
        if (!from.equals(leader)) {
            if (isFresh && (pace.byRelay == now.byRelay ? from.equals(superseded) : pace.byRelay)) {
                return false;
            }
            superseded = isFresh ? leader : superseded;
        } else if (isFresh && now.interval.compareTo(pace.interval) > 0) {
            // This one has overtaken its direct copy.
            now = pace;
        }
        if (from.equals(givenUp)) {
            patience = Math.min(MAX_PATIENCE, patience * 2);
            falseAlarmAtNanos = loop.nanos();
        } else if (loop.hasPassed(FALSE_ALARM_MEMORY, falseAlarmAtNanos)) {
            patience = 1;
        }
        givenUp = null;
        leader = from;
        pace = now;
        declaredAtNanos = loop.nanos();
        return true;
    }

    /** How much longer the leader may be silent; not above zero if its time is up. */
    Duration timeLeft(Duration strain) {
        return leader == null
                ? Duration.ZERO
                : pace.silence.multipliedBy(patience).plus(strain).minus(loop.since(declaredAtNanos));
    }

    Duration allowedDelay() {
        return pace.silence.multipliedBy(3).dividedBy(2);
    }

    /** True if that time is well beyond the leader's own pace, and it has declared itself in the second half of it. */
    boolean hasOutlasted(Duration time) {
        return time.compareTo(allowedDelay()) >= 0 && !loop.hasPassed(time.dividedBy(2), declaredAtNanos);
    }

    /** @param forSilence false if it is known to be gone or false */
    void leave(boolean forSilence) {
        givenUp = leader == null ? givenUp : forSilence ? leader : null;
        leader = null;
    }

    Optional<Peer> givenUp() {
        return Optional.ofNullable(givenUp);
    }
}
