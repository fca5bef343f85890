/**
 * The Raft engine: a shared log on Apache Ratis. Start with {@code RatisLog}. Ratis has threads and files of its own, so none of this
 * runs in the simulator. Its calls travel over the node's own network, which is why it needs no port and no TLS settings.
 */
@NullMarked
package dev.blockvine.raft.internal;

import org.jspecify.annotations.NullMarked;
