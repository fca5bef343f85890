package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Ask;
import dev.blockvine.proto.internal.wire.Digest;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Told;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.FairShares;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.jspecify.annotations.Nullable;

/**
 * Spreads one kind of signed message over an overlay, at one copy per node. A node tells its neighbours the versions of
 * those that it has newly taken, in batches, and each asks one of the neighbours that have what it lacks.
 */
public final class DigestGossip {
    private static final Duration URGENT_DELAY = ofMillis(20);
    private static final Duration BATCH_DELAY = ofSeconds(1);
    private static final Duration ASK_DELAY = ofMillis(10);
    private static final Duration LONGEST_ASK_DELAY = ofMillis(250);
    private static final Duration ANSWER_TIMEOUT = ofMillis(1500);

    /** How long an offer is kept that cannot be taken up, as when its subject's identity does not come. */
    private static final Duration OFFER_LIFETIME = ofSeconds(20);

    /** A newcomer so learns of other neighbours before it has had everything from its first. */
    private static final int MAX_ASKED_OF_ONE = 128;

    private static final int MAX_OFFERS_PER_SUBJECT = 8;
    private static final int MAX_TOLD_BYTES = 1 << 20;

    /** For the messages of one subject, each of which counts as at least {@link #LEAST_BYTES}. */
    private static final int BYTES_PER_SECOND = 32 << 10;

    private static final int LEAST_BYTES = 512;

    private final Gossip gossip;
    private final Overlay overlay;
    private final Topic topic;
    private final Items items;
    private final EventLoop loop;
    private final Map<Long, Wanted> wanted = new LinkedHashMap<>();

    private final MessageVersions versions = new MessageVersions();
    private final Map<PkiId, ForwardingQuota> allowances = new HashMap<>();

    /** The room for subjects whose identities are not known, which anyone can make up. */
    private final FairShares<Peer> unknown = new FairShares<>(2L * Identities.MAX_IDENTITIES);

    /** Holders that have not sent what they had listed. */
    private final Penalties unreliable;

    /** What has yet to be announced, by key. */
    private final Map<Long, News> news = new LinkedHashMap<>();

    private final ResettableTimer batch;
    private final ResettableTimer urgent;
    private final ResettableTimer asking;
    private final ResettableTimer timeout;

    /** The messages of one topic. */
    public interface Items {

        /** Null if there is no message of that subject. */
        @Nullable
        PeerTime version(PkiId subject);

        /** False also if there is no message of that subject. */
        boolean isOnOffer(PkiId subject, Peer to);

        /** The encoded envelope of a message that is on offer. */
        ByteString envelope(PkiId subject, Peer to);

        /** Whether to ask for a message whose subject's identity is not known here. */
        default boolean wantsUnknown(long key) {
            return false;
        }

        /** Takes a message, asked for or not, which has not been verified. */
        void receive(Link from, SignedMessage message) throws InvalidDataException;
    }

    private record Offer(Peer holder, PeerTime version) {}

    /** @param holders the neighbours that are known to have it */
    private record News(PkiId subject, PeerTime version, List<Peer> holders) {}

    private static final class Wanted {
        private final List<Offer> offers = new ArrayList<>(2);
        private @Nullable PkiId subject;
        private long offeredAtNanos;
        private @Nullable Offer asked;
        private long askedAtNanos;

        /** The holder whose share the entry takes up; null if its subject was known. */
        private @Nullable Peer sponsor;
    }

    DigestGossip(Gossip gossip, Scope scope, Overlay overlay, Topic topic, Items items) {
        this.gossip = gossip;
        this.overlay = overlay;
        this.topic = topic;
        this.items = items;
        this.loop = scope.loop();
        this.unreliable = new Penalties(scope, ofSeconds(10), ofMinutes(2));
        this.batch = new ResettableTimer(loop, this::flush);
        this.urgent = new ResettableTimer(loop, this::flush);
        this.asking = new ResettableTimer(loop, this::ask);
        this.timeout = new ResettableTimer(loop, this::ask);
        gossip.identities()
                .addListener(
                        new Identities.Listener() {
                            @Override
                            public void onAdmitted(Peer peer) {
                                Wanted entry = wanted.get(peer.id().key());
                                if (entry != null) {
                                    entry.subject = peer.id();
                                    askSoon();
                                }
                            }

                            @Override
                            public void onRemoved(Peer peer) {
                                if (!peer.equals(gossip.self().peer())) {
                                    versions.remove(peer.id());
                                    allowances.remove(peer.id());
                                }
                            }
                        },
                        scope);
    }

    /** Charges a verified, new message to its subject. False if the message is to be dropped, which has then been counted. */
    public boolean charge(Link from, Peer subject, SignedMessage message) {
        boolean allowed = allowances
                .computeIfAbsent(subject.id(), first -> new ForwardingQuota())
                .charge(ForwardingQuota.costOf(Math.max(LEAST_BYTES, message.size()), BYTES_PER_SECOND), loop.nanos());
        if (!allowed) {
            from.refuse(
                    Refusal.OVERFLOW,
                    "a signed " + message.content().getContentCase() + " of " + subject,
                    "its author signs them faster than is allowed");
        }
        return allowed;
    }

    /** Tells the neighbours of a message that has just been taken or made. */
    public void announce(PkiId subject, boolean isUrgent) {
        PeerTime version = items.version(subject);
        if (version == null || !gossip.self().speaksRelay()) {
            return;
        }
        List<Peer> holders = new ArrayList<>(2);
        Wanted entry = wanted.get(subject.key());
        if (entry != null) {
            entry.offers.stream()
                    .filter(offer -> !Timestamps.isNewer(version, offer.version))
                    .forEach(offer -> holders.add(offer.holder));
            entry.offers.removeIf(offer -> !Timestamps.isNewer(offer.version, version));
            entry.asked = null;
            if (entry.offers.isEmpty()) {
                wanted.remove(subject.key());
                release(entry);
            }
            askSoon();
        }
        versions.put(subject, version.getIncNum(), version.getSeqNum());
        news.put(subject.key(), new News(subject, version, holders));
        if (isUrgent) {
            urgent.setIfClear(URGENT_DELAY);
        } else {
            batch.setIfClear(BATCH_DELAY);
        }
    }

    void listAllFor(Peer to) {
        list(to, versions::forEach);
    }

    void take(Link from, RelayMessage message) throws InvalidDataException {
        if (message.hasDigest()) {
            onDigest(from.peer(), message.getDigest());
        } else if (message.hasAsk()) {
            onAsk(from.peer(), limited(message.getAsk().getSubjectsList()));
        } else {
            for (ByteString envelope : limited(message.getTold().getEnvelopesList())) {
                items.receive(from, SignedMessage.parse(envelope));
            }
        }
    }

    private void flush() {
        batch.clear();
        urgent.clear();
        for (Peer to : overlay.neighbours()) {
            list(
                    to,
                    visitor -> news.values().stream()
                            .filter(item -> !item.holders.contains(to))
                            .forEach(item ->
                                    visitor.visit(item.subject, item.version.getIncNum(), item.version.getSeqNum())));
        }
        news.clear();
    }

    private void list(Peer to, Consumer<MessageVersions.Visitor> entries) {
        Digest.Builder digest = Digest.newBuilder().setTopic(topic);
        entries.accept((subject, incarnation, sequence) -> {
            if (subject.key() != to.id().key() && items.isOnOffer(subject, to)) {
                digest.addSubjects(subject.key()).addIncarnations(incarnation).addSequences(sequence);
            }
        });
        if (digest.getSubjectsCount() > 0) {
            overlay.send(to, RelayMessage.newBuilder().setDigest(digest));
        }
    }

    private void onDigest(Peer from, Digest digest) throws InvalidDataException {
        int count = limited(digest.getSubjectsList()).size();
        if (digest.getIncarnationsCount() != count || digest.getSequencesCount() != count) {
            throw new InvalidDataException("the lists of its digest differ in length");
        }
        for (int i = 0; i < count; i++) {
            long key = digest.getSubjects(i);
            int order = versions.compare(key, digest.getIncarnations(i), digest.getSequences(i));
            if (order <= 0 || key == gossip.self().id().key()) {
                News item = order == 0 ? news.get(key) : null;
                if (item != null && item.holders.size() < MAX_OFFERS_PER_SUBJECT) {
                    item.holders.add(from);
                }
            } else if (wanted.containsKey(key) || subjectOf(key) != null || unknown.tryTake(from, 1)) {

                Wanted entry = wanted.computeIfAbsent(key, added -> {
                    Wanted fresh = new Wanted();
                    fresh.sponsor = subjectOf(key) == null ? from : null;
                    return fresh;
                });
                entry.subject = entry.offers.isEmpty() ? subjectOf(key) : entry.subject;
                entry.offers.removeIf(offer -> offer.holder.equals(from));
                if (entry.offers.size() == MAX_OFFERS_PER_SUBJECT && !unreliable.isPenalised(from)) {
                    entry.offers.removeIf(offer -> unreliable.isPenalised(offer.holder));
                }
                if (entry.offers.size() < MAX_OFFERS_PER_SUBJECT) {
                    entry.offers.add(new Offer(
                            from,
                            PeerTime.newBuilder()
                                    .setIncNum(digest.getIncarnations(i))
                                    .setSeqNum(digest.getSequences(i))
                                    .build()));
                    entry.offeredAtNanos = loop.nanos();
                }
                askSoon();
            }
        }
    }

    /** This looks at everything that is wanted, so it waits longer the more there is. */
    private void askSoon() {
        asking.setIfClear(
                Durations.min(LONGEST_ASK_DELAY, ASK_DELAY.multipliedBy(1L + wanted.size() / MAX_ASKED_OF_ONE)));
    }

    private void ask() {
        Map<Peer, Integer> load = new HashMap<>();
        List<Map.Entry<Long, Wanted>> open = new ArrayList<>();
        wanted.entrySet().removeIf(entry -> {
            Wanted item = entry.getValue();
            if (item.asked != null && loop.hasPassed(ANSWER_TIMEOUT, item.askedAtNanos)) {
                unreliable.add(item.asked.holder);
                item.offers.remove(item.asked);
                item.asked = null;
            }
            if (item.offers.isEmpty() || loop.hasPassed(OFFER_LIFETIME, item.offeredAtNanos)) {
                release(item);
                return true;
            }
            if (item.asked != null) {
                load.merge(item.asked.holder, 1, Integer::sum);
            } else if (item.subject != null || items.wantsUnknown(entry.getKey())) {
                open.add(entry);
            }
            return false;
        });
        Map<Peer, Ask.Builder> asks = new LinkedHashMap<>();
        for (Map.Entry<Long, Wanted> entry : open) {
            Wanted item = entry.getValue();
            Offer best = Collections.min(
                    item.offers,
                    Comparator.comparing((Offer offer) -> unreliable.isPenalised(offer.holder))
                            .thenComparingInt(offer -> load.getOrDefault(offer.holder, 0)));
            if (load.getOrDefault(best.holder, 0) < MAX_ASKED_OF_ONE) {
                load.merge(best.holder, 1, Integer::sum);
                item.asked = best;
                item.askedAtNanos = loop.nanos();
                asks.computeIfAbsent(best.holder, holder -> Ask.newBuilder().setTopic(topic))
                        .addSubjects(entry.getKey());
            }
        }
        asks.forEach(
                (holder, ask) -> overlay.send(holder, RelayMessage.newBuilder().setAsk(ask)));
        if (!wanted.isEmpty()) {
            timeout.setIfClear(ANSWER_TIMEOUT.dividedBy(2));
        }
    }

    private void release(Wanted entry) {
        if (entry.sponsor != null) {
            unknown.release(entry.sponsor, 1);
        }
    }

    private void onAsk(Peer from, List<Long> keys) {
        Told.Builder told = Told.newBuilder().setTopic(topic);
        long bytes = 0;
        for (long key : keys.subList(0, Math.min(keys.size(), MAX_ASKED_OF_ONE))) {
            PkiId subject = subjectOf(key);
            if (bytes < MAX_TOLD_BYTES && subject != null && items.isOnOffer(subject, from)) {
                ByteString envelope = items.envelope(subject, from);
                told.addEnvelopes(envelope);
                bytes += envelope.size();
            }
        }
        if (bytes > 0) {
            overlay.send(from, RelayMessage.newBuilder().setTold(told));
        }
    }

    private @Nullable PkiId subjectOf(long key) {
        return key == gossip.self().id().key()
                ? gossip.self().id()
                : gossip.identities().idOf(key);
    }

    private static <T> List<T> limited(List<T> entries) throws InvalidDataException {
        if (entries.size() > Identities.MAX_IDENTITIES) {
            throw new InvalidDataException("it lists more than " + Identities.MAX_IDENTITIES + " members");
        }
        return entries;
    }
}
