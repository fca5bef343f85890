package dev.blockvine.replication.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How an application is replicated.
 *
 * @param application its name; claims of another are passed on, and not counted
 * @param interval a snapshot is taken after each block whose number is a multiple of this
 * @param quorum null to sign no claim, and to accept none
 * @param joinPatience how long a node without a ledger looks for a checkpoint; zero to replay the chain
 */
public record ReplicationSettings(
        String application, int interval, @Nullable CheckpointQuorum quorum, boolean prunes, Duration joinPatience) {}
