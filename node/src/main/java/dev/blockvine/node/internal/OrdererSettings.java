package dev.blockvine.node.internal;

import dev.blockvine.node.internal.settings.OrdererStore;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.runtime.internal.Endpoint;
import java.time.Duration;
import java.util.List;

/**
 * Everything that shapes an orderer but its keys.
 *
 * @param listen each of these serves everything
 * @param journalBytes a write-ahead log is shortened each time it has grown by this much
 */
public record OrdererSettings(
        String name,
        List<Endpoint> listen,
        StorageSettings storage,
        OrdererStore store,
        long journalBytes,
        Duration timeWindow,
        KafkaSettings kafka) {
    public static final long DEFAULT_JOURNAL_BYTES = 64 << 20;
}
