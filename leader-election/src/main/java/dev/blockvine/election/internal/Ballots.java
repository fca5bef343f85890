package dev.blockvine.election.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.HashMap;
import java.util.Map;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/** Sends and checks leadership messages. They go straight to every colleague on the channel, and are never passed on. */
final class Ballots {
    private final ChannelLinks links;
    private final ChannelView view;
    private final Timestamps timestamps;
    private final Map<PkiId, PeerTime> newest = new HashMap<>();

    /** Gets each genuine, new message. */
    interface Listener {
        void onBallot(Peer from, boolean isDeclaration);
    }

    Ballots(ChannelLinks links, ChannelView view) {
        this.links = links;
        this.view = view;
        this.timestamps = new Timestamps(links.runtime().loop().now());
    }

    void listen(Listener listener) {
        Gossip gossip = links.gossip();
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                newest.remove(peer.id());
            }
        });
        links.on(ContentCase.LEADERSHIP_MSG, (from, message) -> {
            LeadershipMessage ballot = message.content().getLeadershipMsg();
            if (!ballot.hasTimestamp()
                    || !ballot.getPkiId().equals(from.peer().id().bytes())) {
                throw new InvalidDataException("its leadership message lacks a timestamp or is not the sender's own");
            }
            gossip.authenticator().verify(from, message, from.peer().id(), (subject, verified) -> {
                PeerTime time = verified.content().getLeadershipMsg().getTimestamp();
                if (Timestamps.isNewer(time, newest.getOrDefault(subject.id(), PeerTime.getDefaultInstance()))) {
                    newest.put(subject.id(), time);
                    listener.onBallot(subject, ballot.getIsDeclaration());
                }
            });
        });
    }

    void send(boolean isDeclaration) {
        LeadershipMessage.Builder ballot = LeadershipMessage.newBuilder()
                .setPkiId(links.gossip().self().id().bytes())
                .setTimestamp(timestamps.next())
                .setIsDeclaration(isDeclaration);
        links.gossip().sign(links.message().setLeadershipMsg(ballot), signed -> {
            ByteString bytes = signed.bytes();
            view.colleagues().forEach(colleague -> links.send(colleague.peer(), bytes, Lane.CONTROL));
        });
    }
}
