package dev.blockvine.channel.internal;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.time.Duration;

/**
 * The protocols that a peer or an orderer runs on one channel. A {@link ChannelOwner} calls these methods on the loop.
 */
public interface ChannelProtocols {
    /** Registers listeners and starts timers. The commit path has started by then. */
    void start();

    /**
     * Warns the protocols that they are about to be stopped, because the node leaves the channel or because of a bug.
     *
     * @return how much longer the protocols need to run in order to tell other nodes that they are stopping
     */
    Duration onStopping();

    /** Adds what only the running protocols know to the channel's status. */
    void describe(ChannelStatus.Builder status);

    /** Adds what is still true after a bug has stopped the protocols, such as the node's role, to the channel's status. */
    default void describeStopped(ChannelStatus.Builder status) {}
}
