package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import java.nio.file.Path;
import java.util.Optional;

/** Opens the shared logs of one consensus type. Nodes find providers through {@link java.util.ServiceLoader}. */
public interface LogProvider {
    String type();

    /**
     * Opens a channel's log. It is called on the event loop, so it leaves all blocking work to the log's own threads.
     */
    SharedLog open(Context context);

    /**
     * Returns true if a new node cannot tell from the log alone whether the channel already has
     * blocks, as with a Kafka topic that may have been recreated. A new node then asks the other
     * orderers for blocks before it cuts any.
     */
    default boolean isAnonymous() {
        return false;
    }

    /**
     * What a provider needs to know to open one channel's log.
     * @param folder the channel's folder
     * @param isFresh true if the ledger has only its genesis block
     * @param previous the configuration before the current one, or empty if the channel still has
     * its first
     */
    record Context(
            NodeRuntime runtime,
            String channel,
            Path folder,
            boolean isFresh,
            Optional<ChannelConfig> previous,
            KafkaSettings kafka) {}
}
