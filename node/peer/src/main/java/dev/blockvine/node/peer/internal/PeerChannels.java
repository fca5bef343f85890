package dev.blockvine.node.peer.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.StoredChannels;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.replication.internal.CheckpointJoin;
import dev.blockvine.replication.internal.ReplicationSettings;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The channels of a peer, from the moment that each is asked for until its files are closed. */
public final class PeerChannels {
    private static final Logger log = LoggerFactory.getLogger(PeerChannels.class);
    /** How long a node stays after it has said that it leaves, so that the news gets out. */
    private static final Duration FAREWELL = ofMillis(500);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final StoredChannels stored;
    private final PeerChannel.PeerContext node;
    private final ByteBudget blockBudget;
    private final Map<String, Slot> slots = new TreeMap<>();

    private static final class Slot {
        private final Scope scope;
        private final List<Runnable> onLeft = new ArrayList<>();
        private Supplier<String> progress = () -> "opening its ledger";
        private Runnable rejoin = () -> {};
        private @Nullable PeerChannel running;

        Slot(Scope scope) {
            this.scope = scope;
        }
    }

    PeerChannels(NodeRuntime runtime, Trust trust, StoredChannels stored, PeerChannel.PeerContext node) {
        this.runtime = runtime;
        this.trust = trust;
        this.stored = stored;
        this.node = node;
        this.blockBudget = new ByteBudget(node.settings().blockBufferBytes());
    }

    /** Runs the channels that were opened with the node. */
    void start() {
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
        stored.opened().forEach(channel -> assemble(reserve(channel.name()), channel, null));
        running().forEach(PeerChannel::start);
    }

    /**
     * Joins a channel that this node is not on, or is leaving. Neither callback runs if it is left before.
     *
     * @param block has passed {@link JoinBlocks#check}
     * @param onJoined runs before the channel's first event
     */
    public void join(
            LedgerBlock block,
            ApplicationRunner.@Nullable Plan plan,
            Consumer<PeerChannel> onJoined,
            Consumer<Exception> onFailure) {
        Slot leaving = slots.get(block.channel());
        if (leaving != null) {
            leaving.rejoin = () -> join(block, plan, onJoined, onFailure);
            return;
        }
        Slot slot = reserve(block.channel());
        Consumer<Exception> failed = failure -> {
            slot.onLeft.add(() -> onFailure.accept(failure));
            end(block.channel(), slot);
        };
        Consumer<StoredChannels.Stored> opened = channel -> {
            PeerChannel running = assemble(slot, channel, plan);
            onJoined.accept(running);
            running.start();
        };
        if (plan == null || plan.settings().joinPatience().isZero()) {
            slot.scope.io().submit(() -> stored.create(block), opened, failed);
        } else {
            slot.scope
                    .io()
                    .submit(
                            () -> stored.openIfBlank(block),
                            blank -> blank.ifPresentOrElse(
                                    store -> findCheckpoint(
                                            slot,
                                            block,
                                            store,
                                            plan.settings(),
                                            first -> slot.scope
                                                    .io()
                                                    .submit(() -> stored.begin(block, first), opened, failed),
                                            failed),
                                    () -> slot.scope.io().submit(() -> stored.create(block), opened, failed)),
                            failed);
        }
    }

    private void findCheckpoint(
            Slot slot,
            LedgerBlock block,
            LedgerStore store,
            ReplicationSettings settings,
            Consumer<Optional<LedgerBlock>> onEnd,
            Consumer<Exception> onFailure) {
        slot.scope
                .cpu()
                .submit(
                        () -> ChainTip.ofTrusted(block, trust),
                        anchor -> {
                            CheckpointJoin join = new CheckpointJoin(
                                    slot.scope,
                                    node.gossip(),
                                    node.discovery().aliveMembers(),
                                    anchor,
                                    store,
                                    node.settings().storage().channels().resolve(block.channel()),
                                    settings,
                                    onEnd);
                            slot.progress = join::progress;
                            join.start();
                        },
                        onFailure);
    }

    /** @param onLeft runs once the channel's files are closed */
    public void leave(String name, Runnable onLeft) {
        Slot slot = slots.get(name);
        if (slot == null) {
            onLeft.run();
            return;
        }
        slot.rejoin = () -> {};
        slot.onLeft.add(onLeft);
        if (slot.onLeft.size() > 1) {
            return;
        }
        if (slot.running == null) {
            end(name, slot);
        } else {
            log.info("Leaving channel {}", name);
            slot.running.announceLeaving();
            runtime.loop().schedule(FAREWELL, () -> end(name, slot));
        }
    }

    private void end(String name, Slot slot) {
        PeerChannel ended = slot.running;
        slot.running = null;
        slot.progress = () -> "leaving";
        Runnable closeFiles = () -> runtime.io()
                .submit(
                        () -> {
                            stored.release(name);
                            return name;
                        },
                        released -> {
                            slots.remove(name);
                            slot.onLeft.forEach(Runnable::run);
                            slot.rejoin.run();
                        });
        slot.scope.close(ended == null ? closeFiles : () -> ended.ledger().close(closeFiles));
        node.gossip().identities().leave(name);
    }

    private Slot reserve(String name) {
        Slot slot = new Slot(new Scope(runtime));
        slots.put(name, slot);
        return slot;
    }

    private PeerChannel assemble(Slot slot, StoredChannels.Stored channel, ApplicationRunner.@Nullable Plan plan) {
        Ledger ledger = stored.ledgerOf(channel);
        ByteBudget budget = blockBudget.share();
        slot.scope.onClose(budget::dissolve);
        CommitPath commits = new CommitPath(
                slot.scope, ledger, channel.tip(), budget, node.gossip().identities()::setConfig);
        PeerChannel assembled =
                new PeerChannel(node.gossip().join(channel.tip().config(), slot.scope), ledger, commits, node, plan);
        slot.running = assembled;
        log.info("Channel {} is at height {}", channel.name(), ledger.height());
        return assembled;
    }

    private void trustClients() {
        runtime.network().trustClients(ChannelConfig.tlsAuthoritiesOf(configs().stream()));
    }

    /** Null unless the node is running that channel. */
    public @Nullable PeerChannel get(String name) {
        Slot slot = slots.get(name);
        return slot == null ? null : slot.running;
    }

    List<ChannelConfig> configs() {
        return List.copyOf(node.gossip().identities().configs());
    }

    long bufferedBytes() {
        return blockBudget.used();
    }

    List<ChannelStatus> statuses() {
        return slots.entrySet().stream()
                .map(entry -> entry.getValue().running != null
                        ? entry.getValue().running.status()
                        : ChannelStatus.newBuilder()
                                .setName(entry.getKey())
                                .setRole("joining")
                                .setBehind("it is " + entry.getValue().progress.get())
                                .setSource(entry.getValue().progress.get())
                                .build())
                .toList();
    }

    Stream<PeerChannel> running() {
        return slots.values().stream().flatMap(slot -> Stream.ofNullable(slot.running));
    }
}
