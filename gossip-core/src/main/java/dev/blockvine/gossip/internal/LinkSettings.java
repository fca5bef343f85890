package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Holds the timeouts and the memory limit of a node's links.
 *
 * @param dialTimeout the time allowed for connecting
 * @param handshakeTimeout the time allowed for each of the two exchanges after connecting: the ping, and the signed
 *     handshake messages
 * @param sendBudgetBytes the limit on the bytes that are queued on all of the node's links together
 */
public record LinkSettings(Duration dialTimeout, Duration handshakeTimeout, long sendBudgetBytes) {
    public static final LinkSettings DEFAULT = new LinkSettings(ofSeconds(3), ofSeconds(2), 32 << 20);

    /** Returns the time allowed for setting up a link, from dialling to the end of the handshake. */
    Duration limit() {
        return dialTimeout.plus(handshakeTimeout.multipliedBy(2));
    }
}
