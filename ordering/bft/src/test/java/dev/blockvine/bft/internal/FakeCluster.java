package dev.blockvine.bft.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.Vote;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/**
 * Connects replicas that have the IDs 1 to n, with no node around them. Replica {@code v % n + 1}
 * leads view v. A test starts some of the replicas, and may act as the remaining ones by writing
 * their messages itself.
 *
 * <p>Each link, disk and ledger runs its own tasks in order, and the seed decides which of them
 * runs next. The cluster fails the test if a started replica votes for two different blocks with
 * the same number in one view, or if two blocks are decided for one number.
 */
final class FakeCluster {
    /** Every message that a started replica has sent, including those that were lost. */
    final List<Sent> sent = new ArrayList<>();

    /** The transactions that clients have sent to every replica. A leader proposes each in a block of its own. */
    final List<String> transactions = new ArrayList<>();

    /** The decided blocks by number, from which replicas can catch up. */
    final Map<Long, FakeProposal> decided = new HashMap<>();

    final List<FakeContext> replicas;
    final SplittableRandom random;

    private final Map<Object, Deque<Runnable>> queues = new LinkedHashMap<>();
    private final Map<Slot, ByteString> votes = new HashMap<>();
    private Predicate<Sent> isLost = message -> false;

    record Sent(int from, int to, PbftMessage message) {}

    private record Slot(int replica, long view, long number) {}

    FakeCluster(int size, long seed) {
        this.random = new SplittableRandom(seed);
        this.replicas = IntStream.rangeClosed(1, size)
                .mapToObj(id -> new FakeContext(this, id, size))
                .toList();
    }

    FakeContext replica(int id) {
        return replicas.get(id - 1);
    }

    void startAll() {
        replicas.forEach(FakeContext::start);
        settle();
    }

    void lose(Predicate<Sent> messages) {
        isLost = messages;
    }

    void heal() {
        isLost = message -> false;
    }

    void submit(String... names) {
        transactions.addAll(List.of(names));
        replicas.forEach(FakeContext::answerBatchRequest);
        settle();
    }

    /** Lets time pass on every replica that is running. */
    void runFor(Duration time) {
        for (long tick = 0; tick < time.dividedBy(LeaderMonitor.TICK); tick++) {
            replicas.forEach(FakeContext::tick);
            settle();
        }
    }

    /** Runs tasks until none is left. No time passes. */
    void settle() {
        while (!queues.isEmpty()) {
            Object key = List.copyOf(queues.keySet()).get(random.nextInt(queues.size()));
            Runnable task = queues.get(key).remove();
            if (queues.get(key).isEmpty()) {
                queues.remove(key);
            }
            task.run();
        }
    }

    /**
     * Queues a task. It runs after the earlier tasks in the queue that {@code key} names.
     */
    void enqueue(Object key, Runnable task) {
        queues.computeIfAbsent(key, first -> new ArrayDeque<>()).add(task);
    }

    void send(int from, int to, ByteString bytes) {
        Sent message = new Sent(from, to, parse(bytes));
        sent.add(message);
        if (message.message.hasPrepare() || message.message.hasCommit()) {
            Vote vote = message.message.hasPrepare() ? message.message.getPrepare() : message.message.getCommit();
            Slot slot = new Slot(from, vote.getView(), vote.getNumber());
            assertThat(votes.computeIfAbsent(slot, first -> vote.getHash()))
                    .as("the only vote for %s", slot)
                    .isEqualTo(vote.getHash());
        }
        if (!isLost.test(message)) {
            enqueue(List.of(from, to), () -> replica(to).deliver(from, bytes));
        }
    }

    void onDecided(FakeProposal block) {
        assertThat(decided.computeIfAbsent(block.number(), first -> block))
                .as("the only block with its number")
                .isEqualTo(block);
    }

    private static PbftMessage parse(ByteString bytes) {
        try {
            return PbftMessage.parseFrom(bytes);
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }
}
