package dev.blockvine.ordering.internal;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.List;
import java.util.Map;

/**
 * How an orderer reaches Kafka.
 *
 * @param brokers in the place of those in a channel's configuration; may be none
 * @param client properties of Kafka's clients, with secrets among them
 * @param replicationFactor for a topic that the orderer creates; 0 for the brokers' default
 */
public record KafkaSettings(List<Endpoint> brokers, Map<String, String> client, int replicationFactor) {
    public static final KafkaSettings DEFAULT = new KafkaSettings(List.of(), Map.of(), 0);

    @Override
    public String toString() {
        return "Kafka at " + brokers;
    }
}
