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

/** Tells a {@link PullEngine} what to exchange, and with whom. Items are encoded envelopes, named by digests. */
interface PullItems {
    /** Returns the nodes that a round may pull from. */
    List<Peer> partners();

    /** Returns the digests of the items that {@code peer} may have. */
    List<ByteString> offeredTo(Peer peer);

    /**
     * Loads the requested items that are still here and that {@code peer} may have. {@code onLoaded} runs on the loop,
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

    /** Returns {@link dev.blockvine.gossip.internal.Links#bulkBytesFrom} for the link on which updates arrive. */
    long bulkBytesFrom(Peer peer);

    /** Returns an empty message, which names the channel if these items need that. */
    GossipMessage.Builder message();

    void send(Peer to, ByteString envelope, Lane lane);
}
