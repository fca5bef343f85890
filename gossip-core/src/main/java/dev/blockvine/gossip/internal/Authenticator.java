package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.FairShares;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Verifies signed gossip messages. The <i>subject</i> of a message is the node that signed it and that it describes. Another node may have forwarded it. If the subject's identity is unknown, and the message does not carry it, the message waits up to 20 seconds for that identity to be pulled.
 */
public final class Authenticator {
    public static final int MAX_SIGNED_BYTES = 256 << 10;
    private static final int MAX_WAITING_BYTES = 4 << 20;
    private static final int OVERHEAD_BYTES = 256;
    private static final Duration MAX_WAIT = ofSeconds(10);

    private final EventLoop loop;
    private final Identities identities;
    private final Map<PkiId, Waiting> waiting = new LinkedHashMap<>();
    private final List<Consumer<Peer>> unknownListeners = new ArrayList<>();
    private final FairShares<Peer> room = new FairShares<>(MAX_WAITING_BYTES);

    /** Receives a verified message. The message is a copy that holds only signed parts, and so is fit for storing. */
    public interface Verified {
        void accept(Peer subject, SignedMessage message) throws InvalidDataException;
    }

    private record Retry(Peer sender, int bytes, Runnable task) {}

    private static final class Waiting {
        private final long sinceNanos;
        private final List<Retry> retries = new ArrayList<>();

        Waiting(long sinceNanos) {
            this.sinceNanos = sinceNanos;
        }
    }

    Authenticator(EventLoop loop, Identities identities) {
        this.loop = loop;
        this.identities = identities;
    }

    void start() {
        loop.repeat(
                MAX_WAIT,
                MAX_WAIT,
                () -> List.copyOf(waiting.entrySet()).stream()
                        .filter(entry -> loop.hasPassed(MAX_WAIT, entry.getValue().sinceNanos))
                        .forEach(entry -> release(entry.getKey())));
        identities.addListener(new Identities.Listener() {
            @Override
            public void onAdmitted(Peer peer) {
                release(peer.id()).forEach(loop::execute);
            }
        });
    }

    /** Tells {@code listener} of each peer that has forwarded a message whose subject this node does not know. */
    public void addUnknownSubjectListener(Consumer<Peer> listener) {
        unknownListeners.add(listener);
    }

    /**
     * Checks the signatures on a message, and counts the message as dropped if they are false.
     *
     * @param identity the subject's encoded identity if the message carries it, and otherwise empty
     * @param onNotAdmitted gets the subject's ID if this node does not talk to the subject, which is not the sender's
     *     fault
     */
    public void verify(
            Link from,
            SignedMessage received,
            PkiId subject,
            ByteString identity,
            Verified onVerified,
            Consumer<PkiId> onNotAdmitted) {
        String what = "a signed " + received.content().getContentCase();
        if (received.size() > MAX_SIGNED_BYTES) {
            from.refuse(Refusal.OVERSIZED, what, "it has more than " + MAX_SIGNED_BYTES + " bytes");
            return;
        }
        SignedMessage message = received.detached();
        Peer known = identities.get(subject);
        if (known != null) {
            checkSignature(from, message, known, what, onVerified);
        } else if (identity.isEmpty()) {
            PkiId id = new PkiId(Wire.detach(subject.bytes()));
            await(
                    id,
                    new Retry(
                            from.peer(), message.size() + OVERHEAD_BYTES, () -> verify(from, message, id, onVerified)));
            unknownListeners.forEach(listener -> listener.accept(from.peer()));
        } else {
            AdmissionPolicy admission = identities.admission();
            Instant now = loop.now();
            from.check(
                    () -> admission.tryAdmit(subject, identity, now),
                    admitted -> admitted.ifPresentOrElse(
                            peer -> checkSignature(from, message, peer, what, onVerified),
                            () -> onNotAdmitted.accept(new PkiId(Wire.detach(subject.bytes())))),
                    failure -> from.refuse(Refusal.FORGED, what, Text.cause(failure)));
        }
    }

    /** Checks the signatures on a kind of message that never carries its subject's identity. */
    public void verify(Link from, SignedMessage received, PkiId subject, Verified onVerified) {
        verify(from, received, subject, ByteString.EMPTY, onVerified, id -> {});
    }

    private void checkSignature(Link from, SignedMessage message, Peer subject, String what, Verified onVerified) {
        from.check(
                () -> {
                    message.checkSignedBy(subject.validatedIdentity());
                    return subject;
                },
                peer -> {
                    try {
                        identities.add(peer);
                        onVerified.accept(peer, message);
                    } catch (InvalidDataException e) {
                        from.refuse(Refusal.MALFORMED, what, e.reason());
                    }
                },
                failure -> from.refuse(Refusal.FORGED, what, Text.cause(failure)));
    }

    private void await(PkiId subject, Retry retry) {
        if (room.tryTake(retry.sender, retry.bytes)) {
            waiting.computeIfAbsent(subject, id -> new Waiting(loop.nanos()))
                    .retries
                    .add(retry);
        }
    }

    private List<Runnable> release(PkiId subject) {
        Waiting entry = waiting.remove(subject);
        if (entry == null) {
            return List.of();
        }
        entry.retries.forEach(retry -> room.release(retry.sender, retry.bytes));
        return entry.retries.stream().map(Retry::task).toList();
    }
}
