package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.List;
import java.util.Map;

/**
 * The settings with which an orderer reaches Kafka.
 *
 * @param brokers the brokers to use instead of those in a channel's configuration; may be empty
 * @param client the properties for Kafka's clients, which may include secrets
 * @param replicationFactor the replication factor of a topic that the orderer creates, or 0 for the brokers'
 *     default
 */
public record KafkaSettings(List<Endpoint> brokers, Map<String, String> client, int replicationFactor) {
    public static final KafkaSettings DEFAULT = new KafkaSettings(List.of(), Map.of(), 0);

    @Override
    public String toString() {
        return "Kafka at " + brokers;
    }
}
