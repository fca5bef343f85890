package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.TransactionKeys;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Gets transactions to the leader. Clients of a BFT channel usually send to every orderer, so a
 * consenter that does not lead sends the leader only an <em>offer</em>, which lists {@link
 * TransactionKey}s. Then the leader's {@link ForwardRequests} asks for the transactions that it
 * lacks. An offer is marked <em>overdue</em> once the transaction has had time to reach the leader.
 * A transaction that waits too long is offered to every consenter, so that all of them notice if
 * the leader ignores it.
 */
final class Forwarding {
    /**
     * The most transaction keys in an offer or a request, and the most envelopes in an answer.
     */
    static final int MAX_KEYS = 4096;

    private static final Duration OFFER_DELAY = ofMillis(10);
    private static final Duration OFFER_AGAIN = ofSeconds(1);
    /**
     * How long a transaction waits before it is offered to every consenter. After {@link
     * #TOO_SLOW}, the engine is told that the leader is too slow. Both waits are in addition to the
     * batch timeout and the time to transfer the transaction.
     */
    private static final Duration TELL_ALL = ofSeconds(2);

    private static final Duration TOO_SLOW = ofSeconds(4);
    /**
     * The rate, 8 Mbit/s, at which a consenter is expected to send a transaction that the leader
     * has asked for. Once a transfer at this rate should have ended, offers are marked overdue, and
     * the leader asks the other consenters that offer the transaction as well.
     */
    private static final int FIRST_TRY_BYTES_PER_SECOND = 1_000_000;
    /**
     * The rate that gives the time for two transfers of a transaction, one after the other: at 8
     * Mbit/s from the first consenter that the leader asks, and at 2 Mbit/s from a second. The
     * leader is blamed only after that time.
     */
    private static final int BOTH_TRIES_BYTES_PER_SECOND = 200_000;

    private static final int ANY_SIZE = Integer.MAX_VALUE;
    private static final Duration LONGEST_TRANSFER = ofSeconds(60);
    private static final int FORWARD_BYTES = 2 << 20;

    private final OrderingContext context;
    private final Duration batchTimeout;
    private final ClusterOutbox outbox;
    private final List<Integer> others;
    private final TransactionPool pool;
    private final ResettableTimer offer;
    private final List<TransactionKey> fresh = new ArrayList<>();

    private OptionalInt remoteLeader = OptionalInt.empty();
    private Duration sinceOffer = Duration.ZERO;

    Forwarding(OrderingContext context, ConsenterSet consenters, ClusterOutbox outbox) {
        this.context = context;
        this.batchTimeout = consenters.config().ordering().batchTimeout();
        this.others = consenters.others();
        this.outbox = outbox;
        this.pool = context.pool();
        this.offer = new ResettableTimer(context.runtime().loop(), this::offerFresh);
    }

    /**
     * Offers the whole pool to a new leader.
     *
     * @param leader the leader, or empty if there is none or this node leads
     */
    void setLeader(OptionalInt leader) {
        remoteLeader = leader;
        fresh.clear();
        pool.entries().forEach(entry -> onLocal(entry.transaction()));
    }

    void onLocal(AdmittedTransaction transaction) {
        if (remoteLeader.isPresent()) {
            fresh.add(transaction.key());
            offer.setIfClear(OFFER_DELAY);
        }
    }

    private void offerFresh() {
        fresh.removeIf(key -> pool.get(key) == null);
        for (int from = 0; from < fresh.size() && remoteLeader.isPresent(); from += MAX_KEYS) {
            offer(remoteLeader.getAsInt(), fresh.subList(from, Math.min(fresh.size(), from + MAX_KEYS)), false);
        }
        fresh.clear();
    }

    /** Repeats the offers that are due. Returns true if a transaction has waited too long. */
    boolean tick(Duration tick) {
        LeaderClock clock = context.clock();
        sinceOffer = sinceOffer.plus(tick);
        if (sinceOffer.compareTo(OFFER_AGAIN) >= 0) {
            sinceOffer = Duration.ZERO;
            remoteLeader.ifPresent(this::offerAgain);
            List<TransactionKey> late =
                    keysOf(waiting(clock::unexcused, batchTimeout.plus(TELL_ALL), BOTH_TRIES_BYTES_PER_SECOND));
            others.stream()
                    .filter(consenter -> !remoteLeader.equals(OptionalInt.of(consenter)))
                    .forEach(consenter -> offer(consenter, late, true));
        }
        // Expired transactions do not count. A hostile client could time its certificate's expiry
        // so that the other consenters still accept its transaction and the leader no longer does.
        Instant now = context.runtime().loop().now();
        return waiting(clock::unexcused, batchTimeout.plus(TOO_SLOW), BOTH_TRIES_BYTES_PER_SECOND)
                .anyMatch(transaction -> !transaction.hasExpired(now));
    }

    /**
     * Offers the waiting transactions to the leader again, since the earlier offer may have been
     * lost. Only those that have had time to reach the leader are marked overdue.
     */
    private void offerAgain(int leader) {
        List<TransactionKey> waiting = keysOf(waiting(context.clock()::age, OFFER_AGAIN, ANY_SIZE));
        List<TransactionKey> overdue = keysOf(waiting(context.clock()::age, OFFER_AGAIN, FIRST_TRY_BYTES_PER_SECOND));
        if (!overdue.equals(waiting)) {
            offer(leader, waiting, false);
        }
        offer(leader, overdue, true);
    }

    /**
     * Returns, oldest first, the transactions that have waited for {@code limit} plus their transfer time at the given
     * rate. The function {@code waited} measures the wait.
     */
    private Stream<AdmittedTransaction> waiting(
            Function<LeaderClock.Reading, Duration> waited, Duration limit, int bytesPerSecond) {
        return pool.entries().stream()
                .takeWhile(entry -> waited.apply(entry.arrival()).compareTo(limit) >= 0)
                .filter(entry -> waited.apply(entry.arrival())
                                .compareTo(limit.plus(transferTime(entry.transaction(), bytesPerSecond)))
                        >= 0)
                .map(TransactionPool.Entry::transaction);
    }

    /**
     * Returns the time to send a transaction, rounded down to whole seconds so that small transactions get no extra
     * time.
     */
    private static Duration transferTime(AdmittedTransaction transaction, int bytesPerSecond) {
        return Durations.min(LONGEST_TRANSFER, ofSeconds(transaction.size() / bytesPerSecond));
    }

    private static List<TransactionKey> keysOf(Stream<AdmittedTransaction> transactions) {
        return transactions.limit(MAX_KEYS).map(AdmittedTransaction::key).toList();
    }

    private void offer(int to, List<TransactionKey> keys, boolean overdue) {
        if (!keys.isEmpty()) {
            outbox.send(
                    to,
                    ClusterMessage.newBuilder()
                            .setOffer(TransactionKeys.newBuilder()
                                    .setKeys(TransactionKey.join(keys))
                                    .setOverdue(overdue)));
        }
    }

    /**
     * Answers a request with as many transactions as fit one message, which may be none. The consenter asks again for
     * the rest.
     */
    void onWant(int from, TransactionKeys keys) {
        List<ByteString> envelopes = new ArrayList<>();
        long bytes = 0;
        for (TransactionKey key : TransactionKey.split(keys.getKeys(), MAX_KEYS)) {
            AdmittedTransaction transaction = pool.get(key);
            if (transaction != null) {
                if (bytes > 0 && bytes + transaction.size() > FORWARD_BYTES) {
                    break;
                }
                envelopes.add(transaction.envelope());
                bytes += transaction.size();
            }
        }
        outbox.sendEnvelopes(from, ClusterMessage.FORWARDED_FIELD_NUMBER, envelopes);
    }
}
