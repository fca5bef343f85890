package dev.blockvine.channel.internal;

import dev.blockvine.proto.internal.wire.ChannelStatus;
import java.time.Duration;

/** What a peer or an orderer runs on one channel. A {@link ChannelOwner} calls it, on the loop. */
public interface ChannelProtocols {
    /** Registers listeners and starts timers. The commit path has started by then. */
    void start();

    /**
     * Hears that the protocols are about to be stopped, because the node leaves the channel or because of a bug.
     *
     * @return how much longer they should run, so that other nodes hear of it
     */
    Duration onStopping();

    /** Adds what only the running protocols know to the channel's status. */
    void describe(ChannelStatus.Builder status);
}
