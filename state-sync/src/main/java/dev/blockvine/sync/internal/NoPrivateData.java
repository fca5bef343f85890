package dev.blockvine.sync.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.runtime.internal.Refusal;
import org.hyperledger.fabric.protos.gossip.Acknowledgement;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.RemotePvtDataResponse;

/**
 * Tells a Fabric peer at once that this node holds no private data. The peer would otherwise learn this only by a
 * timeout.
 */
public final class NoPrivateData {
    private static final String REASON = "this is a Blockvine node, which holds no private data; "
            + "turn off its blockvine.fabric.fullMember, or leave its organisation out of the collection";

    private final ChannelLinks links;

    public NoPrivateData(ChannelLinks links) {
        this.links = links;
    }

    public void start() {
        links.on(GossipMessage.ContentCase.PRIVATE_DATA, (from, message) -> {
            from.refuse(Refusal.FORBIDDEN, "private data", REASON);
            // The acknowledgement carries an error, because the peer would otherwise count this node as holding a copy
            // of the private data.
            links.send(
                    from.peer(),
                    SignedMessage.unsigned(GossipMessage.newBuilder()
                            .setNonce(message.content().getNonce())
                            .setAck(Acknowledgement.newBuilder().setError(REASON))),
                    Lane.CONTROL);
        });
        links.on(GossipMessage.ContentCase.PRIVATEREQ, (from, message) -> {
            RemotePvtDataResponse.Builder nothing = RemotePvtDataResponse.newBuilder();
            message.content()
                    .getPrivateReq()
                    .getDigestsList()
                    .forEach(digest -> nothing.addElementsBuilder().setDigest(digest));
            links.send(
                    from.peer(),
                    links.message().setNonce(message.content().getNonce()).setPrivateRes(nothing));
        });
    }
}
