package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Forwarded;
import dev.blockvine.proto.internal.wire.TransactionKeys;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.ObjIntConsumer;

/**
 * The receiving side of {@link Forwarding}. It asks consenters for the transactions that they offer
 * and that no client has sent here, and admits the transactions that they send back. Its state is
 * separate for each consenter, so a Byzantine consenter can use up only the memory that is set
 * aside for it.
 */
final class ForwardRequests {
    private static final int MAX_OFFERS_PER_CONSENTER = 2 * Forwarding.MAX_KEYS;
    /**
     * How long to wait for the answer to a request. While bulk data is still arriving from the
     * consenter, {@link #ANSWER_LIMIT} applies instead.
     */
    private static final Duration ANSWER_SILENCE = ofSeconds(1);

    private static final Duration ANSWER_LIMIT = ofMinutes(1);
    /**
     * The bytes that are added to the size of each answer, and of each envelope in it, when the
     * answer is charged to its sender's share of the pool during the check.
     */
    private static final int OVERHEAD_BYTES = 1 << 10;

    private final OrderingContext context;
    private final EventLoop loop;
    private final ChannelConfig config;
    private final ClusterLinks links;
    private final ClusterOutbox outbox;
    private final ObjIntConsumer<AdmittedTransaction> onAdmitted;
    private final ResettableTimer askTimer;
    private final Map<Integer, Offerer> offerers = new TreeMap<>();
    private boolean closed;

    private record Offer(long atNanos, boolean overdue) {}

    private static final class Offerer {
        /** The transactions that the consenter has offered and this node lacks, oldest first. */
        private final Map<TransactionKey, Offer> offers = new LinkedHashMap<>();
        /**
         * The transaction keys in the open request to the consenter. Only one request is open at a
         * time.
         */
        private final Set<TransactionKey> asked = new LinkedHashSet<>();

        private long askedAtNanos;
        private long suppliedAtNanos;

        /**
         * Forgets the open request and the offers that it asked for. The consenter offers those
         * transactions again if it still has them.
         */
        void giveUpAsked() {
            asked.forEach(offers::remove);
            asked.clear();
        }
    }

    ForwardRequests(
            OrderingContext context,
            ChannelConfig config,
            ClusterLinks links,
            ClusterOutbox outbox,
            ObjIntConsumer<AdmittedTransaction> onAdmitted) {
        this.context = context;
        this.loop = context.runtime().loop();
        this.config = config;
        this.links = links;
        this.outbox = outbox;
        this.onAdmitted = onAdmitted;
        this.askTimer = new ResettableTimer(loop, this::ask);
    }

    void close() {
        closed = true;
        offerers.clear();
        askTimer.clear();
    }

    void onOffer(int from, long height, TransactionKeys offered) {
        if (!context.recent().reachesBackTo(height)) {
            return;
        }
        Offerer offerer = offerers.computeIfAbsent(from, first -> new Offerer());
        for (TransactionKey key : TransactionKey.split(offered.getKeys(), Forwarding.MAX_KEYS)) {
            Offer earlier = offerer.offers.get(key);
            if (earlier != null) {
                offerer.offers.put(key, new Offer(earlier.atNanos, offered.getOverdue()));
            } else if (offerer.offers.size() < MAX_OFFERS_PER_CONSENTER && !context.isKnown(key)) {
                offerer.offers.put(key, new Offer(loop.nanos(), offered.getOverdue()));
            }
        }
        ask(from, offerer);
    }

    /** Notes that a client of this node has sent a new transaction. */
    void onLocal(TransactionKey key) {
        for (Offerer offerer : offerers.values()) {
            if (offerer.offers.remove(key) != null) {
                offerer.suppliedAtNanos = loop.nanos();
            }
        }
    }

    /** Sends the requests that are due. */
    void ask() {
        offerers.forEach(this::ask);
    }

    private void ask(int consenter, Offerer offerer) {
        if (!offerer.asked.isEmpty()) {
            if (!loop.hasPassed(
                    links.isReceivingFrom(consenter) ? ANSWER_LIMIT : ANSWER_SILENCE, offerer.askedAtNanos)) {
                return;
            }
            offerer.giveUpAsked();
        }
        if (!context.pool().hasRoom(consenter)) {
            return;
        }
        // While the clients' share of the pool is full, clients are being held back, and their
        // copies of these transactions may be among those that wait. Put off the request as if a
        // client had just supplied one.
        long suppliedAtNanos = context.pool().hasRoom(TransactionPool.CLIENTS) ? offerer.suppliedAtNanos : loop.nanos();
        Iterator<Map.Entry<TransactionKey, Offer>> offers =
                offerer.offers.entrySet().iterator();
        while (offers.hasNext() && offerer.asked.size() < Forwarding.MAX_KEYS) {
            Map.Entry<TransactionKey, Offer> offer = offers.next();
            Duration left = context.fetchDelay().left(loop.nanos(), offer.getValue().atNanos, suppliedAtNanos);
            if (context.isKnown(offer.getKey())) {
                offers.remove();
            } else if (left.compareTo(Duration.ZERO) > 0) {
                askTimer.setIfClear(left);
                break;
            } else if (offer.getValue().overdue || !isAsked(offer.getKey())) {
                // An offer is overdue if its sender has waited long for the transaction to be
                // ordered. Ask for it even if another consenter has already been asked, since that
                // one may never answer.
                offerer.asked.add(offer.getKey());
            }
        }
        if (!offerer.asked.isEmpty()) {
            offerer.askedAtNanos = loop.nanos();
            context.fetchDelay().onAsked();
            outbox.send(
                    consenter,
                    ClusterMessage.newBuilder()
                            .setWant(TransactionKeys.newBuilder()
                                    .setKeys(TransactionKey.join(List.copyOf(offerer.asked)))));
        }
    }

    private boolean isAsked(TransactionKey key) {
        return offerers.values().stream().anyMatch(offerer -> offerer.asked.contains(key));
    }

    /**
     * Admits the transactions in an answer. An answer is a single message, and may hold only some
     * of the requested transactions. The missing ones are requested again once this answer has been
     * admitted.
     */
    void onAnswer(int from, Forwarded answer) {
        admit(from, answer, true, keys -> {
            Offerer offerer = offerers.get(from);
            if (offerer == null) {
                return;
            }
            if (keys.stream().noneMatch(offerer.asked::contains)) {
                offerer.giveUpAsked();
            }
            keys.forEach(offerer.offers::remove);
            offerer.asked.clear();
            ask(from, offerer);
        });
    }

    /**
     * Admits transactions that were fetched for a proposal but that no proposal needs any more, for
     * example because the leader has changed. Keeping them means that a slow transfer need not
     * begin again.
     */
    void takeUnasked(Forwarded transactions, int from) {
        admit(from, transactions, false, keys -> {});
    }

    private void admit(int from, Forwarded forwarded, boolean mustBeValid, Consumer<List<TransactionKey>> onDone) {
        if (!context.pool().hasRoom(from) || forwarded.getEnvelopesCount() > Forwarding.MAX_KEYS) {
            return;
        }
        long weight = forwarded.getSerializedSize() + (forwarded.getEnvelopesCount() + 1L) * OVERHEAD_BYTES;
        Instant now = loop.now().minus(TransactionRules.EXPIRY_GRACE.dividedBy(2));
        context.pool().reserve(from, weight);
        context.runtime().cpu().submit(() -> parse(forwarded), parsed -> {
            List<TransactionChecks.Unchecked> unknown = parsed.stream()
                    .filter(one -> !closed && !context.isKnown(one.key()))
                    .toList();
            context.checks().check(unknown, config, now, outcome -> {
                context.pool().reserve(from, -weight);
                if (mustBeValid && (!outcome.refusals().isEmpty() || parsed.size() < forwarded.getEnvelopesCount())) {
                    context.runtime()
                            .refusals()
                            .add(
                                    Refusal.FORBIDDEN,
                                    "a forwarded transaction",
                                    "consenter " + from,
                                    "it may not be ordered");
                }
                outcome.admitted().forEach(transaction -> onAdmitted.accept(transaction, from));
                onDone.accept(
                        parsed.stream().map(TransactionChecks.Unchecked::key).toList());
            });
        });
    }

    private static List<TransactionChecks.Unchecked> parse(Forwarded forwarded) {
        List<TransactionChecks.Unchecked> parsed = new ArrayList<>();
        for (ByteString envelope : forwarded.getEnvelopesList()) {
            try {
                ParsedEnvelope transaction = ParsedEnvelope.parse(envelope);
                parsed.add(TransactionChecks.Unchecked.fromConsenter(
                        transaction, TransactionKey.of(transaction.envelope())));
            } catch (InvalidDataException unreadable) {
                // Skip the envelope. The caller notices that the list is shorter than the answer.
            }
        }
        return parsed;
    }
}
