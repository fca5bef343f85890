package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Holds the timers and fan-outs of membership, under Fabric's names.
 *
 * @param bootstrap the peers of this organisation to dial first
 * @param pushFanout how many members get each new alive message or StateInfo
 * @param pullFanout how many members are asked in each round
 * @param forgetFactor the multiple of {@code aliveExpiration} after which a dead member is forgotten
 */
public record MembershipSettings(
        List<Endpoint> bootstrap,
        Duration aliveInterval,
        Duration aliveExpiration,
        Duration reconnectInterval,
        int forgetFactor,
        Duration publishCertPeriod,
        int pushFanout,
        int pullFanout,
        Duration pullInterval,
        Duration publishStateInfoInterval,
        Duration requestStateInfoInterval) {

    public static MembershipSettings standard(List<Endpoint> bootstrap) {
        return new MembershipSettings(
                bootstrap,
                ofSeconds(5),
                ofSeconds(25),
                ofSeconds(25),
                20,
                ofSeconds(10),
                3,
                3,
                ofSeconds(4),
                ofSeconds(4),
                ofSeconds(4));
    }

    /**
     * Returns the backoff for dialling a node that does not answer. Attempts come quickly at first, and are never more
     * than a few seconds apart.
     */
    Backoff redial(RandomGenerator random) {
        return new Backoff(ofMillis(250), Durations.min(reconnectInterval, ofSeconds(8)), random);
    }
}
