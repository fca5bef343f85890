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
 * Spreads one topic of signed messages over an {@link Overlay}, so that each node receives one copy. A topic holds one
 * message for each subject, which is the node that signed it, and a newer version replaces an older one.
 *
 * <p>A node sends its neighbours a {@code Digest}, which lists the versions that it has newly stored. A neighbour that
 * lacks a version sends an {@code Ask} to one <i>holder</i>, a node that has listed it, and gets the message in a
 * {@code Told}.
 */
public final class DigestGossip {
    private static final Duration URGENT_DELAY = ofMillis(20);
    private static final Duration BATCH_DELAY = ofSeconds(1);
    private static final Duration ASK_DELAY = ofMillis(10);
    private static final Duration LONGEST_ASK_DELAY = ofMillis(250);
    private static final Duration ANSWER_TIMEOUT = ofMillis(1500);

    /**
     * How long this node remembers an offer, which is a neighbour's listing of a newer version,
     * while it cannot fetch the message. That happens, for example, if the identity of the subject
     * does not arrive.
     */
    private static final Duration OFFER_LIFETIME = ofSeconds(20);

    /**
     * The most messages that are asked of any one neighbour at a time. The limit spreads the load:
     * a new node learns of other neighbours before it has fetched everything from its first.
     */
    private static final int MAX_ASKED_OF_ONE = 128;

    private static final int MAX_OFFERS_PER_SUBJECT = 8;
    private static final int MAX_TOLD_BYTES = 1 << 20;

    /** The rate at which one subject's messages are accepted. Each message counts as at least {@link #LEAST_BYTES}. */
    private static final int BYTES_PER_SECOND = 32 << 10;

    private static final int LEAST_BYTES = 512;

    private final Gossip gossip;
    private final Scope scope;
    private final Overlay overlay;
    private final Topic topic;
    private final Items items;
    private final EventLoop loop;
    private final Map<Long, Wanted> wanted = new LinkedHashMap<>();

    private final MessageVersions versions = new MessageVersions();
    private final ForwardingQuota quota = new ForwardingQuota(BYTES_PER_SECOND, LEAST_BYTES);

    /**
     * Limits how many entries of {@link #wanted} each sender may cause for subjects whose identity
     * is unknown, because a sender can make such subjects up.
     */
    private final FairShares<Peer> unknownSubjects = new FairShares<>(2L * Identities.MAX_IDENTITIES);

    /**
     * The neighbours that listed a message, were asked for it, and did not send it. They are asked
     * last from then on, until their penalty ends.
     */
    private final Penalties unreliable;

    /** The versions that have yet to be announced, by the {@link PkiId#key} of their subject. */
    private final Map<Long, Announcement> announcements = new LinkedHashMap<>();

    private final ResettableTimer batchTimer;
    private final ResettableTimer urgentTimer;
    private final ResettableTimer askTimer;
    private final ResettableTimer answerTimer;

    /** Stores the messages of one topic, and decides who may have them. */
    public interface Items {

        /** Returns the version of the subject's stored message, or null if there is no such message. */
        @Nullable
        PeerTime version(PkiId subject);

        /** Returns true if a message of the subject is stored, and {@code to} may have it. */
        boolean isOnOffer(PkiId subject, Peer to);

        /** Returns the encoded envelope of a message for which {@link #isOnOffer} is true. */
        ByteString envelope(PkiId subject, Peer to);

        /** Returns whether to ask for a message although this node does not know the identity of its subject. */
        default boolean wantsUnknown(long key) {
            return false;
        }

        /** Handles a received message, which has not been verified and may not have been asked for. */
        void receive(Link from, SignedMessage message) throws InvalidDataException;
    }

    private record Offer(Peer holder, PeerTime version) {}

    /** @param holders the neighbours that are known to have this version, and so need not hear of it */
    private record Announcement(PkiId subject, PeerTime version, List<Peer> holders) {}

    /** A subject for which neighbours have listed a newer version than this node has. */
    private static final class Wanted {
        private final List<Offer> offers = new ArrayList<>(2);
        private @Nullable PkiId subject;
        private long offeredAtNanos;
        private @Nullable Offer asked;
        private long askedAtNanos;

        /**
         * The neighbour that this entry counts against in {@code unknownSubjects}, or null if the
         * subject's identity was known when the entry was made.
         */
        private @Nullable Peer chargedTo;
    }

    public DigestGossip(Overlay overlay, Topic topic, Items items) {
        this.gossip = overlay.gossip();
        this.scope = overlay.scope();
        this.overlay = overlay;
        this.topic = topic;
        this.items = items;
        this.loop = scope.loop();
        this.unreliable = new Penalties(scope, ofSeconds(10), ofMinutes(2));
        this.batchTimer = new ResettableTimer(loop, this::flush);
        this.urgentTimer = new ResettableTimer(loop, this::flush);
        this.askTimer = new ResettableTimer(loop, this::ask);
        this.answerTimer = new ResettableTimer(loop, this::ask);
    }

    /** Starts receiving the topic's messages from the overlay. */
    public void start() {
        overlay.register(topic, this);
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
                                    quota.forget(peer.id());
                                }
                            }
                        },
                        scope);
    }

    /**
     * Charges a verified, new message to its subject's rate limit. Returns false, after counting the refusal, if the
     * caller must drop the message.
     */
    public boolean charge(Link from, Peer subject, SignedMessage message) {
        boolean allowed = quota.tryCharge(subject.id(), message.size(), loop.nanos());
        if (!allowed) {
            from.refuse(
                    Refusal.OVERFLOW,
                    "a signed " + message.content().getContentCase() + " of " + subject,
                    "its author signs them faster than is allowed");
        }
        return allowed;
    }

    /** Tells the neighbours of a message that this node has just stored or signed. */
    public void announce(PkiId subject, boolean isUrgent) {
        loop.checkOnLoop();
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
        announcements.put(subject.key(), new Announcement(subject, version, holders));
        if (isUrgent) {
            urgentTimer.setIfClear(URGENT_DELAY);
        } else {
            batchTimer.setIfClear(BATCH_DELAY);
        }
    }

    void listAllFor(Peer to) {
        list(to, versions::forEach);
    }

    void onMessage(Link from, RelayMessage message) throws InvalidDataException {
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
        batchTimer.clear();
        urgentTimer.clear();
        for (Peer to : overlay.neighbours()) {
            list(
                    to,
                    visitor -> announcements.values().stream()
                            .filter(item -> !item.holders.contains(to))
                            .forEach(item ->
                                    visitor.visit(item.subject, item.version.getIncNum(), item.version.getSeqNum())));
        }
        announcements.clear();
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
                Announcement item = order == 0 ? announcements.get(key) : null;
                if (item != null && item.holders.size() < MAX_OFFERS_PER_SUBJECT) {
                    item.holders.add(from);
                }
            } else if (wanted.containsKey(key) || subjectOf(key) != null || unknownSubjects.tryTake(from, 1)) {

                Wanted entry = wanted.computeIfAbsent(key, added -> {
                    Wanted fresh = new Wanted();
                    fresh.chargedTo = subjectOf(key) == null ? from : null;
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

    /** Schedules {@link #ask}. That method scans every wanted entry, so the delay grows with their number. */
    private void askSoon() {
        askTimer.setIfClear(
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
            answerTimer.setIfClear(ANSWER_TIMEOUT.dividedBy(2));
        }
    }

    private void release(Wanted entry) {
        if (entry.chargedTo != null) {
            unknownSubjects.release(entry.chargedTo, 1);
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
