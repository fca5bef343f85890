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
 * The receiving side of {@link Forwarding}: it asks members for the transactions that they offer and that no client brings,
 * and admits what they send. All that it keeps is kept for each member apart, so a liar can fill only its own share.
 */
final class ForwardRequests {
    private static final int MAX_OFFERS_PER_MEMBER = 2 * Forwarding.MAX_KEYS;
    /** A member that has sent nothing for this long is taken not to answer. */
    private static final Duration ANSWER_SILENCE = ofSeconds(1);

    private static final Duration ANSWER_LIMIT = ofMinutes(1);
    /** What each envelope, and each answer, is charged besides its bytes while it is being checked. */
    private static final int OVERHEAD_BYTES = 1 << 10;

    private final OrderingContext parts;
    private final EventLoop loop;
    private final ChannelConfig config;
    private final ClusterLinks links;
    private final ClusterOutbox outbox;
    private final ObjIntConsumer<AdmittedTransaction> onAdmitted;
    private final ResettableTimer askAlarm;
    private final Map<Integer, Offerer> offerers = new TreeMap<>();
    private boolean closed;

    private record Offer(long atNanos, boolean overdue) {}

    private static final class Offerer {
        /** What it has offered and this node lacked, oldest first. */
        private final Map<TransactionKey, Offer> offers = new LinkedHashMap<>();
        /** The keys of the one request that may be open. */
        private final Set<TransactionKey> asked = new LinkedHashSet<>();

        private long askedAtNanos;
        private long suppliedAtNanos;

        /** They are offered again if the member still has them. */
        void giveUpAsked() {
            asked.forEach(offers::remove);
            asked.clear();
        }
    }

    ForwardRequests(
            OrderingContext parts,
            ChannelConfig config,
            ClusterLinks links,
            ClusterOutbox outbox,
            ObjIntConsumer<AdmittedTransaction> onAdmitted) {
        this.parts = parts;
        this.loop = parts.runtime().loop();
        this.config = config;
        this.links = links;
        this.outbox = outbox;
        this.onAdmitted = onAdmitted;
        this.askAlarm = new ResettableTimer(loop, this::ask);
    }

    void close() {
        closed = true;
        offerers.clear();
        askAlarm.clear();
    }

    void onOffer(int from, long height, TransactionKeys offered) {
        if (!parts.recent().reachesBackTo(height)) {
            return;
        }
        Offerer offerer = offerers.computeIfAbsent(from, first -> new Offerer());
        for (TransactionKey key : TransactionKey.split(offered.getKeys(), Forwarding.MAX_KEYS)) {
            Offer earlier = offerer.offers.get(key);
            if (earlier != null) {
                offerer.offers.put(key, new Offer(earlier.atNanos, offered.getOverdue()));
            } else if (offerer.offers.size() < MAX_OFFERS_PER_MEMBER && !parts.isKnown(key)) {
                offerer.offers.put(key, new Offer(loop.nanos(), offered.getOverdue()));
            }
        }
        ask(from, offerer);
    }

    /** A client of this node has brought a new transaction. */
    void onLocal(TransactionKey key) {
        for (Offerer offerer : offerers.values()) {
            if (offerer.offers.remove(key) != null) {
                offerer.suppliedAtNanos = loop.nanos();
            }
        }
    }

    /** Asks for whatever is due. */
    void ask() {
        offerers.forEach(this::ask);
    }

    private void ask(int member, Offerer offerer) {
        if (!offerer.asked.isEmpty()) {
            if (!loop.hasPassed(links.isReceivingFrom(member) ? ANSWER_LIMIT : ANSWER_SILENCE, offerer.askedAtNanos)) {
                return;
            }
            offerer.giveUpAsked();
        }
        if (!parts.pool().hasRoom(member)) {
            return;
        }
        // While clients are held back, their copies are sure to be waiting.
        long suppliedAtNanos = parts.pool().hasRoom(TransactionPool.CLIENTS) ? offerer.suppliedAtNanos : loop.nanos();
        Iterator<Map.Entry<TransactionKey, Offer>> offers =
                offerer.offers.entrySet().iterator();
        while (offers.hasNext() && offerer.asked.size() < Forwarding.MAX_KEYS) {
            Map.Entry<TransactionKey, Offer> offer = offers.next();
            Duration left = parts.fetchDelay().left(loop.nanos(), offer.getValue().atNanos, suppliedAtNanos);
            if (parts.isKnown(offer.getKey())) {
                offers.remove();
            } else if (left.compareTo(Duration.ZERO) > 0) {
                askAlarm.setIfClear(left);
                break;
            } else if (offer.getValue().overdue || !isAsked(offer.getKey())) {
                // An overdue offer is taken up even if another member has been asked, who may never answer.
                offerer.asked.add(offer.getKey());
            }
        }
        if (!offerer.asked.isEmpty()) {
            offerer.askedAtNanos = loop.nanos();
            parts.fetchDelay().onAsked();
            outbox.send(
                    member,
                    ClusterMessage.newBuilder()
                            .setWant(TransactionKeys.newBuilder()
                                    .setKeys(TransactionKey.join(List.copyOf(offerer.asked)))));
        }
    }

    private boolean isAsked(TransactionKey key) {
        return offerers.values().stream().anyMatch(offerer -> offerer.asked.contains(key));
    }

    /** An answer holds one message's worth, so the rest is asked for as soon as it has been admitted. */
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

    /** Keeps what a past leader was still sending when its view ended, so that a slow transfer need not begin again. */
    void takeUnasked(Forwarded transactions, int from) {
        admit(from, transactions, false, keys -> {});
    }

    private void admit(int from, Forwarded forwarded, boolean mustBeValid, Consumer<List<TransactionKey>> onDone) {
        if (!parts.pool().hasRoom(from) || forwarded.getEnvelopesCount() > Forwarding.MAX_KEYS) {
            return;
        }
        long weight = forwarded.getSerializedSize() + (forwarded.getEnvelopesCount() + 1L) * OVERHEAD_BYTES;
        Instant now = loop.now().minus(TransactionRules.EXPIRY_GRACE.dividedBy(2));
        parts.pool().reserve(from, weight);
        parts.runtime().cpu().submit(() -> parse(forwarded), parsed -> {
            List<TransactionChecks.Unchecked> unknown = parsed.stream()
                    .filter(one -> !closed && !parts.isKnown(one.key()))
                    .toList();
            parts.checks().check(unknown, config, now, outcome -> {
                parts.pool().reserve(from, -weight);
                if (mustBeValid && (!outcome.refusals().isEmpty() || parsed.size() < forwarded.getEnvelopesCount())) {
                    parts.runtime()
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
                parsed.add(new TransactionChecks.Unchecked(transaction, TransactionKey.of(transaction.envelope())));
            } catch (InvalidDataException unreadable) {
                // The caller counts those that are missing.
            }
        }
        return parsed;
    }
}
