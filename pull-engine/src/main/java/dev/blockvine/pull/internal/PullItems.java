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

/**
 * Tells a {@link PullEngine} what to exchange, and with whom. Items are encoded gossip envelopes. Each is named by a
 * <i>digest</i>, which is a short name such as a block's number, and need not be a hash.
 */
interface PullItems {
    /** Returns the nodes that a round may pull from. */
    List<Peer> partners();

    /**
     * Returns the digests (short names) of the items that are offered to {@code peer}.
     */
    List<ByteString> offeredTo(Peer peer);

    /**
     * Loads the requested items that are still here and that {@code peer} is allowed to get. {@code onLoaded} runs on the loop,
     * at once or later, or never if this node is overloaded.
     */
    void load(Collection<ByteString> digests, Peer peer, Consumer<List<ByteString>> onLoaded);

    /**
     * Selects the offered digests that are worth asking for. {@code onSelected} runs on the loop, at once or later. It
     * need not run if nothing is selected.
     */
    void select(List<ByteString> offered, Peer peer, Consumer<List<ByteString>> onSelected) throws InvalidDataException;

    /** Returns how many items one request may name. */
    default int mostPerRequest() {
        return Integer.MAX_VALUE;
    }

    /** Handles a received item, which has not been verified and may not have been asked for. */
    void receive(Link from, SignedMessage item) throws InvalidDataException;

    /**
     * Returns how many bytes of large messages {@code peer} has sent on the link that carries these
     * items. The engine uses it to tell that an answer is still arriving; see {@link
     * dev.blockvine.gossip.internal.Links#bulkBytesFrom}.
     */
    long bulkBytesFrom(Peer peer);

    /**
     * Returns an empty message. If the items belong to a channel and travel by Fabric's gossip, the
     * message names that channel.
     */
    GossipMessage.Builder message();

    void send(Peer to, ByteString envelope, Lane lane);
}
