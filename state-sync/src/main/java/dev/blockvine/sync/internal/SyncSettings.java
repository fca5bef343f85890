package dev.blockvine.sync.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Fabric's settings for state transfer, which apply on classic links.
 *
 * @param batchSize a state request spans at most this many blocks beyond its first
 */
public record SyncSettings(int batchSize, Duration responseTimeout) {
    public static final SyncSettings DEFAULT = new SyncSettings(10, ofSeconds(3));
}
