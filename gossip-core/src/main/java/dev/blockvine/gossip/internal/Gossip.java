package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.LocalHealth;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Instant;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.jspecify.annotations.Nullable;

/**
 * Holds a node's end of the gossip network: its own identity, the identities that it has admitted, and its links. It
 * routes each arriving message to the handler of its kind, or to its channel.
 */
public final class Gossip {
    /** The size limit of every message that carries no block. */
    public static final int MAX_CONTROL_BYTES = 8 << 20;

    private static final Set<ContentCase> CARRY_BLOCKS = EnumSet.of(
            ContentCase.DATA_MSG,
            ContentCase.DATA_UPDATE,
            ContentCase.STATE_RESPONSE,
            ContentCase.PRIVATE_DATA,
            ContentCase.PRIVATERES);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final NetworkMember self;
    private final Identities identities;
    private final Authenticator authenticator;
    private final ByteBudget budget;
    private final Links classic;
    private final Links relay;
    private final PeerSampler peerSampler;
    private final Overlay overlay;
    private final LocalHealth localHealth;
    private final Timestamps timestamps;
    private final Map<ContentCase, MessageHandler<SignedMessage>> handlers = new EnumMap<>(ContentCase.class);
    private final Map<String, ChannelLinks> channels = new LinkedHashMap<>();

    /**
     * Creates the node's gossip and signs its handshake messages. Nothing runs until {@link #start}.
     *
     * @param external the endpoint for other organisations, or null if this node stays within its own
     * @param incarnation the start time of this run, which must be later than that of any earlier run
     */
    public Gossip(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            Endpoint internal,
            @Nullable Endpoint external,
            NetworkMember.Software software,
            LinkSettings settings,
            Instant incarnation) {
        this.timestamps = new Timestamps(incarnation);
        this.runtime = runtime;
        this.signer = signer;
        this.self = new NetworkMember(
                new Peer(PkiId.of(signer.identity()), signer.validatedIdentity()), internal, external, software);
        this.identities = new Identities(runtime.loop(), trust, signer.msp());
        this.authenticator = new Authenticator(runtime.loop(), identities);
        Handshake handshake = new Handshake(runtime, identities, signer, settings);
        this.budget = new ByteBudget(settings.sendBudgetBytes());
        this.classic =
                new Links(runtime, identities, handshake, self.id(), Methods.GOSSIP, settings, budget, this::onClassic);
        this.relay =
                new Links(runtime, identities, handshake, self.id(), Methods.RELAY, settings, budget, this::onRelay);
        this.peerSampler = new PeerSampler(self, runtime.random());
        this.overlay = new Overlay(
                this,
                new Scope(runtime),
                (to, message) -> relay.send(to.id(), message.build().toByteString(), Lane.CONTROL));
        this.localHealth = new LocalHealth(runtime.loop());
    }

    public void start() {
        identities.start();
        authenticator.start();
        identities.addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                disconnect(peer.id());
            }
        });
        localHealth.start();
    }

    /** Returns the gRPC methods that the node has to serve for gossip. */
    public Map<String, Consumer<MessageStream>> methods() {
        Map<String, Consumer<MessageStream>> methods = new LinkedHashMap<>();
        methods.put(Methods.PING, Handshake::pong);
        methods.put(Methods.GOSSIP, classic::accept);
        if (self.speaksRelay()) {
            methods.put(Methods.RELAY, relay::accept);
        }
        return methods;
    }

    public NodeRuntime runtime() {
        return runtime;
    }

    public SigningIdentity signer() {
        return signer;
    }

    public NetworkMember self() {
        return self;
    }

    public boolean isOrgPeer(Peer peer) {
        return peer.org().equals(self.org());
    }

    /**
     * Returns true if both this node and {@code member} speak the relay dialect, Blockvine's own
     * protocol, which then carries the blocks between them.
     */
    public boolean sharesRelayWith(NetworkMember member) {
        return self.speaksRelay() && member.speaksRelay();
    }

    public Identities identities() {
        return identities;
    }

    public Authenticator authenticator() {
        return authenticator;
    }

    /**
     * Returns the links of the classic dialect, which is Fabric's own gossip protocol. A channel's messages go through
     * {@link ChannelLinks} instead.
     */
    public Links classic() {
        return classic;
    }

    public Links relay() {
        return relay;
    }

    /**
     * Returns the {@link Overlay} that belongs to no channel: the neighbours with which this node
     * exchanges identities and alive messages.
     */
    public Overlay overlay() {
        return overlay;
    }

    public long queuedBytes() {
        return budget.used();
    }

    public PeerSampler peerSampler() {
        return peerSampler;
    }

    public Timestamps timestamps() {
        return timestamps;
    }

    public LocalHealth localHealth() {
        return localHealth;
    }

    /** Sets the handler of a kind of message that has no channel field. */
    public void on(ContentCase kind, MessageHandler<SignedMessage> handler) {
        handlers.put(kind, handler);
    }

    /** Routes the messages of a channel until {@code scope} closes. */
    public ChannelLinks join(ChannelConfig config, Scope scope) {
        identities.setConfig(config);
        ChannelLinks links = new ChannelLinks(config.channel(), this, scope);
        channels.put(config.channel(), links);
        scope.onClose(() -> channels.remove(config.channel()));
        return links;
    }

    /**
     * Sets the {@linkplain Tags tag} that says how far a message may travel, and signs the message
     * on a worker. {@code onSigned} runs on the loop.
     */
    public void sign(GossipMessage.Builder content, Consumer<SignedMessage> onSigned) {
        runtime.loop().checkOnLoop();
        GossipMessage message = Tags.tagged(content).build();
        runtime.cpu().submit(() -> SignedMessage.sign(message, signer), onSigned);
    }

    public void disconnect(PkiId id) {
        classic.close(id);
        relay.close(id);
    }

    private void onClassic(Link from, ByteString bytes) {
        try {
            SignedMessage message = SignedMessage.parse(bytes);
            GossipMessage content = message.content();
            if (bytes.size() > MAX_CONTROL_BYTES && !CARRY_BLOCKS.contains(content.getContentCase())) {
                from.refuse(Refusal.OVERSIZED, "a message", "it has " + bytes.size() + " bytes and carries no block");
                return;
            }
            Tags.check(content);
            if (content.getTag() == GossipMessage.Tag.EMPTY
                    || content.hasStateInfo()
                    || content.hasStateInfoPullReq()) {
                MessageHandler<SignedMessage> handler = handlers.get(content.getContentCase());
                if (handler != null) {
                    handler.handle(from, message);
                }
            } else {
                ChannelLinks channel = channels.get(content.getChannel().toStringUtf8());
                if (channel != null) {
                    channel.route(from, message);
                }
            }
        } catch (InvalidDataException e) {
            from.refuse(Refusal.MALFORMED, "a message", e.reason());
        }
    }

    private void onRelay(Link from, ByteString bytes) {
        try {
            RelayMessage message = Wire.parse(RelayMessage.parser(), bytes, "it");
            if (bytes.size() - message.getBlock().size() > MAX_CONTROL_BYTES) {
                from.refuse(
                        Refusal.OVERSIZED,
                        "a relay message",
                        "it has more than " + MAX_CONTROL_BYTES + " bytes besides a block");
                return;
            }
            if (!message.getBlock().isEmpty()) {
                message = message.toBuilder()
                        .setBlock(Wire.detachFrom(bytes.size(), message.getBlock()))
                        .build();
            }
            ChannelLinks channel = channels.get(message.getChannel());
            if (message.getChannel().isEmpty()) {
                overlay.onMessage(from, message);
            } else if (channel != null) {
                channel.route(from, message);
            }
        } catch (InvalidDataException e) {
            from.refuse(Refusal.MALFORMED, "a relay message", e.reason());
        }
    }
}
