package dev.blockvine.election.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Durations;
import java.time.Duration;

/**
 * How a node takes part in elections.
 *
 * @param classic Fabric's timers, which apply while any colleague on the channel lacks the relay
 */
public record ElectionSettings(Mode mode, Timers classic) {

    /** A node's part. */
    public enum Mode {
        /** It stands for election. */
        ELECTED,
        /** It always pulls from ordering, and sends no leadership messages. */
        STATIC_LEADER,
        /** It never pulls from ordering. */
        FOLLOWER
    }

    /**
     * The timers of an election.
     *
     * @param startupGrace the longest wait for the view to settle
     * @param sampleInterval the view has settled when it keeps its size for this long
     * @param declareInterval between a leader's declarations
     * @param leaderSilence without a declaration, after which there is an election
     * @param voting how long a candidate waits for better ones
     * @param yieldAfter how long a leader may fail to reach ordering before it lets another try
     */
    public record Timers(
            Duration startupGrace,
            Duration sampleInterval,
            Duration declareInterval,
            Duration leaderSilence,
            Duration voting,
            Duration yieldAfter) {
        /** Fabric's, except that it waits an hour before it yields. */
        public static final Timers CLASSIC =
                new Timers(ofSeconds(15), ofSeconds(1), ofSeconds(5), ofSeconds(10), ofSeconds(5), ofSeconds(15));

        /** Among relay nodes, where a second leader costs only bandwidth for a moment. */
        static final Timers QUICK =
                new Timers(ofSeconds(15), ofMillis(400), ofSeconds(1), ofSeconds(3), ofMillis(400), ofSeconds(5));

        /**
         * When a node stands that has that many before it. Each proposal costs its sender up to eight TLS handshakes, so the first
         * gets the time to be heard, which spares the others from proposing at all.
         */
        Duration turnOf(long rank) {
            Duration step = Durations.max(voting.dividedBy(20), ofMillis(100));
            return rank == 0 ? Duration.ZERO : QUICK.voting.plus(step.multipliedBy(rank));
        }
    }
}
