/**
 * Runs one channel on one node, for peers and orderers alike. Read {@code ChannelOwner} first, and then
 * {@code CommitPath}. This package runs on the event loop, except where a method says that it waits on the disk.
 */
@NullMarked
package dev.blockvine.channel.internal;

import org.jspecify.annotations.NullMarked;
