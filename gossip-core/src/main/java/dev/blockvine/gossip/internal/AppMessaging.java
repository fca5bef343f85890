package dev.blockvine.gossip.internal;

import static java.time.Duration.ofNanos;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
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
 * An application's signed letters, to one member or to the channel. Those to the channel are flooded over its overlay, by
 * every relay node, whether or not anyone reads them there. A letter arrives at most once, and may be lost.
 */
public final class AppMessaging {
    public static final int MAX_DATA_BYTES = 128 << 10;
    public static final Pattern TOPIC = Pattern.compile("[A-Za-z0-9][A-Za-z0-9._/-]{0,63}");
    static final int BYTES_PER_SECOND = 2 << 20;
    /** What a letter counts as at least, for the signature that everyone has to check. */
    static final int LEAST_BYTES = 8 << 10;

    /** Room for what surrounds a letter's data, which an author does not count when it paces itself. */
    private static final int ENVELOPE_BYTES = 1 << 10;

    private static final int MAX_WAITING_BYTES = 16 << 20;

    private final ChannelLinks links;
    private final ChannelView view;
    private final Duration timeWindow;
    private final EventLoop loop;
    private final Map<PkiId, ReplayWindow> postmarks = new HashMap<>();
    private final List<BiConsumer<Peer, Letter>> readers = new ArrayList<>();
    private final Queue<Posted> outbox = new ArrayDeque<>();
    private long waitingBytes;
    private long freeAtNanos;

    private record Posted(Letter letter, Runnable onSent, Consumer<String> onFailure) {}

    /** @param timeWindow how far a letter's date may be from this node's clock */
    public AppMessaging(ChannelLinks links, ChannelView view, Duration timeWindow) {
        this.links = links;
        this.view = view;
        this.timeWindow = timeWindow;
        this.loop = links.runtime().loop();
    }

    public void start() {
        links.on(
                RelayMessage.KindCase.LETTER,
                (from, message) -> onLetter(from, SignedMessage.parse(message.getLetter())));
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                postmarks.remove(peer.id());
            }
        });
    }

    /** Tells {@code reader} of each verified letter from another node, and of its author. */
    public void addReader(BiConsumer<Peer, Letter> reader) {
        readers.add(reader);
    }

    /** Sends letters in turn, at the rate that others allow. Runs one of the callbacks, at once or later. */
    public void post(Letter letter, Runnable onSent, Consumer<String> onFailure) {
        if (!links.gossip().self().speaksRelay()) {
            onFailure.accept("messages need the relay dialect, and blockvine.relay.enabled is false");
        } else if (waitingBytes + weightOf(letter) > MAX_WAITING_BYTES) {
            onFailure.accept("too many messages wait to be sent. Await earlier ones before you send more");
        } else {
            waitingBytes += weightOf(letter);
            outbox.add(new Posted(letter, onSent, onFailure));
            if (outbox.size() == 1) {
                awaitTurn();
            }
        }
    }

    private void awaitTurn() {
        loop.schedule(ofNanos(Math.max(0, freeAtNanos - loop.nanos())), () -> {
            Posted posted = outbox.element();
            freeAtNanos = loop.nanos()
                    + ForwardingQuota.costOf(weightOf(posted.letter), BYTES_PER_SECOND)
                            .toNanos();
            Letter.Builder dated =
                    posted.letter.toBuilder().setSentMillis(loop.now().toEpochMilli());
            SignedStatements.sign(links, Note.newBuilder().setLetter(dated), (note, signed) -> {
                outbox.remove();
                waitingBytes -= weightOf(posted.letter);
                if (!outbox.isEmpty()) {
                    awaitTurn();
                }
                send(posted, signed);
            });
        });
    }

    private void send(Posted posted, SignedMessage signed) {
        Peer self = links.gossip().self().peer();
        if (posted.letter.getRecipient().isEmpty()) {
            flood(self, signed, self);
            posted.onSent.run();
            return;
        }
        ChannelView.Entry to = view.get(new PkiId(posted.letter.getRecipient()));
        if (to == null || !to.member().speaksRelay()) {
            posted.onFailure.accept(
                    to == null
                            ? "that member is not on the channel now"
                            : to.peer() + " does not speak Blockvine's relay dialect");
        } else if (links.sendRelay(to.peer(), RelayMessage.newBuilder().setLetter(signed.bytes()), Lane.BULK)) {
            posted.onSent.run();
        } else {
            posted.onFailure.accept("the link to " + to.peer() + " is full. Try again");
        }
    }

    private void flood(Peer author, SignedMessage signed, Peer cameFrom) {
        RelayMessage.Builder message = RelayMessage.newBuilder().setLetter(signed.bytes());
        links.overlay().neighbours().stream()
                .filter(to -> !to.equals(author) && !to.equals(cameFrom) && view.mayTell(to, author.id()))
                .forEach(to -> links.sendRelay(to, message, Lane.BULK));
    }

    private void onLetter(Link from, SignedMessage message) throws InvalidDataException {
        Note note = SignedStatements.read(message.envelope().getPayload(), links.channel(), Note.KindCase.LETTER);
        Letter letter = note.getLetter();
        PkiId self = links.gossip().self().id();
        PkiId id = new PkiId(note.getAuthor());
        if (letter.getData().size() > MAX_DATA_BYTES
                || !TOPIC.matcher(letter.getTopic()).matches()) {
            throw new InvalidDataException(
                    "its letter has an unusable topic, or more than " + MAX_DATA_BYTES + " bytes");
        }
        if (!letter.getRecipient().isEmpty() && !letter.getRecipient().equals(self.bytes())) {
            throw new InvalidDataException("its letter is for another member");
        }
        ReplayWindow known = postmarks.get(id);
        if (!id.equals(self) && (known == null || known.isNew(SignedStatements.versionOf(note)))) {
            links.gossip()
                    .authenticator()
                    .verify(
                            from,
                            message.withoutSecret(),
                            id,
                            (author, verified) -> take(
                                    from,
                                    author,
                                    SignedStatements.read(
                                            verified.envelope().getPayload(), links.channel(), Note.KindCase.LETTER),
                                    verified));
        }
    }

    private void take(Link from, Peer author, Note note, SignedMessage verified) {
        Letter letter = note.getLetter();
        ReplayWindow postmark = postmarks.computeIfAbsent(author.id(), id -> new ReplayWindow());
        if (!postmark.isNew(SignedStatements.versionOf(note))) {
            return;
        }
        postmark.mark(SignedStatements.versionOf(note));
        String what = "a message of " + author;
        if (!links.admits(author)) {
            from.refuse(Refusal.FORBIDDEN, what, "its author may not read channel " + links.channel());
        } else if (Duration.between(Instant.ofEpochMilli(letter.getSentMillis()), loop.now())
                        .abs()
                        .compareTo(timeWindow)
                > 0) {
            from.refuse(
                    Refusal.FORBIDDEN,
                    what,
                    "it is dated more than " + Durations.format(timeWindow) + " from now. Check both clocks");
        } else if (!postmark.allowance.charge(
                ForwardingQuota.costOf(Math.max(weightOf(letter), verified.size() - ENVELOPE_BYTES), BYTES_PER_SECOND),
                loop.nanos())) {
            from.refuse(Refusal.OVERFLOW, what, "its author sends faster than is allowed");
        } else {
            if (letter.getRecipient().isEmpty()) {
                flood(author, verified, from.peer());
            }
            readers.forEach(reader -> reader.accept(author, letter));
        }
    }

    private static long weightOf(Letter letter) {
        return Math.max(LEAST_BYTES, letter.getData().size());
    }
}
