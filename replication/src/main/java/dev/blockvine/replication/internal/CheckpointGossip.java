package dev.blockvine.replication.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.DigestGossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.SignedStatements;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.proto.internal.wire.Topic;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.jspecify.annotations.Nullable;

/**
 * Spreads each node's newest claim, which is its signed statement of the application's state hash after one block. The
 * claims travel by {@link DigestGossip}. Every node of the channel that speaks the relay protocol takes part, whether
 * or not it runs an application.
 */
public final class CheckpointGossip implements DigestGossip.Items {
    private final ChannelLinks links;
    private final ChannelView view;

    private final Map<PkiId, StoredMessage> newest = new HashMap<>();
    private Consumer<CheckpointVote> listener = vote -> {};
    private @Nullable DigestGossip digests;

    public CheckpointGossip(ChannelLinks links, ChannelView view) {
        this.links = links;
        this.view = view;
    }

    public void start() {
        digests = new DigestGossip(links.overlay(), Topic.TOPIC_CLAIM, this);
        digests.start();
        links.addIdentityListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                newest.remove(peer.id());
            }
        });
    }

    /** Sets the listener that is told of each new vote, including this node's own. */
    void setListener(Consumer<CheckpointVote> listener) {
        this.listener = listener;
    }

    /** Signs this node's own claim about its application's state, and spreads it to other peers. */
    public void publish(StateClaim claim) {
        links.runtime().loop().checkOnLoop();
        SignedStatements.sign(
                links,
                Note.newBuilder().setClaim(claim),
                (statement, signed) -> take(links.gossip().self().peer(), statement, signed));
    }

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        StoredMessage message = newest.get(subject);
        return message == null ? null : message.version();
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        return newest.containsKey(subject) && view.mayTell(to, subject);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        return requireNonNull(newest.get(subject)).bytes();
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        Note statement = CheckpointVote.statementIn(message.envelope().getPayload(), links.channel());
        PkiId id = new PkiId(statement.getAuthor());
        if (!id.equals(links.gossip().self().id()) && isNews(id, statement)) {
            links.verify(from, message.withoutSecret(), id, (author, verified) -> {
                if (links.admits(author)) {
                    take(
                            author,
                            CheckpointVote.statementIn(verified.envelope().getPayload(), links.channel()),
                            verified);
                }
            });
        }
    }

    private boolean isNews(PkiId author, Note statement) {
        PeerTime held = version(author);
        return held == null || Timestamps.isNewer(SignedStatements.versionOf(statement), held);
    }

    private void take(Peer author, Note statement, SignedMessage signed) {
        if (isNews(author.id(), statement)) {
            newest.put(author.id(), StoredMessage.of(signed, SignedStatements.versionOf(statement)));
            requireNonNull(digests).announce(author.id(), true);
            listener.accept(new CheckpointVote(
                    author.validatedIdentity(),
                    statement.getClaim(),
                    signed.envelope().getPayload(),
                    signed.envelope().getSignature()));
        }
    }
}
