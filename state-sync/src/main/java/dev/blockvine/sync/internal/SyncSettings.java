package dev.blockvine.sync.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Fabric's settings for state transfer, which apply on classic links.
 *
 * @param batchSize the most blocks that a state request spans beyond its first block
 * @param responseTimeout how long a source may send nothing before its request is given up
 */
public record SyncSettings(int batchSize, Duration responseTimeout) {
    public static final SyncSettings DEFAULT = new SyncSettings(10, ofSeconds(3));
}
