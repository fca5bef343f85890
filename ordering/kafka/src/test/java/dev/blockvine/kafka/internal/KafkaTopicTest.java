package dev.blockvine.kafka.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.lang.reflect.Proxy;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.CreateTopicsResult;
import org.apache.kafka.clients.admin.DescribeConfigsResult;
import org.apache.kafka.clients.admin.DescribeTopicsResult;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.InvalidReplicationFactorException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.apache.kafka.common.internals.KafkaFutureImpl;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests which topic settings an orderer creates and accepts, against a fake of Kafka's admin client. */
class KafkaTopicTest {
    private static final String NAME = "mychannel";
    private static final Uuid ID = new Uuid(1, 2);

    private final KafkaTopic topic = new KafkaTopic(
            (Admin) Proxy.newProxyInstance(
                    Admin.class.getClassLoader(),
                    new Class<?>[] {Admin.class},
                    (proxy, method, arguments) -> answer(method.getName(), arguments[0])),
            NAME);

    /** The settings that the brokers have for the topic. */
    private final Map<String, String> settings = new HashMap<>();

    private NewTopic created;

    /** The exception with which the brokers answer every call, or null if they work. */
    private KafkaException failure;

    private Object answer(String method, Object argument) {
        return switch (method) {
            case "createTopics" -> {
                created = (NewTopic) ((Collection<?>) argument).iterator().next();
                settings.putAll(created.configs());
                yield new CreateTopicsResult(Map.of(NAME, future(null))) {};
            }
            case "describeTopics" ->
                new DescribeTopicsResult(
                        null, Map.of(NAME, future(new TopicDescription(NAME, false, List.of(), Set.of(), ID)))) {};
            case "describeConfigs" -> {
                Config config = new Config(settings.entrySet().stream()
                        .map(setting -> new ConfigEntry(setting.getKey(), setting.getValue()))
                        .toList());
                yield new DescribeConfigsResult(
                        Map.of(new ConfigResource(ConfigResource.Type.TOPIC, NAME), future(config))) {};
            }
            default -> throw new UnsupportedOperationException(method);
        };
    }

    private <T> KafkaFuture<T> future(T value) {
        KafkaFutureImpl<T> future = new KafkaFutureImpl<>();
        if (failure == null) {
            future.complete(value);
        } else {
            future.completeExceptionally(failure);
        }
        return future;
    }

    @Test
    void aTopicThatTheOrdererCreatesHasOnePartitionAndPassesItsChecks() throws Exception {
        topic.create(3);

        assertThat(created.numPartitions()).isEqualTo(1);
        assertThat(topic.rules()).isEqualTo(new KafkaTopic.Rules(KafkaTopic.MAX_MESSAGE_BYTES, List.of()));
    }

    @ParameterizedTest
    @CsvSource({"1, 1", "2, 2", "3, 2", "4, 3", "5, 3"})
    void aWriteNeedsAMajorityOfTheReplicas(int replicas, String inSync) throws Exception {
        topic.create(replicas);

        assertThat((int) created.replicationFactor()).isEqualTo(replicas);
        assertThat(settings).containsEntry("min.insync.replicas", inSync);
    }

    @Test
    void aReplicationFactorOfZeroLeavesReplicationToTheBrokers() throws Exception {
        topic.create(0);

        assertThat((int) created.replicationFactor()).isEqualTo(-1);
        assertThat(settings).doesNotContainKey("min.insync.replicas");
    }

    @ParameterizedTest
    @CsvSource({"cleanup.policy, compact", "cleanup.policy, 'delete,compact'", "unclean.leader.election.enable, true"})
    void aSettingThatCouldForkTheChainIsRefused(String key, String value) throws Exception {
        topic.create(3);
        settings.put(key, value);

        assertThatThrownBy(topic::rules)
                .isInstanceOf(UnusableTopicException.class)
                .hasMessageContaining(key);
    }

    @ParameterizedTest
    @ValueSource(strings = {"retention.ms", "retention.bytes"})
    void aTopicThatExpiresRecordsGetsAWarning(String key) throws Exception {
        topic.create(3);
        settings.put(key, "1000000");

        assertThat(topic.rules().warnings()).singleElement().asString().contains("expires records");
    }

    @Test
    void theMessageLimitIsTheLowerOfTheTopicsAndTheOrderers() throws Exception {
        settings.put("max.message.bytes", "1048588");
        assertThat(topic.rules().maxMessageBytes()).isEqualTo(1048588);

        settings.put("max.message.bytes", "9999999999");
        assertThat(topic.rules().maxMessageBytes()).isEqualTo(KafkaTopic.MAX_MESSAGE_BYTES);
    }

    /**
     * An orderer reports a missing topic as deleted, so it must not mistake an outage of the
     * brokers for a missing topic.
     */
    @Test
    void onlyTheBrokersOwnAnswerMeansThatTheTopicIsMissing() throws Exception {
        assertThat(topic.id()).contains(ID);

        failure = new UnknownTopicOrPartitionException("no such topic");
        assertThat(topic.id()).isEmpty();

        failure = new TimeoutException("no broker answers");
        assertThatThrownBy(topic::id).isSameAs(failure);
    }

    @Test
    void creatingATopicFailsUnlessAnotherOrdererWasFirst() throws Exception {
        failure = new TopicExistsException("it exists");
        topic.create(3);

        failure = new InvalidReplicationFactorException("too few brokers");
        assertThatThrownBy(() -> topic.create(3)).isSameAs(failure);
    }
}
