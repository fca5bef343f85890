package dev.blockvine.replication.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How an application is replicated.
 *
 * @param application the application's name. Checkpoint votes for other applications are forwarded, but not counted.
 * @param interval the number of blocks between snapshots. A snapshot is normally taken after each block whose number is
 *     a multiple of the interval, and less often while the node catches up.
 * @param quorum whose votes make a checkpoint valid, or null if this node neither votes nor accepts checkpoints
 * @param prunes true to prune the blocks below the oldest checkpoint that is kept
 * @param joinTimeout how long a new node searches for a checkpoint to start from, or zero to skip the search and apply
 *     every block
 */
public record ReplicationSettings(
        String application, int interval, @Nullable CheckpointQuorum quorum, boolean prunes, Duration joinTimeout) {}
