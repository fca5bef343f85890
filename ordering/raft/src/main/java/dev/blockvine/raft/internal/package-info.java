/**
 * The Raft engine, which keeps a channel's shared log on Apache Ratis. Read {@code RatisLog} first. {@code RaftLinks}
 * and {@code RaftCall} run on the event loop, and the rest mostly on the log's and Ratis's threads. Ratis has its own
 * threads and files, so this package does not run in the simulator. Ratis's calls travel over the node's own network,
 * so Ratis needs no port and no TLS settings.
 */
@NullMarked
package dev.blockvine.raft.internal;

import org.jspecify.annotations.NullMarked;
