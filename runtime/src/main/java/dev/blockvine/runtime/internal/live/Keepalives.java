package dev.blockvine.runtime.internal.live;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * The settings for the HTTP/2 pings that are sent on a silent connection.
 *
 * @param serving the pings on connections that others have dialled
 * @param toPeers the pings on connections that this node has dialled to a peer
 * @param toOrderers the pings on connections that this node has dialled to an orderer
 * @param permitted the shortest interval between a client's pings. A client that keeps pinging more often is
 *     disconnected
 */
public record Keepalives(Ping serving, Ping toPeers, Ping toOrderers, Duration permitted) {
    /**
     * The default pings. The interval is above 60 s because Fabric's servers allow one ping per 60
     * s, and hang up on a client that pings too early three times.
     */
    private static final Ping USUAL = new Ping(ofSeconds(70), ofSeconds(20));

    /**
     * The default settings. They permit frequent pings, because Fabric's Gateway pings every 10 s, even with no call
     * open.
     */
    public static final Keepalives DEFAULT = new Keepalives(USUAL, USUAL, USUAL, ofSeconds(5));

    /**
     * @param interval the silence after which a ping is sent
     * @param timeout the wait for its answer, after which the connection is closed
     */
    public record Ping(Duration interval, Duration timeout) {}

    /** Returns the pings of a connection that is dialled for {@code method}. */
    public Ping forCallOf(String method) {
        return method.startsWith("orderer.") ? toOrderers : toPeers;
    }
}
