package dev.blockvine.pull.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Link;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;

/** What a pull engine exchanges, and with whom. Items are encoded envelopes, named by digests. */
interface PullItems {
    /** The nodes that a round may ask. */
    List<Peer> partners();

    /** The digests of what {@code peer} may have. */
    List<ByteString> offeredTo(Peer peer);

    /** Hands over, at once or later, those of the items that are still here and are for {@code peer}. */
    void load(Collection<ByteString> digests, Peer peer, Consumer<List<ByteString>> onLoaded);

    /** Hands over, at once or later, those of the digests that are worth asking for. */
    void select(List<ByteString> offered, Peer peer, Consumer<List<ByteString>> onSelected) throws InvalidDataException;

    /** How many items one request may name. */
    default int mostPerRequest() {
        return Integer.MAX_VALUE;
    }

    /** Takes an item, asked for or not, which has not been verified. */
    void receive(Link from, SignedMessage item) throws InvalidDataException;

    /** As {@link dev.blockvine.gossip.internal.Links#bulkBytesFrom}, on the link that updates come by. */
    long bulkBytesFrom(Peer peer);

    /** An empty message of the right channel. */
    GossipMessage.Builder message();

    void send(Peer to, ByteString envelope, Lane lane);
}
