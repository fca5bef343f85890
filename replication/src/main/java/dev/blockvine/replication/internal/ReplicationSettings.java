package dev.blockvine.replication.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How an application is replicated.
 *
 * @param application the application's name. Claims of other applications are forwarded, but not counted.
 * @param interval the distance between snapshots. One is taken after each block whose number is a multiple of it.
 * @param quorum the policy for checkpoints, or null to sign no claim and accept none
 * @param prunes true to prune the blocks below the oldest checkpoint that is kept
 * @param joinTimeout the timeout of a new node's search for a checkpoint, or zero to replay the chain without a search
 */
public record ReplicationSettings(
        String application, int interval, @Nullable CheckpointQuorum quorum, boolean prunes, Duration joinTimeout) {}
