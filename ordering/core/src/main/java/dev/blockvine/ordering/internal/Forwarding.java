package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Transaction;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Forwarded;
import dev.blockvine.proto.internal.wire.TransactionKeys;
import dev.blockvine.runtime.internal.Alarm;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.ObjIntConsumer;
import java.util.function.Predicate;

/**
 * Gets transactions to the leader. Clients of a BFT channel usually send to every orderer, so a follower only offers
 * the keys of what it has, and the leader asks for what it lacks. A transaction that waits too long is offered to
 * every member, so that all of them see the leader pass it over.
 */
final class Forwarding {
    private static final Duration OFFER_DELAY = ofMillis(10);
    private static final Duration OFFER_AGAIN = ofSeconds(1);
    /** Both count from the end of the batch timeout. */
    private static final Duration TELL_ALL = ofSeconds(2);

    private static final Duration TOO_SLOW = ofSeconds(4);
    private static final int MAX_KEYS = 4096;
    private static final int FORWARD_BYTES = 2 << 20;

    private final ChannelParts parts;
    private final ChannelConfig config;
    private final Outbox outbox;
    private final List<Integer> others;
    private final ObjIntConsumer<Admitted> onAdmitted;
    private final Pool pool;
    private final Alarm offer;
    private final List<TransactionKey> fresh = new ArrayList<>();
    /** Asked for since the last tick. */
    private final Set<TransactionKey> wanted = new HashSet<>();

    private OptionalInt remoteLeader = OptionalInt.empty();
    private Duration sinceOffer = Duration.ZERO;

    /** Sends to one member. */
    interface Outbox {
        void send(int to, ClusterMessage.Builder message);
    }

    Forwarding(
            ChannelParts parts,
            ChannelConfig config,
            List<Integer> others,
            Outbox outbox,
            ObjIntConsumer<Admitted> onAdmitted) {
        this.parts = parts;
        this.config = config;
        this.others = others;
        this.outbox = outbox;
        this.onAdmitted = onAdmitted;
        this.pool = parts.pool();
        this.offer = new Alarm(parts.runtime().loop(), this::offerFresh);
    }

    /** @param leader empty if there is none, or it is this node */
    void setLeader(OptionalInt leader) {
        remoteLeader = leader;
        fresh.clear();
        pool.entries().forEach(entry -> onLocal(entry.transaction()));
    }

    void onLocal(Admitted transaction) {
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

    /** Returns true if the oldest transaction has waited too long. */
    boolean tick(Duration tick) {
        wanted.clear();
        LeaderClock clock = parts.clock();
        Duration batchTimeout = config.ordering().batchTimeout();
        sinceOffer = sinceOffer.plus(tick);
        if (sinceOffer.compareTo(OFFER_AGAIN) >= 0) {
            sinceOffer = Duration.ZERO;
            remoteLeader.ifPresent(leader ->
                    offer(leader, oldest(arrival -> clock.age(arrival).compareTo(OFFER_AGAIN) >= 0), true));
            List<TransactionKey> late =
                    oldest(arrival -> clock.unexcused(arrival).compareTo(batchTimeout.plus(TELL_ALL)) >= 0);
            others.stream()
                    .filter(member -> !remoteLeader.equals(OptionalInt.of(member)))
                    .forEach(member -> offer(member, late, true));
        }
        return !oldest(arrival -> clock.unexcused(arrival).compareTo(batchTimeout.plus(TOO_SLOW)) >= 0)
                .isEmpty();
    }

    private List<TransactionKey> oldest(Predicate<LeaderClock.Reading> isDue) {
        return pool.entries().stream()
                .takeWhile(entry -> isDue.test(entry.arrival()))
                .limit(MAX_KEYS)
                .map(entry -> entry.transaction().key())
                .toList();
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

    /** An overdue offer is taken up even if someone else was just asked, who may never answer. */
    void onOffer(int from, long height, TransactionKeys offered) {
        if (!pool.hasRoom(from)
                || !parts.recent().reachesBackTo(height)
                || wanted.size() > others.size() * MAX_KEYS * 2) {
            return;
        }
        List<TransactionKey> lacking = new ArrayList<>();
        for (TransactionKey key : TransactionKey.split(offered.getKeys(), MAX_KEYS)) {
            if (!parts.isKnown(key) && (wanted.add(key) || offered.getOverdue())) {
                lacking.add(key);
            }
        }
        if (!lacking.isEmpty()) {
            outbox.send(
                    from,
                    ClusterMessage.newBuilder()
                            .setWant(TransactionKeys.newBuilder().setKeys(TransactionKey.join(lacking))));
        }
    }

    /** Sends one message's worth. The rest is offered again. */
    void onWant(int from, TransactionKeys keys) {
        Forwarded.Builder forwarded = Forwarded.newBuilder();
        long bytes = 0;
        for (TransactionKey key : TransactionKey.split(keys.getKeys(), MAX_KEYS)) {
            Admitted transaction = pool.get(key);
            if (transaction != null && (bytes == 0 || bytes + transaction.size() <= FORWARD_BYTES)) {
                forwarded.addEnvelopes(transaction.envelope());
                bytes += transaction.size();
            }
        }
        if (bytes > 0) {
            outbox.send(from, ClusterMessage.newBuilder().setForwarded(forwarded));
        }
    }

    void onForwarded(int from, Forwarded forwarded) {
        if (!pool.hasRoom(from) || forwarded.getEnvelopesCount() > MAX_KEYS) {
            return;
        }
        NodeRuntime runtime = parts.runtime();
        long bytes = forwarded.getSerializedSize();
        Instant now = runtime.loop().now().minus(TransactionRules.EXPIRY_GRACE.dividedBy(2));
        pool.reserve(from, bytes);
        runtime.cpu().submit(() -> admit(forwarded, now), admitted -> {
            pool.reserve(from, -bytes);
            if (admitted.size() < forwarded.getEnvelopesCount()) {
                runtime.refusals()
                        .add(
                                Refusal.FORBIDDEN,
                                "a forwarded transaction",
                                "consenter " + from,
                                "it may not be ordered");
            }
            admitted.forEach(transaction -> onAdmitted.accept(transaction, from));
        });
    }

    private List<Admitted> admit(Forwarded forwarded, Instant now) {
        List<Admitted> admitted = new ArrayList<>();
        for (ByteString envelope : forwarded.getEnvelopesList()) {
            try {
                Transaction transaction = Transaction.parse(envelope);
                admitted.add(
                        TransactionRules.admit(transaction, TransactionKey.of(transaction.envelope()), config, now));
            } catch (InvalidDataException | StatusException refused) {
                // The caller counts those that are missing.
            }
        }
        return admitted;
    }
}
