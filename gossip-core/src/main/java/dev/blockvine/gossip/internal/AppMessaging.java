package dev.blockvine.gossip.internal;

import static java.time.Duration.ofNanos;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Refusal;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/**
 * Sends and receives application messages, which their author signs and addresses to one member or to the whole
 * channel. On the wire such a message is a {@link Letter}.
 *
 * <p>A message for the whole channel is flooded: each node that speaks the relay dialect forwards it to its neighbours in the channel's {@link Overlay}, even if no application on that node reads it. A message arrives at most once, and may be lost.
 */
public final class AppMessaging {
    public static final int MAX_DATA_BYTES = 128 << 10;
    public static final Pattern TOPIC = Pattern.compile("[A-Za-z0-9][A-Za-z0-9._/-]{0,63}");
    /** The rate at which one author may send on one channel. */
    static final int BYTES_PER_SECOND = 2 << 20;
    /**
     * The minimum charge for a message against the rate limit, since even a tiny one costs every
     * node a signature check.
     */
    static final int LEAST_BYTES = 8 << 10;

    /**
     * The bytes of a received message that are not charged against the rate limit. They allow for
     * the signature and the other fields around the data, which the author does not count when it
     * limits its own rate.
     */
    private static final int ENVELOPE_BYTES = 1 << 10;

    private static final int MAX_WAITING_BYTES = 16 << 20;

    private final ChannelLinks links;
    private final ChannelView view;
    private final Duration timeWindow;
    private final EventLoop loop;
    private final Map<PkiId, ReplayWindow> replayWindows = new HashMap<>();
    private final ForwardingQuota quota = new ForwardingQuota(BYTES_PER_SECOND, LEAST_BYTES);
    private final List<BiConsumer<Peer, Letter>> readers = new ArrayList<>();
    private final Queue<Outgoing> outbox = new ArrayDeque<>();
    private long waitingBytes;
    /** The earliest time at which the rate limit lets this node send its next message. */
    private long freeAtNanos;

    private record Outgoing(Letter appMessage, Runnable onSent, Consumer<String> onFailure) {}

    /** @param timeWindow how far the date of a received message may be from this node's clock */
    public AppMessaging(ChannelLinks links, ChannelView view, Duration timeWindow) {
        this.links = links;
        this.view = view;
        this.timeWindow = timeWindow;
        this.loop = links.runtime().loop();
    }

    public void start() {
        links.on(
                RelayMessage.KindCase.LETTER,
                (from, message) -> onMessage(from, SignedMessage.parse(message.getLetter())));
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                replayWindows.remove(peer.id());
                quota.forget(peer.id());
            }
        });
    }

    /** Gives {@code reader} each verified message from another node, together with its author. */
    public void addReader(BiConsumer<Peer, Letter> reader) {
        readers.add(reader);
    }

    /**
     * Queues a message. Messages are sent in order, at the rate that other nodes accept. One of the two callbacks runs,
     * at once or later.
     */
    public void post(Letter appMessage, Runnable onSent, Consumer<String> onFailure) {
        loop.checkOnLoop();
        if (!links.gossip().self().speaksRelay()) {
            onFailure.accept("messages need the relay dialect, and blockvine.relay.enabled is false");
        } else if (waitingBytes + weightOf(appMessage) > MAX_WAITING_BYTES) {
            onFailure.accept("too many messages wait to be sent. Await earlier ones before you send more");
        } else {
            waitingBytes += weightOf(appMessage);
            outbox.add(new Outgoing(appMessage, onSent, onFailure));
            if (outbox.size() == 1) {
                awaitTurn();
            }
        }
    }

    private void awaitTurn() {
        loop.schedule(ofNanos(Math.max(0, freeAtNanos - loop.nanos())), () -> {
            Outgoing outgoing = outbox.element();
            freeAtNanos =
                    loop.nanos() + quota.costOf(weightOf(outgoing.appMessage)).toNanos();
            Letter.Builder dated =
                    outgoing.appMessage.toBuilder().setSentMillis(loop.now().toEpochMilli());
            SignedStatements.sign(links, Note.newBuilder().setLetter(dated), (statement, signed) -> {
                outbox.remove();
                waitingBytes -= weightOf(outgoing.appMessage);
                Invariants.check(
                        waitingBytes >= 0 && outbox.isEmpty() == (waitingBytes == 0),
                        "the outbox counts the bytes of exactly its messages",
                        outbox.size(),
                        waitingBytes);
                if (!outbox.isEmpty()) {
                    awaitTurn();
                }
                send(outgoing, signed);
            });
        });
    }

    private void send(Outgoing outgoing, SignedMessage signed) {
        Peer self = links.gossip().self().peer();
        if (outgoing.appMessage.getRecipient().isEmpty()) {
            flood(self, signed, self);
            outgoing.onSent.run();
            return;
        }
        ChannelView.Entry to = view.get(new PkiId(outgoing.appMessage.getRecipient()));
        if (to == null || !to.member().speaksRelay()) {
            outgoing.onFailure.accept(
                    to == null
                            ? "that member is not on the channel now"
                            : to.peer() + " does not speak Blockvine's relay dialect");
        } else if (links.sendRelay(to.peer(), RelayMessage.newBuilder().setLetter(signed.bytes()), Lane.BULK)) {
            outgoing.onSent.run();
        } else {
            outgoing.onFailure.accept("the link to " + to.peer() + " is full. Try again");
        }
    }

    private void flood(Peer author, SignedMessage signed, Peer cameFrom) {
        RelayMessage.Builder message = RelayMessage.newBuilder().setLetter(signed.bytes());
        links.overlay().neighbours().stream()
                .filter(to -> !to.equals(author) && !to.equals(cameFrom) && view.mayTell(to, author.id()))
                .forEach(to -> links.sendRelay(to, message, Lane.BULK));
    }

    private void onMessage(Link from, SignedMessage message) throws InvalidDataException {
        Note statement = SignedStatements.read(message.envelope().getPayload(), links.channel(), Note.KindCase.LETTER);
        Letter appMessage = statement.getLetter();
        PkiId self = links.gossip().self().id();
        PkiId id = new PkiId(statement.getAuthor());
        if (appMessage.getData().size() > MAX_DATA_BYTES
                || !TOPIC.matcher(appMessage.getTopic()).matches()) {
            throw new InvalidDataException(
                    "its letter has an unusable topic, or more than " + MAX_DATA_BYTES + " bytes");
        }
        if (!appMessage.getRecipient().isEmpty() && !appMessage.getRecipient().equals(self.bytes())) {
            throw new InvalidDataException("its letter is for another member");
        }
        ReplayWindow known = replayWindows.get(id);
        if (!id.equals(self) && (known == null || known.isNew(SignedStatements.versionOf(statement)))) {
            links.verify(
                    from,
                    message.withoutSecret(),
                    id,
                    (author, verified) -> onVerified(
                            from,
                            author,
                            SignedStatements.read(
                                    verified.envelope().getPayload(), links.channel(), Note.KindCase.LETTER),
                            verified));
        }
    }

    private void onVerified(Link from, Peer author, Note statement, SignedMessage verified) {
        Letter appMessage = statement.getLetter();
        ReplayWindow window = replayWindows.computeIfAbsent(author.id(), id -> new ReplayWindow());
        if (!window.isNew(SignedStatements.versionOf(statement))) {
            return;
        }
        window.mark(SignedStatements.versionOf(statement));
        String what = "a message of " + author;
        if (!links.admits(author)) {
            from.refuse(Refusal.FORBIDDEN, what, "its author may not read channel " + links.channel());
        } else if (Duration.between(Instant.ofEpochMilli(appMessage.getSentMillis()), loop.now())
                        .abs()
                        .compareTo(timeWindow)
                > 0) {
            from.refuse(
                    Refusal.FORBIDDEN,
                    what,
                    "it is dated more than " + Durations.format(timeWindow) + " from now. Check both clocks");
        } else if (!quota.tryCharge(
                author.id(), Math.max(weightOf(appMessage), verified.size() - ENVELOPE_BYTES), loop.nanos())) {
            from.refuse(Refusal.OVERFLOW, what, "its author sends faster than is allowed");
        } else {
            if (appMessage.getRecipient().isEmpty()) {
                flood(author, verified, from.peer());
            }
            readers.forEach(reader -> reader.accept(author, appMessage));
        }
    }

    private static long weightOf(Letter appMessage) {
        return Math.max(LEAST_BYTES, appMessage.getData().size());
    }
}
