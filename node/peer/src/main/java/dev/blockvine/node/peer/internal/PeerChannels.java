package dev.blockvine.node.peer.internal;

import dev.blockvine.channel.internal.ChannelFiles;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.NodeChannels;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Joins and leaves the channels of a peer. Confined to the loop. */
public final class PeerChannels {
    private static final Logger log = LoggerFactory.getLogger(PeerChannels.class);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final NodeChannels<PeerChannel> channels;
    private final PeerContext node;

    /**
     * The joins that must wait because the node is still leaving the channel that they join. The map's key is the
     * channel's name.
     */
    private final Map<String, Runnable> rejoins = new TreeMap<>();

    PeerChannels(NodeRuntime runtime, Trust trust, NodeChannels<PeerChannel> channels, PeerContext node) {
        this.runtime = runtime;
        this.trust = trust;
        this.channels = channels;
        this.node = node;
    }

    /** Starts the channels whose ledgers were opened when the node was created. */
    void start(Map<String, ChannelFiles.Opened> opened) {
        channels.setLeaveListener(node.gossip().identities()::leave);
        node.gossip().identities().addListener(new Identities.Listener() {
            @Override
            public void onConfig(ChannelConfig config) {
                trustClients();
            }

            @Override
            public void onLeft(String channel) {
                trustClients();
            }
        });
        opened.forEach((name, ledger) -> start(channels.owner(name).orElseThrow(), ledger, null, channel -> {}));
    }

    /**
     * Joins a channel. The node must not be on that channel already, unless it is leaving, in which case the join waits
     * until it has left. Neither callback runs if {@link #leave} is called before the join has finished.
     *
     * @param block a config block that has passed {@link JoinBlocks#check}
     * @param plan the application to run, or null for none
     * @param onJoined runs before the channel's first event
     */
    public void join(
            LedgerBlock block,
            ApplicationRunner.@Nullable Plan plan,
            Consumer<PeerChannel> onJoined,
            Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        if (channels.owner(block.channel()).isPresent()) {
            rejoins.put(block.channel(), () -> join(block, plan, onJoined, onFailure));
            return;
        }
        ChannelOwner<PeerChannel> owner;
        try {
            owner = channels.add(block.channel());
        } catch (SetupException e) {
            onFailure.accept(e);
            return;
        }
        new PeerJoin(owner, node, trust, block, failure -> close(owner, () -> onFailure.accept(failure)))
                .start(plan == null ? null : plan.settings(), ledger -> start(owner, ledger, plan, onJoined));
    }

    private void start(
            ChannelOwner<PeerChannel> owner,
            ChannelFiles.Opened ledger,
            ApplicationRunner.@Nullable Plan plan,
            Consumer<PeerChannel> onAssembled) {
        owner.start(
                ledger,
                node.gossip().identities()::setConfig,
                () -> {
                    PeerChannel channel = new PeerChannel(
                            owner, node.gossip().join(ledger.tip().config(), owner.protocolScope()), node, plan);
                    log.info(
                            "Channel {} is at height {}",
                            owner.name(),
                            owner.ledger().height());
                    return channel;
                },
                onAssembled);
    }

    /**
     * Leaves a channel, and cancels any join of it that is waiting.
     *
     * @param onLeft runs once the channel's files are closed
     */
    public void leave(String name, Runnable onLeft) {
        rejoins.remove(name);
        channels.owner(name).ifPresentOrElse(owner -> close(owner, onLeft), onLeft);
    }

    private void close(ChannelOwner<PeerChannel> owner, Runnable onClosed) {
        owner.close(() -> {
            onClosed.run();
            Optional.ofNullable(rejoins.remove(owner.name())).ifPresent(Runnable::run);
        });
    }

    private void trustClients() {
        runtime.network().trustClients(ChannelConfig.tlsAuthoritiesOf(configs().stream()));
    }

    /** Returns the channel if the node has started it and has not left it, and otherwise null. */
    public @Nullable PeerChannel get(String name) {
        return channels.get(name);
    }

    List<ChannelConfig> configs() {
        return List.copyOf(node.gossip().identities().configs());
    }
}
