package dev.blockvine.kafka.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.LogProvider;
import dev.blockvine.ordering.internal.LogReader;
import dev.blockvine.ordering.internal.SharedLog;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.apache.kafka.common.KafkaException;
import org.jspecify.annotations.Nullable;

/**
 * A channel's shared log in a Kafka topic. One thread reads the topic, checks it regularly, and recreates Kafka's
 * clients after any failure. A second thread writes.
 */
final class KafkaLog implements SharedLog {
    private static final Duration POLL = ofMillis(100);
    private static final Duration CHECK_INTERVAL = ofSeconds(2);
    private static final Duration RETRY = ofMillis(500);
    private static final Duration CLOSE_WAIT = ofSeconds(10);
    /**
     * An allowance for the bytes that Kafka adds to each record, which count towards the topic's
     * size limit.
     */
    private static final int OVERHEAD_BYTES = 256;

    private final LogProvider.Context context;
    private final Semaphore work = new Semaphore(0);
    private final LogReader reader;
    private final ExecutorService threads;
    private boolean started;
    private volatile List<String> brokers = List.of();

    // Only the thread that reads the topic sets this field and those below it.
    private volatile @Nullable KafkaSession ready;
    private volatile Health health = new Health(
            State.WAITING,
            "no Kafka broker has answered yet",
            "",
            false,
            KafkaTopic.MAX_MESSAGE_BYTES - OVERHEAD_BYTES,
            List.of());
    private LogReader.@Nullable Seek seek;
    private long next;
    private ByteString mark = ByteString.EMPTY;

    KafkaLog(LogProvider.Context context) {
        this.context = context;
        this.reader = new LogReader(context.runtime().loop(), work::release);
        this.threads = Executors.newFixedThreadPool(2, task -> {
            Thread thread = new Thread(task, "kafka-" + context.channel());
            thread.setDaemon(true);
            return thread;
        });
    }

    @Override
    public void setConfig(ChannelConfig config) {
        List<Endpoint> own = context.kafka().brokers();
        brokers = own.isEmpty()
                ? config.ordering().kafkaBrokers()
                : own.stream().map(Endpoint::toString).toList();
        if (!started) {
            started = true;
            threads.execute(Failures.rethrowingOn(context.runtime().loop(), this::run));
        }
    }

    /** Returns true, because every orderer that may sign blocks may order through Kafka. */
    @Override
    public boolean isConsenter() {
        return true;
    }

    @Override
    public void seek(LogPosition position) {
        reader.seek(position);
    }

    @Override
    public void read(Consumer<List<Entry>> onRead) {
        reader.read(onRead);
    }

    @Override
    public void append(ByteString record, Consumer<Boolean> onDone) {
        KafkaSession session = ready;
        Consumer<Boolean> answer = committed -> context.runtime().loop().execute(() -> onDone.accept(committed));
        if (session == null) {
            answer.accept(false);
        } else {
            threads.execute(Failures.rethrowingOn(context.runtime().loop(), () -> session.send(record, answer)));
        }
    }

    @Override
    public Health health() {
        return health;
    }

    private void run() {
        try {
            while (!threads.isShutdown()) {
                if (reader.lastSeek().isEmpty()) {
                    await(POLL);
                } else {
                    connect(brokers);
                    TimeUnit.MILLISECONDS.sleep(RETRY.toMillis());
                }
            }
        } catch (InterruptedException closing) {
            // The log is closing, and connect() has already closed the session.
        }
    }

    private void connect(List<String> chosen) throws InterruptedException {
        if (chosen.isEmpty()) {
            report(
                    State.BROKEN,
                    "neither the channel's KafkaBrokers nor blockvine.kafka.brokers names a broker. Set one of them");
            return;
        }
        try (KafkaSession session = new KafkaSession(context.channel(), chosen, context.kafka())) {
            try {
                follow(session, chosen);
            } finally {
                ready = null;
            }
        } catch (UnusableTopicException e) {
            report(State.BROKEN, Text.cause(e));
        } catch (KafkaException | IllegalArgumentException | IllegalStateException e) {
            report(State.WAITING, "Kafka at " + String.join(", ", chosen) + " cannot be used: " + Text.rootCause(e));
        }
    }

    private void follow(KafkaSession session, List<String> chosen) throws InterruptedException, UnusableTopicException {
        takeSeek();
        session.seek(next, mark);
        // Create a missing topic only if no record has been read from it yet, as the empty mark
        // shows. Otherwise the topic has been lost, and a new one would not continue the chain.
        if (mark.isEmpty() && session.topic().id().isEmpty()) {
            session.topic().create(context.kafka().replicationFactor());
        }
        long checkAtNanos = System.nanoTime();
        while (!threads.isShutdown() && chosen.equals(brokers)) {
            if (takeSeek()) {
                session.seek(next, mark);
            }
            if (System.nanoTime() - checkAtNanos >= 0) {
                check(session);
                checkAtNanos = System.nanoTime() + CHECK_INTERVAL.toNanos();
            }
            LogReader.Seek current = requireNonNull(seek);
            if (!reader.isWaiting(current)) {
                await(POLL);
                continue;
            }
            List<Entry> entries = session.poll(POLL);
            if (!entries.isEmpty()) {
                next = entries.get(entries.size() - 1).offset() + 1;
                mark = entries.get(entries.size() - 1).mark();
                reader.deliver(current, entries);
            }
        }
    }

    private void check(KafkaSession session) throws InterruptedException, UnusableTopicException {
        session.checkTopic();
        session.checkOffset();
        KafkaTopic.Rules rules = session.topic().rules();
        ready = session;
        health = new Health(State.READY, "", "", false, rules.maxMessageBytes() - OVERHEAD_BYTES, rules.warnings());
    }

    /** Moves to the latest seek's position. Returns false if there has been no new seek. */
    private boolean takeSeek() {
        LogReader.Seek last = reader.lastSeek().orElseThrow();
        if (last.equals(seek)) {
            return false;
        }
        seek = last;
        next = last.position().getOffset();
        mark = last.position().getMark();
        return true;
    }

    private void await(Duration limit) throws InterruptedException {
        boolean unused = work.tryAcquire(limit.toMillis(), TimeUnit.MILLISECONDS);
        work.drainPermits();
    }

    private void report(State state, String why) {
        health = new Health(state, Text.safe(why), "", false, health.maxRecordBytes(), List.of());
    }

    @Override
    public void close() {
        threads.shutdown();
        work.release();
        try {
            threads.awaitTermination(CLOSE_WAIT.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
