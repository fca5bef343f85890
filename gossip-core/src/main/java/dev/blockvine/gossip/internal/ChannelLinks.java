package dev.blockvine.gossip.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Scope;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.jspecify.annotations.Nullable;

/**
 * Sends and receives all gossip of one channel. The sender of each incoming message, and the recipient of each outgoing one, is checked against the channel's newest
 * configuration, so a config block takes effect on links that are already open.
 */
public final class ChannelLinks {
    private final String channel;
    private final Gossip gossip;
    private final Scope scope;
    private final Links relay;
    private final Overlay overlay;
    private final Map<ContentCase, MessageHandler<SignedMessage>> classicHandlers = new EnumMap<>(ContentCase.class);
    private final Map<RelayMessage.KindCase, MessageHandler<RelayMessage>> relayHandlers =
            new EnumMap<>(RelayMessage.KindCase.class);

    ChannelLinks(String channel, Gossip gossip, Scope scope) {
        this.channel = channel;
        this.gossip = gossip;
        this.scope = scope;
        this.relay = gossip.relay();
        this.overlay = new Overlay(gossip, scope, this::tell);
    }

    public String channel() {
        return channel;
    }

    public Gossip gossip() {
        return gossip;
    }

    /**
     * Returns the channel's {@link Overlay}: the neighbours with which this node exchanges
     * StateInfo, leadership messages, checkpoint votes and application messages.
     */
    public Overlay overlay() {
        return overlay;
    }

    /** Returns the channel's scope, which closes when this node leaves the channel. */
    public Scope runtime() {
        return scope;
    }

    /** Returns true if the peer's organisation is on the channel and the peer meets the channel's readers policy. */
    public boolean admits(Peer peer) {
        return !scope.isClosed() && gossip.identities().mayRead(channel, peer);
    }

    /**
     * Returns how many blocks a Fabric peer may be asked for at once. Such a peer answers in one message, and hangs up
     * if that message is too large.
     */
    public int blocksPerMessage() {
        return requireNonNull(gossip.identities().admission().channels().get(channel))
                .ordering()
                .blocksPerMessage();
    }

    public void on(ContentCase kind, MessageHandler<SignedMessage> handler) {
        classicHandlers.put(kind, handler);
    }

    public void on(RelayMessage.KindCase kind, MessageHandler<RelayMessage> handler) {
        relayHandlers.put(kind, handler);
    }

    /** Tells {@code listener} when relay messages to or from a node may have been lost. */
    public void addRelayResetListener(Consumer<PkiId> listener) {
        relay.addListener(
                new Links.Listener() {
                    @Override
                    public void onReset(PkiId id, boolean broke) {
                        listener.accept(id);
                    }
                },
                scope);
    }

    public void addIdentityListener(Identities.Listener listener) {
        gossip.identities().addListener(listener, scope);
    }

    /** Returns an empty message that names the channel. */
    public GossipMessage.Builder message() {
        return GossipMessage.newBuilder().setChannel(ByteString.copyFromUtf8(channel));
    }

    /**
     * Sends an encoded gossip envelope by Fabric's own protocol, and not by the relay. Returns
     * false if the envelope was dropped.
     */
    public boolean send(Peer to, ByteString envelope, Lane lane) {
        return admits(to) && gossip.classic().send(to.id(), envelope, lane);
    }

    public boolean send(Peer to, GossipMessage.Builder unsigned) {
        return send(to, SignedMessage.unsigned(Tags.tagged(unsigned)), Lane.CONTROL);
    }

    /**
     * Sends a relay message through the queue for small messages, {@link Lane#CONTROL}, so that it
     * overtakes queued blocks.
     */
    public void tell(Peer to, RelayMessage.Builder message) {
        sendRelay(to, message, Lane.CONTROL);
    }

    public boolean sendRelay(Peer to, RelayMessage.Builder message, Lane lane) {
        return admits(to)
                && relay.send(to.id(), message.setChannel(channel).build().toByteString(), lane);
    }

    public boolean sendRelay(Peer to, RelayMessage.Builder message, ByteString block) {
        return admits(to)
                && relay.send(
                        to.id(),
                        Wire.append(message.setChannel(channel).build(), RelayMessage.BLOCK_FIELD_NUMBER, block),
                        Lane.BULK);
    }

    /**
     * Returns true if the send queue to a peer has room for {@code bytes} more bytes of blocks. If
     * it has not, reading more blocks for that peer is pointless.
     */
    public boolean hasRoom(Peer to, boolean byRelay, int bytes) {
        return (byRelay ? relay : gossip.classic()).hasRoom(to.id(), bytes);
    }

    /**
     * Returns how many bytes of large messages a peer has sent; see {@link Links#bulkBytesFrom}.
     * The count includes the bytes of other channels, because all channels share the links between
     * two nodes. A block of this channel may be waiting behind those bytes.
     */
    public long bulkBytesFrom(Peer peer, boolean byRelay) {
        return (byRelay ? relay : gossip.classic()).bulkBytesFrom(peer.id());
    }

    void route(Link from, SignedMessage message) {
        ContentCase kind = message.content().getContentCase();
        // A message with this tag must stay within its organisation, except for a pushed block. The
        // orderers' signatures prove a block, so Fabric accepts one from any organisation of the
        // channel.
        if (message.content().getTag() == GossipMessage.Tag.CHAN_AND_ORG
                && kind != ContentCase.DATA_MSG
                && !gossip.isOrgPeer(from.peer())) {
            from.refuse(Refusal.FORBIDDEN, "a " + kind, "it must stay within its organisation");
        } else {
            deliver(from, classicHandlers.get(kind), message);
        }
    }

    /**
     * Routes a relay message. A kind of message without a handler goes to the overlay, which ignores kinds that only a
     * later release knows.
     */
    void route(Link from, RelayMessage message) {
        deliver(from, relayHandlers.getOrDefault(message.getKindCase(), overlay::onMessage), message);
    }

    private <M> void deliver(Link from, @Nullable MessageHandler<M> handler, M message) {
        if (!admits(from.peer())) {
            from.refuse(Refusal.FORBIDDEN, "a message of channel " + channel, "its sender may not read that channel");
        } else if (handler != null) {
            handle(from, handler, message);
        }
    }

    /**
     * Runs a handler as code of this channel, so that a bug in it halts this channel. A malformed message is dropped
     * and counted.
     */
    public <M> void handle(Link from, MessageHandler<M> handler, M message) {
        scope.run(() -> {
            try {
                handler.handle(from, message);
            } catch (InvalidDataException e) {
                from.refuse(
                        Refusal.MALFORMED,
                        message instanceof RelayMessage ? "a relay message" : "a message",
                        e.reason());
            }
        });
    }

    /** Signs a message on a worker of this channel. */
    public void sign(GossipMessage.Builder content, Consumer<SignedMessage> onSigned) {
        GossipMessage message = Tags.tagged(content).build();
        scope.cpu().submit(() -> SignedMessage.sign(message, gossip.signer()), onSigned);
    }

    /**
     * Checks that {@code subject}, the node that the message describes, has signed it. If so, runs
     * {@code onVerified} in this channel's scope.
     */
    public void verify(Link from, SignedMessage message, PkiId subject, Authenticator.Verified onVerified) {
        gossip.authenticator()
                .verify(
                        from,
                        message,
                        subject,
                        (peer, verified) ->
                                handle(from, (link, checked) -> onVerified.accept(peer, checked), verified));
    }
}
