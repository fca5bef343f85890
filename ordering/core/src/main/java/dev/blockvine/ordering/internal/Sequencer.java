package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Gets a channel's admitted transactions into blocks, together with the other orderers, and fetches the blocks that it misses. */
interface Sequencer {
    void start();

    /**
     * Comes at the start, and after config blocks have become durable.
     *
     * @param joinConfig while the node is onboarding, the later configuration that says where the orderers are now
     */
    void onConfig(@Nullable ChannelConfig joinConfig);

    /** Hears of each block as it becomes durable. Returns why the channel must halt, if it must. */
    Optional<String> onDurable(long number, ByteString hash, ByteString note);

    /** The height has risen under the same configuration. */
    void onCommitted();

    void tick(Duration tick);

    boolean isConsenter();

    /** Takes a transaction that was checked under the present configuration, and is not known yet, into the pool. */
    void admit(AdmittedTransaction transaction) throws StatusException;

    /** Asks a consenter for a sign of life, unless it gives those unasked. */
    void call(Endpoint consenter);

    /** Whether a consenter, which may be this node, has shown since then that it takes part in ordering. */
    boolean hasAnswered(Endpoint consenter, long sinceNanos);

    /** Lets the other orderers take over, as this one is about to stop. */
    void handOver(Runnable onDone);

    /** The orderers that may have a block. */
    List<OrderingConfig.Address> others();

    void describe(ChannelStatus.Builder status);
}
