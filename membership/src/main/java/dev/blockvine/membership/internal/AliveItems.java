package dev.blockvine.membership.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.DigestGossip;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.MessageHandler;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.jspecify.annotations.Nullable;

/** Gives {@link DigestGossip} the alive messages that this node forwards: its own, and those of the alive members. */
record AliveItems(Gossip gossip, MemberTable table, OwnAliveMessages own, MessageHandler<SignedMessage> handler)
        implements DigestGossip.Items {

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        StoredMessage message = messageOf(subject);
        return message == null ? null : message.version();
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        NetworkMember member = subject.equals(gossip.self().id()) ? gossip.self() : table.alive(subject);
        return member != null && DisclosurePolicy.allows(gossip.self(), member, table, to);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        StoredMessage message = requireNonNull(messageOf(subject));
        return gossip.isOrgPeer(to)
                ? message.bytes()
                : DisclosurePolicy.trim(gossip.self(), message.open(), to).bytes();
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        handler.handle(from, message);
    }

    private @Nullable StoredMessage messageOf(PkiId subject) {
        return subject.equals(gossip.self().id())
                ? StoredMessage.of(
                        own.current(), own.current().content().getAliveMsg().getTimestamp())
                : table.message(subject);
    }
}
