package dev.blockvine.sync.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Fabric's settings for state transfer, which apply when blocks are requested through Fabric's gossip protocol rather
 * than the relay protocol.
 *
 * @param batchSize the most blocks that this node asks for in one state request. It answers requests for up to one
 *     block more
 * @param responseTimeout how long a source may send nothing before its request is given up
 */
public record SyncSettings(int batchSize, Duration responseTimeout) {
    public static final SyncSettings DEFAULT = new SyncSettings(10, ofSeconds(3));
}
