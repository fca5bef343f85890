/**
 * Replicates a user's application on a channel. {@code ApplicationRunner} applies the blocks to the application, and is
 * the class to read first.
 *
 * <p>A snapshot is the application's state after one block. A claim names that block and the snapshot's hash, and a
 * vote is one peer's signature on a claim. A checkpoint is a claim with enough votes to satisfy this node's
 * {@code CheckpointQuorum}, and those votes are its proof. {@code Checkpoints} compares this node's snapshots with
 * checkpoints, and {@code CheckpointJoin} starts a new node from a checkpoint.
 *
 * <p>The application runs on the workers for user code, and file access and signature checks run on other workers.
 * Everything else runs on the node's event loop.
 */
@NullMarked
package dev.blockvine.replication.internal;

import org.jspecify.annotations.NullMarked;
