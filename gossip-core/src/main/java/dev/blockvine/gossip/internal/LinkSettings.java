package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * How links are made.
 *
 * @param dialTimeout for connecting
 * @param handshakeTimeout for each exchange after that: the ping, and the two signed greetings
 * @param sendBudgetBytes for what waits on all of the node's links together
 */
public record LinkSettings(Duration dialTimeout, Duration handshakeTimeout, long sendBudgetBytes) {
    public static final LinkSettings DEFAULT = new LinkSettings(ofSeconds(3), ofSeconds(2), 32 << 20);

    Duration limit() {
        return dialTimeout.plus(handshakeTimeout.multipliedBy(2));
    }
}
