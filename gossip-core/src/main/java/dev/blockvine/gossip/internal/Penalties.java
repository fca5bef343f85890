package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/**
 * Remembers the peers that have failed this node, so that callers can skip them for a time. A peer's penalty grows with
 * each failure, and is forgotten after a long time without one.
 */
public final class Penalties {

    private final NodeRuntime runtime;
    private final Duration first;
    private final Duration longest;
    private final Map<PkiId, Penalty> penalties = new HashMap<>();

    private record Penalty(Backoff backoff, long untilNanos) {}

    public Penalties(NodeRuntime runtime) {
        this(runtime, ofSeconds(1), ofSeconds(30));
    }

    public Penalties(NodeRuntime runtime, Duration first, Duration longest) {
        this.runtime = runtime;
        this.first = first;
        this.longest = longest;
    }

    /**
     * Returns penalties for sources that another source has outpaced. These penalties last minutes, because it takes seconds to find
     * out that a source is slow.
     */
    public static Penalties forSlowness(NodeRuntime runtime) {
        return new Penalties(runtime, Duration.ofMinutes(1), Duration.ofMinutes(30));
    }

    /** Penalises a peer. A failure during a penalty does not lengthen the penalty. */
    public void add(Peer peer) {
        EventLoop loop = runtime.loop();
        penalties.values().removeIf(penalty -> loop.hasPassed(longest.multipliedBy(4), penalty.untilNanos));
        if (!isPenalised(peer)) {
            Penalty earlier = penalties.get(peer.id());
            Backoff backoff = earlier == null ? new Backoff(first, longest, runtime.random()) : earlier.backoff;
            penalties.put(
                    peer.id(),
                    new Penalty(backoff, loop.nanos() + backoff.next().toNanos()));
        }
    }

    public void forgive(Peer peer) {
        penalties.remove(peer.id());
    }

    public boolean isPenalised(Peer peer) {
        Penalty penalty = penalties.get(peer.id());
        return penalty != null && runtime.loop().nanos() < penalty.untilNanos;
    }
}
