package dev.blockvine.kafka.internal;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.config.TopicConfig;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;

/** Creates and inspects a channel's topic. Calls block, and throw {@link KafkaException} if no broker answers. */
final class KafkaTopic {
    /**
     * The message size limit for a topic. It is larger than any transaction, and smaller than the
     * brokers' usual limit on a request.
     */
    static final int MAX_MESSAGE_BYTES = 97 << 20;

    private final Admin admin;
    private final String name;

    /**
     * What the topic's settings mean for the orderer.
     *
     * @param warnings a warning for each problem that may lose records later
     */
    record Rules(int maxMessageBytes, List<String> warnings) {}

    KafkaTopic(Admin admin, String name) {
        this.admin = admin;
        this.name = name;
    }

    /**
     * Returns the topic's ID, or empty if there is no such topic. A topic that is deleted and recreated gets a new ID.
     */
    Optional<Uuid> id() throws InterruptedException {
        try {
            return Optional.of(
                    requireNonNull(await(admin.describeTopics(List.of(name)).allTopicNames())
                                    .get(name))
                            .topicId());
        } catch (UnknownTopicOrPartitionException none) {
            return Optional.empty();
        }
    }

    /**
     * Creates the topic, with settings that keep every record.
     *
     * @param replicas the replication factor, or 0 for the brokers' default
     */
    void create(int replicas) throws InterruptedException {
        Map<String, String> settings = new HashMap<>(Map.of(
                TopicConfig.RETENTION_MS_CONFIG, "-1",
                TopicConfig.RETENTION_BYTES_CONFIG, "-1",
                TopicConfig.CLEANUP_POLICY_CONFIG, TopicConfig.CLEANUP_POLICY_DELETE,
                TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG, "false",
                TopicConfig.MAX_MESSAGE_BYTES_CONFIG, Integer.toString(MAX_MESSAGE_BYTES)));
        if (replicas > 0) {
            settings.put(TopicConfig.MIN_IN_SYNC_REPLICAS_CONFIG, Integer.toString(replicas / 2 + 1));
        }
        try {
            await(admin.createTopics(List.of(new NewTopic(
                                    name,
                                    Optional.of(1),
                                    Optional.of((short) replicas).filter(given -> given > 0))
                            .configs(settings)))
                    .all());
        } catch (TopicExistsException anotherOrdererWasFirst) {
            // Another orderer has just created the topic, which is all that is needed.
        }
    }

    /**
     * Reads and checks the topic's settings.
     *
     * @throws UnusableTopicException if the settings could let orderers read different records
     */
    Rules rules() throws InterruptedException, UnusableTopicException {
        ConfigResource resource = new ConfigResource(ConfigResource.Type.TOPIC, name);
        Config config = requireNonNull(
                await(admin.describeConfigs(List.of(resource)).all()).get(resource));
        Function<String, String> value = key ->
                Optional.ofNullable(config.get(key)).map(ConfigEntry::value).orElse("");
        if (value.apply(TopicConfig.CLEANUP_POLICY_CONFIG).contains(TopicConfig.CLEANUP_POLICY_COMPACT)
                || value.apply(TopicConfig.UNCLEAN_LEADER_ELECTION_ENABLE_CONFIG)
                        .equals("true")) {
            throw new UnusableTopicException(
                    "the Kafka topic " + name
                            + " may lose or change records, and orderers would fork. Set its cleanup.policy to delete, and unclean.leader.election.enable to false");
        }
        boolean expires = Stream.of(TopicConfig.RETENTION_MS_CONFIG, TopicConfig.RETENTION_BYTES_CONFIG)
                .anyMatch(key -> !value.apply(key).equals("-1"));
        String limit = value.apply(TopicConfig.MAX_MESSAGE_BYTES_CONFIG);
        return new Rules(
                limit.matches("\\d{1,10}")
                        ? (int) Math.min(MAX_MESSAGE_BYTES, Long.parseLong(limit))
                        : MAX_MESSAGE_BYTES,
                expires
                        ? List.of(
                                "the Kafka topic " + name
                                        + " expires records, which stops the channel if it does so before they are in blocks. Set its retention.ms and retention.bytes to -1")
                        : List.of());
    }

    private static <T> T await(Future<T> answer) throws InterruptedException {
        try {
            return answer.get();
        } catch (ExecutionException e) {
            throw e.getCause() instanceof KafkaException failure ? failure : new KafkaException(e);
        }
    }
}
