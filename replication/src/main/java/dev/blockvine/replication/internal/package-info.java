/**
 * A user's application on a channel. {@code Replica} applies the blocks, {@code Checkpoints} compares its snapshots with
 * other nodes' claims, and {@code CheckpointJoin} starts a new node from one. All but the files is confined to the loop.
 */
@NullMarked
package dev.blockvine.replication.internal;

import org.jspecify.annotations.NullMarked;
