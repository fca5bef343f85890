package dev.blockvine.node.orderer.internal;

import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.runtime.internal.Endpoint;
import java.time.Duration;
import java.util.List;

/**
 * All of an orderer's settings except its private keys.
 *
 * @param listen the addresses to listen on, each of which serves every method
 * @param walBytes the number of bytes by which a write-ahead log grows before it is shortened again
 * @param noExpirationChecks whether requests are taken from identities whose certificates have expired
 */
public record OrdererSettings(
        String name,
        List<Endpoint> listen,
        StorageSettings storage,
        OrdererStore store,
        long walBytes,
        Duration timeWindow,
        KafkaSettings kafka,
        boolean noExpirationChecks) {
    public static final long DEFAULT_WAL_BYTES = 64 << 20;

    /** Creates the settings of an orderer that refuses expired identities. */
    public OrdererSettings(
            String name,
            List<Endpoint> listen,
            StorageSettings storage,
            OrdererStore store,
            long walBytes,
            Duration timeWindow,
            KafkaSettings kafka) {
        this(name, listen, storage, store, walBytes, timeWindow, kafka, false);
    }
}
