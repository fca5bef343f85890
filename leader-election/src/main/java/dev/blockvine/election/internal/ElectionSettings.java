package dev.blockvine.election.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Durations;
import java.time.Duration;

/**
 * Says how a node takes part in elections.
 *
 * @param classic Fabric's timers, which apply unless this node and all other nodes in its election speak Blockvine's relay dialect
 */
public record ElectionSettings(Mode mode, Timers classic) {

    /** Says whether a node's leadership is elected or fixed. */
    public enum Mode {
        /** The node stands for election. */
        ELECTED,
        /** The node always pulls from ordering, and sends no leadership messages. */
        STATIC_LEADER,
        /**
         * The node never stands for election, and follows whichever peer leads.
         */
        FOLLOWER
    }

    /**
     * Holds the timers of an election.
     *
     * @param startupGrace the longest time that a starting node waits for its view to settle
     * @param sampleInterval how long the view has to keep its size to count as settled
     * @param declareInterval the time between a leader's declarations
     * @param leaderSilence the time without a declaration after which a peer that does not lead starts an election
     * @param voting how long a candidate waits for better candidates
     * @param yieldAfter how long a leader may fail to reach ordering before it lets another node try
     */
    public record Timers(
            Duration startupGrace,
            Duration sampleInterval,
            Duration declareInterval,
            Duration leaderSilence,
            Duration voting,
            Duration yieldAfter) {
        /** Fabric's default timers, except for {@code yieldAfter}: a Fabric peer waits an hour before it yields. */
        public static final Timers CLASSIC =
                new Timers(ofSeconds(15), ofSeconds(1), ofSeconds(5), ofSeconds(10), ofSeconds(5), ofSeconds(15));

        /**
         * The timers that apply when all nodes in the election speak the relay dialect. Short
         * timers may now and then elect two leaders for a moment, but that costs only bandwidth.
         */
        static final Timers QUICK =
                new Timers(ofSeconds(15), ofMillis(400), ofSeconds(1), ofSeconds(3), ofMillis(400), ofSeconds(5));

        /**
         * Returns how long a node waits before it proposes, if {@code rank} nodes are ahead of it in line. The first in line does not wait. All later nodes wait long enough to hear its proposal, so that they normally need not propose at all. That matters because a proposal costs its sender up to eight TLS handshakes.
         */
        Duration turnOf(long rank) {
            Duration step = Durations.max(voting.dividedBy(20), ofMillis(100));
            return rank == 0 ? Duration.ZERO : QUICK.voting.plus(step.multipliedBy(rank));
        }
    }
}
