package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Orders a channel's admitted transactions into blocks, together with the other orderers, and fetches the blocks that
 * this node misses.
 */
interface Sequencer {
    void start();

    /**
     * Applies the configuration of the durable chain. It is called at the start, and after config blocks have become
     * durable.
     *
     * @param joinConfig while the node is onboarding, the later configuration that gives the orderers' current
     *     addresses; otherwise null
     */
    void onConfig(@Nullable ChannelConfig joinConfig);

    /**
     * Reports a block that has become durable, with its consenter metadata as {@code note}.
     */
    void onDurable(long number, ByteString hash, ByteString note);

    /** Reports that the height has risen and the configuration has not changed. */
    void onCommitted();

    void tick(Duration tick);

    boolean isConsenter();

    /** Adds a new transaction, which was checked under the current configuration, to the pool. */
    void admit(AdmittedTransaction transaction) throws StatusException;

    /**
     * Asks a consenter to show that it is up. It does nothing where consenters send heartbeats
     * without being asked.
     */
    void ping(Endpoint consenter);

    /**
     * Returns true if a consenter, which may be this node, has shown since the given time that it takes part in
     * ordering.
     */
    boolean hasAnswered(Endpoint consenter, long sinceNanos);

    /**
     * Lets the other orderers take over, because this node is about to stop. Runs {@code onDone}
     * once the node need not wait any longer.
     */
    void handOver(Runnable onDone);

    /** Returns the orderers from which this node can fetch blocks. */
    List<OrderingConfig.Address> others();

    void describe(ChannelStatus.Builder status);
}
