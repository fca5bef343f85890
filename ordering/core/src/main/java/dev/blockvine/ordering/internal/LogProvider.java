package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import java.nio.file.Path;
import java.util.Optional;

/** Opens the logs of one consensus type. It is found through {@link java.util.ServiceLoader}. */
public interface LogProvider {
    String type();

    /** Called on the loop. Whatever waits is left to the log's own threads. */
    SharedLog open(Context context);

    /** True if the log cannot tell a new node that the channel has blocks already, so that it has to ask the other orderers. */
    default boolean isAnonymous() {
        return false;
    }

    /**
     * @param folder the channel's
     * @param isFresh true if the ledger has only its genesis block
     * @param previous the configuration before the present one
     */
    record Context(
            NodeRuntime runtime,
            String channel,
            Path folder,
            boolean isFresh,
            Optional<ChannelConfig> previous,
            KafkaSettings kafka) {}
}
