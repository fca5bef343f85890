package dev.blockvine.kafka.internal;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.ordering.internal.SharedLog;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import org.apache.kafka.clients.CommonClientConfigs;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.LogTruncationException;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.OffsetOutOfRangeException;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/**
 * Holds Kafka's admin client, consumer and producer for one topic. If any of them fails, {@link
 * KafkaLog} replaces the whole session. Calls block. Only one thread may use a session, except that
 * any thread may call {@link #send}.
 */
final class KafkaSession implements AutoCloseable {
    private static final int TIMEOUT_MILLIS = 5000;
    private static final int MARK_BYTES = 2 * Long.BYTES + Integer.BYTES;

    private final TopicPartition partition;
    private final Deque<Runnable> closers = new ArrayDeque<>();
    private final KafkaTopic topic;
    private final KafkaConsumer<byte[], byte[]> consumer;
    private final KafkaProducer<byte[], byte[]> producer;
    /** The ID of the topic that the chain's blocks were cut from, or null while none is known. */
    private @Nullable Uuid id;

    private long next;

    KafkaSession(String channel, List<String> brokers, KafkaSettings settings) {
        this.partition = new TopicPartition(channel, 0);
        Map<String, Object> common = new HashMap<>(Map.of(
                CommonClientConfigs.CLIENT_ID_CONFIG,
                "blockvine-" + channel,
                CommonClientConfigs.ENABLE_METRICS_PUSH_CONFIG,
                false,
                CommonClientConfigs.METRIC_REPORTER_CLASSES_CONFIG,
                ""));
        common.putAll(settings.client());
        common.put(CommonClientConfigs.BOOTSTRAP_SERVERS_CONFIG, brokers);
        try {
            Admin admin = Admin.create(with(
                    common,
                    Map.of(
                            CommonClientConfigs.REQUEST_TIMEOUT_MS_CONFIG, TIMEOUT_MILLIS,
                            CommonClientConfigs.DEFAULT_API_TIMEOUT_MS_CONFIG, TIMEOUT_MILLIS)));
            closers.push(() -> admin.close(Duration.ZERO));
            this.topic = new KafkaTopic(admin, channel);
            // The properties that keep the chain from forking are set here, and override the user's.
            this.consumer = new KafkaConsumer<>(
                    with(
                            common,
                            Map.of(
                                    ConsumerConfig.AUTO_OFFSET_RESET_CONFIG,
                                    "none",
                                    ConsumerConfig.ALLOW_AUTO_CREATE_TOPICS_CONFIG,
                                    false,
                                    ConsumerConfig.ENABLE_AUTO_COMMIT_CONFIG,
                                    false,
                                    ConsumerConfig.ISOLATION_LEVEL_CONFIG,
                                    "read_uncommitted",
                                    ConsumerConfig.MAX_PARTITION_FETCH_BYTES_CONFIG,
                                    2 << 20)),
                    new ByteArrayDeserializer(),
                    new ByteArrayDeserializer());
            closers.push(consumer::close);
            this.producer = new KafkaProducer<>(
                    with(
                            common,
                            Map.of(
                                    ProducerConfig.ACKS_CONFIG,
                                    "all",
                                    ProducerConfig.ENABLE_IDEMPOTENCE_CONFIG,
                                    false,
                                    ProducerConfig.LINGER_MS_CONFIG,
                                    0,
                                    ProducerConfig.MAX_REQUEST_SIZE_CONFIG,
                                    KafkaTopic.MAX_MESSAGE_BYTES,
                                    ProducerConfig.BUFFER_MEMORY_CONFIG,
                                    KafkaTopic.MAX_MESSAGE_BYTES,
                                    ProducerConfig.MAX_BLOCK_MS_CONFIG,
                                    TIMEOUT_MILLIS)),
                    new ByteArraySerializer(),
                    new ByteArraySerializer());
            closers.push(() -> producer.close(Duration.ZERO));
            consumer.assign(List.of(partition));
        } catch (RuntimeException e) {
            close();
            throw e;
        }
    }

    private static Map<String, Object> with(Map<String, Object> common, Map<String, Object> own) {
        Map<String, Object> all = new HashMap<>(common);
        all.putAll(own);
        return all;
    }

    KafkaTopic topic() {
        return topic;
    }

    /**
     * Moves the consumer to an offset. {@code mark} is empty if no record has been read yet.
     * Otherwise it holds the topic's ID and the last record's leader epoch, which is Kafka's count
     * of the partition's leader changes. The epoch lets Kafka's client notice if the log has been
     * truncated since that record was read.
     */
    void seek(long offset, ByteString mark) {
        ByteBuffer fields = mark.asReadOnlyByteBuffer();
        id = mark.size() == MARK_BYTES ? new Uuid(fields.getLong(), fields.getLong()) : null;
        next = offset;
        consumer.seek(
                partition,
                new OffsetAndMetadata(
                        offset,
                        id == null
                                ? Optional.empty()
                                : Optional.of(fields.getInt()).filter(epoch -> epoch >= 0),
                        ""));
    }

    /** Checks that the topic is the one that the chain's blocks were cut from, and returns its ID. */
    Uuid checkTopic() throws InterruptedException, UnusableTopicException {
        Optional<Uuid> now = topic.id();
        if (id != null && !now.equals(Optional.of(id))) {
            throw new UnusableTopicException(
                    "the Kafka topic " + partition.topic() + " that this chain was cut from (ID " + id
                            + ") has been " + (now.isEmpty() ? "deleted" : "replaced")
                            + ", or these are other brokers. Give the brokers that have it");
        }
        id = now.orElseThrow(
                () -> new org.apache.kafka.common.KafkaException("there is no topic " + partition.topic() + " yet"));
        return id;
    }

    /** Returns the next records, or none if none arrive within the wait. */
    List<SharedLog.Entry> poll(Duration wait) throws InterruptedException, UnusableTopicException {
        List<ConsumerRecord<byte[], byte[]>> records;
        try {
            records = consumer.poll(wait).records(partition);
        } catch (OffsetOutOfRangeException e) {
            checkTopic();
            throw lost(e instanceof LogTruncationException);
        }
        if (records.isEmpty()) {
            return List.of();
        }
        // Topic IDs are never reused. So if the ID is unchanged after the read, the records came from the right topic.
        Uuid topicId = checkTopic();
        next = records.get(records.size() - 1).offset() + 1;
        return records.stream()
                .map(record -> new SharedLog.Entry(
                        record.offset(),
                        ByteString.copyFrom(ByteBuffer.allocate(MARK_BYTES)
                                .putLong(topicId.getMostSignificantBits())
                                .putLong(topicId.getLeastSignificantBits())
                                .putInt(record.leaderEpoch().orElse(-1))
                                .flip()),
                        record.value() == null ? ByteString.EMPTY : UnsafeByteOperations.unsafeWrap(record.value())))
                .toList();
    }

    /**
     * Throws if Kafka has already deleted the next record under the topic's retention settings. A
     * poll would fail too, but only once it fetches that record.
     */
    void checkOffset() throws UnusableTopicException {
        if (firstOffset() > next) {
            throw lost(false);
        }
    }

    private long firstOffset() {
        return requireNonNull(consumer.beginningOffsets(List.of(partition), ofMillis(TIMEOUT_MILLIS))
                .get(partition));
    }

    private UnusableTopicException lost(boolean truncated) {
        long first = firstOffset();
        return new UnusableTopicException(
                !truncated && first > next
                        ? "offset " + next + " of the Kafka topic " + partition.topic()
                                + " has expired, and the topic begins at " + first
                                + ". Start an orderer that has the blocks up to there, and set the topic's retention.ms and retention.bytes to -1"
                        : "the Kafka topic " + partition.topic() + " has lost records before offset " + next
                                + " that are in blocks already. Restore the brokers that had them");
    }

    /** Sends a record, and tells the callback whether the brokers acknowledged it. Thread-safe. */
    void send(ByteString record, Consumer<Boolean> onDone) {
        try {
            Future<?> unused = producer.send(
                    new ProducerRecord<>(partition.topic(), partition.partition(), null, record.toByteArray()),
                    (where, failure) -> onDone.accept(failure == null));
        } catch (RuntimeException closedMeanwhile) {
            onDone.accept(false);
        }
    }

    @Override
    public void close() {
        closers.forEach(Runnable::run);
    }
}
