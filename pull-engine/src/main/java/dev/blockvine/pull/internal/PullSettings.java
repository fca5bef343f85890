package dev.blockvine.pull.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Holds the timers and limits of a pull, under Fabric's names. In a pull, the <i>initiator</i>
 * sends a hello, the <i>responder</i> answers with a digest message that lists its items, and the
 * initiator requests those that it lacks.
 * @param interval the time between two rounds
 * @param fanout how many nodes a round pulls from
 * @param digestWait how long after its hello an initiator accepts a digest message
 * @param requestWait how long after a hello a responder accepts a request
 * @param responseWait how long an initiator waits for an item before it asks another node
 * @param blocksOnOffer how many of the newest blocks a digest message lists
 */
public record PullSettings(
        Duration interval,
        int fanout,
        Duration digestWait,
        Duration requestWait,
        Duration responseWait,
        int blocksOnOffer) {
    public static final PullSettings DEFAULT =
            new PullSettings(ofSeconds(4), 3, ofSeconds(1), ofMillis(1500), ofSeconds(2), 10);
}
