package dev.blockvine.simulator.internal;

import static java.time.Duration.ofMillis;

import java.time.Duration;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * A fault of one direction of a link. As with TCP, no byte is lost: a lost segment is sent again, and the segments
 * behind it wait.
 *
 * @param cut true if nothing gets through
 * @param loss the fraction of the segments that have to be sent again, which is below 1
 */
public record Impairment(boolean cut, Duration delay, double loss) {
    public static final Impairment CUT = new Impairment(true, Duration.ZERO, 0);

    private static final Duration RETRANSMISSION = ofMillis(200);

    /** Returns the extra delay that these impairments give one segment. */
    public static Duration delayOf(List<Impairment> all, RandomGenerator random) {
        Duration sum = Duration.ZERO;
        for (Impairment impairment : all) {
            sum = sum.plus(impairment.delay);
            while (random.nextDouble() < impairment.loss) {
                sum = sum.plus(RETRANSMISSION);
            }
        }
        return sum;
    }
}
