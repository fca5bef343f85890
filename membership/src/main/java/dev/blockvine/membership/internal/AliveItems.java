package dev.blockvine.membership.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Handler;
import dev.blockvine.gossip.internal.KeptMessage;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.Rumours;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.jspecify.annotations.Nullable;

/** The alive messages that this node passes on by digest: its own, and those of the living. */
record AliveItems(Gossip gossip, MemberTable table, OwnAlive own, Handler<SignedMessage> handler)
        implements Rumours.Items {

    @Override
    public @Nullable PeerTime version(PkiId subject) {
        KeptMessage message = messageOf(subject);
        return message == null ? null : message.version();
    }

    @Override
    public boolean isOnOffer(PkiId subject, Peer to) {
        Member member = subject.equals(gossip.self().id()) ? gossip.self() : table.alive(subject);
        return member != null && Disclosure.allows(gossip.self(), member, table, to);
    }

    @Override
    public ByteString envelope(PkiId subject, Peer to) {
        KeptMessage message = requireNonNull(messageOf(subject));
        return gossip.isColleague(to)
                ? message.bytes()
                : Disclosure.trim(gossip.self(), message.open(), to).bytes();
    }

    @Override
    public void receive(Link from, SignedMessage message) throws InvalidDataException {
        handler.handle(from, message);
    }

    private @Nullable KeptMessage messageOf(PkiId subject) {
        return subject.equals(gossip.self().id())
                ? KeptMessage.of(
                        own.current(), own.current().content().getAliveMsg().getTimestamp())
                : table.message(subject);
    }
}
